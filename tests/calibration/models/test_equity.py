"""Regimes and GARCH against statsmodels and arch, and as markets that differ in risk alone."""

import warnings

import jax
import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from jaxalm import ConstantMix, Vasicek, simulate
from jaxalm.calibration import compare_fits, example_series, fit_returns, load_posterior
from jaxalm.calibration._inference import as_arrays, make_problem
from jaxalm.calibration._inference.modes import maximum_likelihood
from jaxalm.calibration._models import EQUITY_MODELS, returns_data
from jaxalm.calibration._models.misfits import missed_features, missed_mean

REGIMES = {"centre.0": 0.12, "centre.1": -0.2, "volatility.0": 0.12, "volatility_ratio": 2.5}
REGIMES |= {"switch_probability.0": 0.03, "switch_probability.1": 0.15, "risk_premium": 0.05}
GARCH = {"centre": 0.09, "volatility": 0.17, "persistence": 0.9, "shock_share": 0.15}
GARCH |= {"loss_share": 0.75, "degrees_of_freedom": 7.0, "risk_premium": 0.05}


@pytest.fixture(scope="module")
def us():
    equity, money = (example_series("us-market", name) for name in ("equity", "money_rate"))
    return {"equity": equity, "money_rate": money}


@pytest.fixture(scope="module")
def data(us):
    return returns_data(**us)


def densities(name, values, data):
    return np.asarray(jax.jit(EQUITY_MODELS[name].log_likelihood)(values, as_arrays(data)))


def test_the_regime_filter_is_that_of_statsmodels(data, float64):
    model = MarkovRegression(data["observed"].values, k_regimes=2, switching_variance=True)
    theirs = model.loglikeobs(np.array([0.97, 0.15, 0.01, -0.2 / 12, 0.12**2 / 12, 0.3**2 / 12]))
    np.testing.assert_allclose(densities("regimes", REGIMES, data), theirs, rtol=1e-9)


def test_the_garch_likelihood_is_that_of_arch(data, float64):
    model = arch_model(100 * data["observed"].values, p=1, o=1, q=1, dist="t")
    theirs = model.fix([9 / 12, 0.1 * 17**2 / 12, 0.0675, 0.135, 0.765, 7])
    terms = model.distribution.loglikelihood(
        [7], theirs.resid, theirs.conditional_volatility**2, individual=True
    )
    # The two start their recursions differently, and have forgotten that after ten years.
    ours = densities("garch", GARCH, data)
    np.testing.assert_allclose(ours[120:], terms[120:] + np.log(100), atol=1e-9)


@pytest.mark.parametrize(("name", "truth"), [("regimes", REGIMES), ("garch", GARCH)])
def test_simulated_histories_have_the_markets_mean_and_volatility(name, truth, data):
    draws = {key: np.full(400, value) for key, value in truth.items()}
    model = EQUITY_MODELS[name]
    made = model.simulate_market(draws, data, np.random.default_rng(0))
    variance = {"garch": 0.17**2 / 12, "regimes": (5 * 0.12**2 + 0.3**2) / 72}[name]
    variance += (name == "regimes") * 5 / 36 * (0.32 / 12) ** 2
    mean = 0.05 / 12 - data["observed"].values.var() / 2
    for found, exact in ((made.mean(axis=1), mean), (((made - mean) ** 2).mean(axis=1), variance)):
        assert abs(found.mean() - exact) < 4 * found.std() / 20


def test_a_fit_says_what_it_misses_and_nothing_of_data_that_it_fits():
    rng = np.random.default_rng(0)
    made, dates = (
        0.04 * rng.standard_normal((1000, 600)),
        pd.date_range("1950", periods=600, freq="ME"),
    )
    honest = pd.Series(0.04 * rng.standard_normal(600), dates)
    assert missed_features(honest, made, 12) == []
    (crash,) = missed_features(honest.mask(dates == "1987-10-31", -0.25), made, 12)
    assert "heavy tails: the worst month, 1987-10, lost 22 %" in crash
    assert missed_mean(honest.values, made + honest.mean(), 12) == []
    assert "mean return" in missed_mean(honest.values, made + honest.mean() + 0.04 / 12, 12)[0]
    calm_then_wild = honest * np.repeat([0.4, 1.1], 300)
    assert "clustering" in missed_features(calm_then_wild, made, 12)[-1]


