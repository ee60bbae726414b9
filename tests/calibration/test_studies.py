"""Calibration as users run it: from a study and real data to the stored result."""

import json
import tomllib
import types
from importlib import resources

import numpy as np
import pandas as pd
import pytest

from jaxalm import BlackScholes, Garch, InputError, Regimes
from jaxalm.calibration import example_series, load_posterior
from jaxalm.experiments import reproduce, run_study
from jaxalm.experiments._cli import app as _cli
from jaxalm.experiments._jobs.calibrate import compute as _compute
from jaxalm.experiments._study import Phase, execute, parse_study, prepare
from jaxalm.rates import Cascade

pytestmark = pytest.mark.filterwarnings("error")

CPI = {"model": "vasicek", "dataset": "us-core-cpi", "start": "1988-01", "expanding_window": False}
RETURNS = {"model": "black-scholes", "dataset": "us-market", "column": "equity"}


def shipped(name):
    path = resources.files("jaxalm.experiments") / "studies" / f"{name}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


def calibrated(study, base):
    """The report so far, with the markets built. It stops before the simulation."""
    parsed = parse_study(study, base)
    setting, report = execute(parsed, *prepare(parsed), last=Phase.FIT)
    built = {"market": setting.market, "markets": setting.built_markets, "fits": setting.fits}
    return types.SimpleNamespace(**vars(report), **built)


def assert_converged(summary):
    assert summary["divergences"] == 0
    assert max(row["r_hat"] for row in summary["posterior"].values()) <= 1.01


@pytest.mark.extended
def test_austrias_estimate_jumps_while_the_posterior_stays(shared, tmp_path):
    result = run_study(shared / "studies" / "inflation.toml", out=tmp_path)
    assert_converged(result.summary)
    windows = result.tables["expanding-window"].set_index(["end", "parameter"])
    early, late = windows.loc["2021-06"], windows.loc["2022-04"]
    assert early.maximum_likelihood.round(4).tolist() == [0.7814, 0.0183, 0.0106]
    assert late.maximum_likelihood.round(4).tolist() == [0.0579, 0.0586, 0.0109]
    assert result.summary["maximum_likelihood"]["long_run_mean"] == pytest.approx(0.0586, abs=5e-5)
    assert early["median"]["long_run_mean"] == pytest.approx(0.019, abs=0.001)
    assert result.summary["posterior"]["long_run_mean"]["median"] == pytest.approx(0.024, abs=0.001)
    assert "no clear mean reversion" in result.html
    assert load_posterior(tmp_path / "posterior.nc").to_pandas().r_hat.max() <= 1.01


def test_the_24_figures_of_the_ifa_talk(shared):
    counts = reproduce("ifa2022", data=shared / "data" / "inflation" / "at_hicp_yoy.csv").counts
    assert (counts["checked"], counts["agree"]) == (24, 24)
    assert reproduce("ifa2022").counts["skipped"] == 24


@pytest.mark.extended
def test_the_ready_study_with_a_holdout(tmp_path):
    study = shipped("calibrate")
    study["calibrate"] |= {"start": "1980-01", "holdout": "2009-12"}
    study["calibrate"]["inflation"]["start"] = "1980-01"
    run = calibrated(study, tmp_path)
    assert_converged(run.summary)
    equity, money = (example_series("us-market", x).values / 100 for x in ("equity", "money_rate"))
    excess = (np.log1p(equity) - np.log1p(money))["1980":"2009"]
    volatility = run.summary["maximum_likelihood"]["volatility"]
    assert volatility == pytest.approx(excess.std(ddof=0) * 12**0.5)
    np.testing.assert_allclose(run.fits.holdout.equity_returns, equity["2010":], atol=1e-7)
    assert run.market.market.safe_rate == pytest.approx(0.03)
    assert "inflation.long_run_mean" in run.market.draws


