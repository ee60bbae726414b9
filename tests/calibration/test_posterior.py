"""Priors, fixed values, warnings, files, and the markets that posteriors make."""

from pathlib import Path

import numpy as np
import numpyro.distributions as distributions
import pytest
import xarray as xr
from scipy import stats

from jaxalm import BlackScholes, ConstantMix, InputError, Vasicek, simulate
from jaxalm.calibration import (
    ConvergenceWarning,
    DataWarning,
    compare_fits,
    fit_inflation,
    fit_returns,
    load_posterior,
)
from jaxalm.calibration._inference.diagnostics import judge
from jaxalm.calibration._models.rates import rates_data
from jaxalm.rates import G2Market, Pepp

pytestmark = pytest.mark.filterwarnings("error")

STORED = Path(__file__).parent / "posterior-v1.nc"


def test_a_fixed_mean_gives_the_regression_through_it(inflation):
    posterior = fit_inflation(inflation.data, fixed={"long_run_mean": 0.02})
    gaps = inflation.data.to_numpy() / 100 - 0.02
    slope = gaps[1:] @ gaps[:-1] / (gaps[:-1] @ gaps[:-1])
    speed, variance = -12 * np.log(slope), np.mean((gaps[1:] - slope * gaps[:-1]) ** 2)
    exact = {"mean_reversion": speed, "volatility": (2 * speed * variance / (1 - slope**2)) ** 0.5}
    assert posterior.maximum_likelihood == pytest.approx(exact | {"initial": gaps[-1] + 0.02}, 1e-5)
    assert set(posterior.draws) == set(exact)
    assert posterior.market().market.inflation.long_run_mean == pytest.approx(0.02)


def test_a_prior_moves_the_posterior_and_a_conflict_is_reported(equities):
    with pytest.warns(DataWarning, match="conflict with the prior of volatility"):
        prior = {"volatility": distributions.LogNormal(np.log(0.1), 0.02)}
        posterior = fit_returns(equities.data, safe_rate=0.02, priors=prior)
    assert posterior.draws["volatility"].max() < equities.fit.draws["volatility"].min()
    assert posterior.maximum_likelihood == equities.fit.maximum_likelihood
    drawn = posterior.tree["prior"]["volatility"].values.ravel()
    assert stats.kstest(drawn, stats.lognorm(0.02, scale=0.1).cdf).statistic < 0.002


def test_a_random_walk_is_called_one(make):
    walk = make.dated(0.02 + 0.002 * np.random.default_rng(0).standard_normal(300).cumsum())
    with pytest.warns(DataWarning, match="no (clear )?mean reversion"):
        posterior = fit_inflation(walk, kind="rate", unit="fraction")
    assert "Note: The data show no" in repr(posterior)


def test_a_failed_sampler_warns_wherever_its_draws_go(inflation, tmp_path):
    with pytest.warns(ConvergenceWarning) as caught:
        posterior = fit_inflation(inflation.data, target_acceptance=0.01)
    assert caught[0].filename == __file__
    assert not posterior.usable and posterior.divergences > 0
    assert "WARNING" in repr(posterior) and "diverged" in repr(posterior)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        load_posterior(posterior.save(tmp_path / "failed.nc")).market()


@pytest.mark.parametrize(
    ("change", "divergent", "words", "usable"),
    [
        ({"r_hat": 1.02}, 0, "R-hat of x is 1.020", True),
        ({"r_hat": 1.06}, 0, "R-hat of x is 1.060", False),
        ({"r_hat": np.nan}, 0, "R-hat of x", False),
        ({"ess": 399}, 0, "sample size of x is 399", True),
        ({"ess_tail": 99}, 0, "sample size of x is 99", False),
        ({}, 1, "1 of 1,000 steps diverged", True),
        ({}, 11, "11 of 1,000 steps diverged", False),
    ],
)
def test_each_diagnostic_has_its_limits(change, divergent, words, usable):
    good = {"r_hat": 1.01, "ess": 400, "ess_tail": 400}
    (problem,), verdict = judge({"w": good, "x": good | change}, np.arange(1000) < divergent)
    assert words in problem and verdict is usable


def test_a_window_is_the_fit_of_the_shorter_series(inflation):
    window = inflation.fit.expanding_window(["2016-12"]).loc["2016-12"]
    shorter = fit_inflation(inflation.data, end="2016-12").to_pandas()
    np.testing.assert_allclose(window.maximum_likelihood, shorter.maximum_likelihood)
    # The median of one chain, which has about a quarter of the effective draws.
    error = 1.25 * shorter.sd * np.sqrt(5 / shorter.ess)
    assert ((window["median"] - shorter["median"]).abs() < 4 * error).all()


