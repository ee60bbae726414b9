"""Standard errors and warnings where plain sampling misleads."""

import math

import numpy as np
import pytest

import jaxalm
from jaxalm import BlackScholes, Collective, ConstantMix, Historical, Mixture, simulate, sweep
from jaxalm._markets import Windows
from jaxalm.optimise import sensitivities

MARKET, MIX = BlackScholes(), ConstantMix(rebalancing="continuous")
EQUIVALENT = "certainty_equivalent_return"
YEARLY = {"years": 30, "steps_per_year": 1, "paths": 8192}


@pytest.mark.extended
@pytest.mark.parametrize(("aversion", "share"), [(5, 1), (10, 0.5), (10, 1), (30, 0.8)])
def test_certainty_equivalents_hold_at_high_risk_aversion(aversion, share):
    mix = MIX.replace(equity_share=share)
    result = simulate(MARKET, mix, statistics=EQUIVALENT, risk_aversion=aversion, **YEARLY)
    value, se = result[EQUIVALENT]
    assert abs(value - (0.03 + 0.05 * share - aversion * 0.02 * share**2)) < 4 * se < 1e-3
    assert not result.warnings


@pytest.mark.extended
def test_a_sweep_tilts_each_setting_on_its_own(quick_compilation):
    shares = np.array([0, 0.5, 1])
    grid = {"equity_share": shares}
    found = sweep(MARKET, MIX, grid, statistics=EQUIVALENT, risk_aversion=10, **YEARLY)
    gaps = np.abs(found[EQUIVALENT] - (0.03 + 0.05 * shares - 0.2 * shares**2))
    assert (gaps < 4 * found[f"{EQUIVALENT}_se"] + 1e-7).all()
    assert found[f"{EQUIVALENT}_se"].max() < 1e-3


def test_few_paths_and_unseen_events_are_named():
    names = ["mean_return", "q0005_return", "shortfall_probability", "deficit_return"]
    result = simulate(MARKET, MIX.replace(equity_share=0.1), statistics=names, **YEARLY)
    few, unseen = result.warnings
    assert "paths carry q0005_return and deficit_return," in few
    assert "None of the 8,192 paths counts towards shortfall_probability" in unseen
    assert "WARNING" in repr(result)
    assert "None of the 8,192 paths" in result._repr_html_().replace("\N{NO-BREAK SPACE}", " ")
    assert not simulate(MARKET, MIX.replace(equity_share=0), statistics=names, **YEARLY).warnings


def posterior(seed, **keywords):
    rates = np.random.default_rng(seed).normal(0.03, 0.01, 200)
    return Mixture(MARKET, {"safe_rate": rates}, **keywords)


@pytest.mark.extended
def test_errors_include_the_finite_number_of_draws():
    runs = [simulate(posterior(k), MIX, statistics="return", seed=k, **YEARLY) for k in range(100)]
    values, errors = np.array([run["return"] for run in runs]).T
    # The spread of 100 values is known to 7 %.
    assert values.std() / errors.mean() == pytest.approx(1, abs=0.28)
    assert errors.mean() == pytest.approx(0.01 / math.sqrt(200), rel=0.05)
    whole = simulate(posterior(0, effective_draws=math.inf), MIX, statistics="return", **YEARLY)
    assert whole["return"].se < errors.mean() / 4


@pytest.mark.extended
def test_errors_of_slopes_include_the_finite_number_of_draws(quick_compilation):
    ratios = np.random.default_rng(0).normal(0.25, 0.1, 200)
    market = Mixture(MARKET, {"sharpe_ratio": ratios})
    found = sensitivities(market, MIX, statistics="return", parameters="equity_share", **YEARLY)
    # The slope is 0.2 times the Sharpe ratio, less a constant.
    assert found.se.iloc[0] == pytest.approx(0.2 * ratios.std() / math.sqrt(200), rel=0.15)


def history(seed, steps):
    returns = np.expm1(np.random.default_rng(seed).normal(0.05, 0.2, steps))
    return Historical(equity_returns=returns, safe_rates=np.full(steps, 0.02), steps_per_year=1)


def test_errors_over_windows_allow_for_their_overlap():
    equities = ConstantMix(equity_share=1)
    runs = [
        simulate(Windows(history(seed, 100), steps=20), equities, statistics="return")
        for seed in range(200)
    ]
    values, errors = np.array([run["return"] for run in runs]).T
    assert np.mean(errors**2) / values.var() == pytest.approx(1, abs=0.4)
    assert all("worth about 4 independent paths" in run.warnings[0] for run in runs)


@pytest.mark.extended
def test_a_scenario_set_is_a_sample_whose_paths_count_once():
    logs = np.random.default_rng(0).normal(0.05, 0.2, (500, 5))
    fields = {"cash_returns": np.zeros_like(logs), "steps_per_year": 1}
    market = jaxalm.ScenarioSet(equity_returns=np.expm1(logs), **fields)
    mix, options = ConstantMix(equity_share=0.5), {"statistics": "return", "paths": 100_000}
    result = simulate(market, mix, **options)
    (slope,) = sensitivities(market, mix, parameters="equity_share", **options).to_numpy()
    gains = np.expm1(logs)
    for found, each in ((result["return"], np.log1p(gains / 2)), (slope, gains / (1 + gains / 2))):
        means = each.mean(axis=1)
        expected = (means.mean(), means.std(ddof=1) / math.sqrt(500))
        assert tuple(found) == pytest.approx(expected, rel=1e-3)
    assert "each of its 500 paths is used once" in result.warnings[-1]


@pytest.mark.extended
def test_weighted_ruin_is_a_probability(quick_compilation):
    doomed = Collective(declaration_floor=0.5, initial_reserve_ratio=0.01)
    market = jaxalm.Bootstrap(history(0, 100))
    options = {"statistics": "ruin_probability", "ruin_estimator": "survival", "paths": 256}
    runs = [simulate(market, doomed, years=10, seed=seed, **options) for seed in range(10)]
    values, errors = np.array([run["ruin_probability"] for run in runs]).T
    assert ((1 - 4 * errors - 1e-6 <= values) & (values <= 1)).all()