@pytest.mark.extended
def test_each_market_takes_its_own_fit_of_the_same_returns(tmp_path):
    table = RETURNS | {"money_rate": "money_rate", "alternatives": ["regimes", "garch"]}
    table["priors"] = {"risk_premium": {"distribution": "normal", "mean": 0.02, "sd": 0.01}}
    names = {"black-scholes": BlackScholes, "regimes": Regimes, "garch": Garch}
    markets = [{"label": name, "model": "posterior", "fit": name} for name in names]
    study = {"calibrate": table, "markets": markets, "strategy": {"model": "constant-mix"}}
    run = calibrated(study, tmp_path)
    assert_converged(run.summary)
    assert {name: type(x.model.market) for name, x in run.markets.items()} == names
    rows = [run.summary["posterior"][f"{x}risk_premium"] for x in ("", "regimes.", "garch.")]
    # The prior and the sample's 7.9 % ± 1.9 give 3.26 %.
    assert [row["median"] for row in rows] == pytest.approx([0.0326] * 3, abs=0.001)
    assert "misses the data's heavy tails" in run.markets["black-scholes"].description
    assert list(run.tables["loo"].fit) == ["garch", "regimes", "This fit"]
    assert run.fits.history.max_steps == len(run.fits.dates) == 1109
    assert {"posterior.nc", "posterior-regimes.nc", "posterior-garch.nc"} == set(run.files)


@pytest.mark.extended
def test_yearly_returns_give_yearly_moments_and_a_yearly_history(shared):
    table = {"model": "black-scholes", "file": "markets/jst_annual.csv", "where": {"iso": "USA"}}
    table |= {"column": "eq_tr", "money_rate": "bill_rate", "kind": "return", "unit": "fraction"}
    table |= {"money_rate_kind": "return", "money_rate_unit": "fraction", "holdout": "2000-12"}
    run = calibrated({"calibrate": table}, shared / "data")
    rows = pd.read_csv(shared / "data/markets/jst_annual.csv").query("iso == 'USA'")
    excess = (np.log1p(rows.eq_tr) - np.log1p(rows.bill_rate))[rows.year <= 2000].dropna()
    estimates = run.summary["maximum_likelihood"]
    assert estimates["volatility"] == pytest.approx(excess.std(ddof=0))
    assert estimates["risk_premium"] == pytest.approx(excess.mean() + excess.var(ddof=0) / 2)
    assert (run.fits.history.steps_per_year, run.fits.holdout.max_steps) == (1, 20)


def test_excess_returns_are_questioned_and_then_taken_as_they_are(shared):
    folder = shared / "cases" / "studies"
    study = tomllib.loads((folder / "excess-returns.toml").read_text(encoding="utf-8"))
    study["calibrate"]["chains"] = 4
    assert any("Set `excess`" in text for text in calibrated(study, folder).warnings)
    study["calibrate"]["excess"] = True
    run = calibrated(study, folder)
    assert run.summary["maximum_likelihood"]["risk_premium"] == pytest.approx(0.0562, abs=3e-4)
    assert not run.warnings


@pytest.mark.extended
def test_a_resolved_study_repeats_its_fit_and_comparison(tmp_path):
    study = shipped("inflation")
    study["calibrate"] |= CPI
    first = calibrated(study, tmp_path)
    assert set(first.tables["loo"].fit) == {"This fit", "Long-run mean of 2 %"}
    assert calibrated(first.resolved, tmp_path).summary == first.summary


@pytest.mark.extended
def test_a_whole_cascade_comes_from_german_data(shared, make):
    study = shipped("calibrate-cascade")
    fits = study["calibrate"]
    fits |= {"file": "markets/germany_monthly.csv", "start": "1995-01"}
    fits["inflation"] |= {"file": "inflation/de_cpi_destatis.csv", "start": "1995-01"} | make.short
    fits["rates"] |= {"file": "curves/bundesbank_svensson_daily.csv", "end": "2007-07"}
    fits["rates"] |= make.short
    run = calibrated(study, shared / "data")
    assert (run.status, run.summary["divergences"]) == ("ok", 0)
    assert isinstance(run.market.market, Cascade) and run.market.market.bond_term == 10
    assert len(run.market.draws) == 2 + 4 + 7
    assert run.fits.posteriors["rates"].tree["observed_data"].attrs["rates"] == "real"