@pytest.mark.extended
def test_the_estimates_are_those_of_statsmodels_and_arch(data, float64):
    def estimates(name):
        problem = make_problem(EQUITY_MODELS[name], data, None, None)
        found = maximum_likelihood(problem)
        derived = problem.model.derive({k: np.array([x]) for k, x in found.items()}, data, None)
        return found | {key: x[0] for key, x in derived.items()}

    excess, ours = data["observed"].values, estimates("regimes")
    stay, leave, calm, wild, low, high = (
        MarkovRegression(excess, k_regimes=2, switching_variance=True).fit(disp=False).params
    )
    theirs = {"switch_probability.0": 1 - stay, "switch_probability.1": leave}
    theirs |= {"centre.0": 12 * calm, "centre.1": 12 * wild}
    theirs |= {"volatility.0": (12 * low) ** 0.5, "volatility.1": (12 * high) ** 0.5}
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, rel=2e-3)
    ours, fitted = estimates("garch"), arch_model(100 * excess, o=1, dist="t").fit(disp="off")
    names = {"alpha[1]": "shock_weight", "gamma[1]": "loss_weight", "beta[1]": "variance_weight"}
    for key, name in (names | {"nu": "degrees_of_freedom"}).items():
        assert abs(ours[name] - fitted.params[key]) < 0.05 * fitted.std_err[key]


@pytest.fixture(scope="module")
def fits(us):
    with warnings.catch_warnings(action="error"):
        return {name: fit_returns(**us, model=name) for name in EQUITY_MODELS}


@pytest.mark.extended
def test_the_three_markets_have_one_mean_return(fits, data):
    normal = fits["black-scholes"].draws
    mean = 0.03 + np.mean(normal["risk_premium"] - normal["volatility"] ** 2 / 2)
    assert np.median(fits["garch"].draws["centre"]) > 12 * data["observed"].mean() + 0.035
    for name in ("regimes", "garch"):
        market = fits[name].market(safe_rate=0.03, inflation=Vasicek())
        assert 1000 < market.effective_draws <= 4000
        keys = {"years": 5, "paths": 100_000, "statistics": ["mean_return", "real_mean_return"]}
        value, se = simulate(market, ConstantMix(equity_share=1.0), **keys)["mean_return"]
        assert abs(value - mean) < 4 * np.hypot(se, 0.018 / 3000**0.5) < 0.003


@pytest.mark.extended
def test_loo_and_the_checks_find_the_normal_fit_wanting(fits, tmp_path):
    ranking = compare_fits(fits)
    assert list(ranking.index) == ["garch", "regimes", "black-scholes"]
    # Each is below its maximum likelihood by about as much as it has parameters.
    gaps = pd.Series({"garch": 1878.9, "regimes": 1860.4, "black-scholes": 1680.0}) - ranking.elpd
    assert gaps.between(2, 9).all()
    assert [len(fit.misfits) for fit in fits.values()] == [3, 0, 0]
    loaded = load_posterior(fits["regimes"].save(tmp_path / "regimes.nc"))
    assert repr(loaded) == repr(fits["regimes"])
    assert loaded.predictive(3).shape == (3, 1109)


@pytest.mark.extended
def test_a_refit_is_the_fit_of_the_shorter_series(fits, us, float64):
    earlier = fits["garch"].refit("2013-12")
    shorter = returns_data(**us, end="2013-12")
    assert earlier.dates.equals(shorter.indexes["date"])
    assert earlier.history().max_steps == len(earlier.dates)
    exact = maximum_likelihood(make_problem(EQUITY_MODELS["garch"], shorter, None, None))
    assert {name: earlier.maximum_likelihood[name] for name in exact} == pytest.approx(exact, 1e-4)