def test_loo_is_the_exact_leave_one_out_score(equities):
    known = fit_returns(equities.data, safe_rate=0.02, fixed={"volatility": 0.17})
    ranking = compare_fits({"known": known, "free": equities.fit})
    # With a known volatility the model is conjugate.
    shifted = np.log(equities.data).diff().dropna().to_numpy() - (0.02 - 0.17**2 / 2) / 12
    noise, prior = 0.17**2 / 12, (0.04 / 12) ** 2
    spread = 1 / (1 / prior + (len(shifted) - 1) / noise)
    means = spread * (0.04 / 12 / prior + (shifted.sum() - shifted) / noise)
    exact = stats.norm.logpdf(shifted, means, np.sqrt(noise + spread)).sum()
    assert ranking.elpd["known"] == pytest.approx(exact, abs=0.1)


def test_saving_loses_nothing(inflation, tmp_path):
    loaded = load_posterior(inflation.fit.save(tmp_path / "new" / "fit.nc"))
    xr.testing.assert_identical(loaded.tree, inflation.fit.tree)
    xr.testing.assert_identical(loaded.predictive(3), inflation.fit.predictive(3))
    assert repr(loaded) == repr(inflation.fit)
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["fit.nc"]


def test_a_file_of_format_1_stays_readable():
    posterior = load_posterior(STORED)
    assert (posterior.model, posterior.fixed) == ("vasicek", {"long_run_mean": 0.02})
    assert posterior.draws["volatility"].mean() == pytest.approx(0.0102345547)
    assert posterior.predictive(2).shape == (2, 59)
    assert set(posterior.market().draws) == {"inflation.mean_reversion", "inflation.volatility"}


def test_other_files_are_refused(tmp_path):
    (tmp_path / "cut.nc").write_bytes(STORED.read_bytes()[:5000])
    with xr.open_datatree(STORED, engine="h5netcdf") as tree:
        tree["posterior"].to_dataset().to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
        tree.attrs["jaxalm_posterior_format"] = 2
        tree.to_netcdf(tmp_path / "later.nc", engine="h5netcdf")
    reasons = {"cut": "no complete", "foreign": "no format version", "later": "Upgrade", "no": "no"}
    for name, reason in reasons.items():
        with pytest.raises(InputError, match=f"{name}.nc.*{reason}"):
            load_posterior(tmp_path / f"{name}.nc")


def test_each_path_draws_its_own_parameters(equities, inflation):
    market = equities.fit.market(inflation=inflation.fit, safe_rate=0.03)
    assert isinstance(market.market, BlackScholes)
    assert market.market.inflation.initial == pytest.approx(inflation.data.iloc[-1] / 100)
    premium, volatility = equities.fit.draws["risk_premium"], equities.fit.draws["volatility"]
    drift = 0.03 + premium - volatility**2 / 2
    exact = {"mean_return": drift.mean()}
    exact["std_return"] = np.sqrt(drift.var() + np.mean(volatility**2) / 30)
    keys = {"years": 30, "steps_per_year": 1, "paths": 20_000, "statistics": list(exact)}
    for name, (value, se) in simulate(market, ConstantMix(equity_share=1.0), **keys).items():
        assert abs(value - exact[name]) < 4 * se


@pytest.mark.extended
def test_nominal_rates_start_from_the_last_curve(rates, equities, inflation):
    alone = rates.fit.market().market
    assert isinstance(alone, G2Market)
    np.testing.assert_allclose(alone.curve.rates, rates.data.iloc[-1], rtol=1e-6)
    changes = {"rates.risk_premium": (0.0, 0.0), "zero_rate": 0.01}
    market = equities.fit.market(rates=rates.fit, inflation=inflation.fit, **changes)
    assert isinstance(market.market, Pepp) and market.market.curve is None
    assert {"equity.risk_premium", "rates.volatility.1", "inflation.volatility"} < {*market.draws}
    assert not np.any(market.at(7).rates.risk_premium)


def test_real_yields_are_the_nominal_ones_less_quantlibs_vasicek_yields(rates, inflation, make):
    import QuantLib as ql

    real = rates_data(rates.data, inflation=inflation.fit, unit="fraction")["observed"]
    model = ql.Vasicek(0.0, *inflation.fit.to_pandas()["median"])
    for month in (-120, -1):
        rate = inflation.data.iloc[month] / 100
        part = -np.log([model.discountBond(0, term, rate) for term in make.terms]) / make.terms
        np.testing.assert_allclose(real[month], rates.data.iloc[month] - part, atol=1e-8)


def test_parts_that_do_not_belong_together_are_refused(equities, inflation):
    with pytest.raises(InputError, match="rates is not valid"):
        equities.fit.market(rates=inflation.fit)
    with pytest.raises(InputError, match="inflation is given twice"):
        inflation.fit.market(inflation=Vasicek())
    with pytest.raises(InputError, match="different observations"):
        compare_fits({"a": equities.fit, "b": inflation.fit})