@pytest.mark.extended
def test_saved_posteriors_make_a_market_on_another_curve(rates, inflation, tmp_path):
    rates.fit.save(tmp_path / "rates.nc")
    inflation.fit.save(tmp_path / "prices.nc")
    market = {"model": "posterior", "rates_file": "rates.nc", "inflation_file": "prices.nc"}
    market |= {"curve": {"terms": [1, 10], "rates": [0.01, 0.02]}}
    market["fixed"] = {"inflation": {"initial": 0.05}}
    run = calibrated({"market": market, "strategy": {"model": "constant-mix"}}, tmp_path)
    assert run.market.at(0).curve.rates.tolist() == pytest.approx([0.01, 0.02])
    assert run.market.at(0).inflation.initial == pytest.approx(0.05)
    assert "No equity returns were fitted" in run.warnings[-1]


def test_inflation_is_assumed_or_fitted_but_not_both(equities, inflation, tmp_path):
    equities.fit.save(tmp_path / "equities.nc")
    inflation.fit.save(tmp_path / "prices.nc")
    market = {"model": "posterior", "file": "equities.nc", "inflation": {"long_run_mean": 0.031}}
    study = {"market": market, "strategy": {"model": "constant-mix"}}
    (built,) = calibrated(study, tmp_path).markets.values()
    assert built.model.at(0).inflation.long_run_mean == pytest.approx(0.031)
    assert "3.1 % a year, as assumed" in built.description
    market["inflation_file"] = "prices.nc"
    with pytest.raises(InputError, match="both fitted and assumed"):
        calibrated(study, tmp_path)


def test_a_failed_fit_ends_with_status_1_and_cannot_be_used(tmp_path, capsys):
    study = tmp_path / "study.toml"
    study.write_text(
        '[calibrate]\nmodel = "vasicek"\ndataset = "us-core-cpi"\nstart = "1988-01"\n'
        'target_acceptance = 0.01\n[market]\nmodel = "posterior"\n[strategy]\nmodel = "collective"'
    )
    with pytest.raises(SystemExit, match="1"):
        _cli.main(["run", str(study), "--json", "--out", str(tmp_path / "out")])
    summary = json.loads(capsys.readouterr().out)
    assert summary["status"] == "not_converged" and "statistics" not in summary
    assert any("diverged" in text for text in summary["warnings"])
    assert "must not be used" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    market = {"model": "posterior", "file": str(tmp_path / "out" / "posterior.nc")}
    with pytest.raises(InputError, match="did not converge"):
        run_study({"market": market, "strategy": {"model": "collective"}})


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (CPI | {"model": "vasicec"}, "vasicek"),
        (CPI | {"bond": "x"}, "bond does not apply"),
        (CPI | {"prior": {}}, "priors"),
        (CPI | {"expanding_window": ["2030-01"]}, "cannot end in 2030-01"),
        (CPI | {"compare": [{"label": "x", "fixed": {"speed": 1}}]}, "speed"),
        (CPI | {"holdout": "2010-01"}, "holdout needs returns"),
        (RETURNS | {"inflation": CPI | {"draws": 1}}, r"\[calibrate.inflation\] draws = 1"),
        (RETURNS | {"model": "lognormal"}, "bond is missing"),
        (RETURNS | {"model": "assets"}, "`assets`, and no `column`"),
        (RETURNS | {"alternatives": ["regime"]}, "regimes"),
        (RETURNS | {"alternatives": ["garch", "garch"]}, "a label of its own"),
        (RETURNS | {"alternatives": [{"label": "../x", "model": "garch"}]}, "lower-case"),
        (RETURNS | {"compare": [{"label": "x", "model": "vasicek"}]}, "garch"),
        (RETURNS | {"holdout": "2030-01"}, "last month to fit"),
        (CPI | {"alternatives": ["garch"]}, "alternatives needs returns"),
    ],
)
def test_a_bad_table_is_refused_before_any_fit(table, words, monkeypatch):
    monkeypatch.delattr(_compute, "solve_all")
    with pytest.raises(InputError, match=words):
        run_study({"calibrate": table})
