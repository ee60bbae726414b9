"""Several markets, scenario sets and single histories, against the normal law's closed forms."""

import numpy as np
import pytest

import jaxalm
from jaxalm import BlackScholes, ConstantMix, Markets, Mixture, ScenarioSet
from jaxalm.optimise import search

MIX = ConstantMix(equity_share=0.9, rebalancing="continuous")
SHARE = {"vary": {"equity_share": (0, 1)}}
SHORT = {"years": 4, "steps_per_year": 4, "paths": 50_000, **SHARE}
UTILITY = {"maximise": "certainty_equivalent_return", **SHORT}


def assert_holds(optimum, share):
    low, high = optimum.flat_ranges["equity_share"]
    assert low < share < high < low + 0.1


@pytest.mark.extended
def test_the_weighted_mean_of_two_markets_is_mertons_share_for_the_mean_premium():
    both = {"Poor": BlackScholes(sharpe_ratio=0.15), "Rich": BlackScholes(sharpe_ratio=0.35)}
    optimum = search(Markets(both, weights={"Poor": 3, "Rich": 1}), MIX, **UTILITY)
    assert_holds(optimum, 0.2 / (3 * 0.2))
    poor, rich = (x[optimum.objective].value for x in optimum.markets.values())
    assert optimum.value.value == pytest.approx(0.75 * poor + 0.25 * rich)


def test_the_worst_of_two_markets_is_best_where_they_cross():
    # 0.03 + 0.05 β - 0.06 β² still rises where it meets 0.0375 - 0.06 β², which falls.
    both = {"Usual": BlackScholes(), "No premium": BlackScholes(safe_rate=0.0375, sharpe_ratio=0)}
    optimum = search(both, MIX, across="worst", **UTILITY)
    assert optimum.parameters["equity_share"] == pytest.approx(0.15, abs=0.005)


@pytest.mark.extended
def test_a_limit_binds_in_the_riskier_market_even_if_that_has_no_weight():
    both = {"Usual": BlackScholes(), "Wild": BlackScholes(volatility=0.4)}
    markets, limit = Markets(both, weights={"Usual": 1, "Wild": 0}), {"std_return": {"max": 0.05}}
    optimum = search(markets, MIX, maximise="mean_return", subject_to=limit, **SHORT)
    (usual,), (wild,) = optimum.limits_by_market.values()
    assert wild.binds and not usual.binds and wild.estimate.value <= 0.05
    # The limit allows β = 5 × 0.05, and the mean rises by 0.05 - 0.04 β for each unit of β.
    assert optimum.parameters["equity_share"] == pytest.approx(0.25, rel=0.03)
    assert wild.shadow_price == pytest.approx(5 * (0.05 - 0.04 * 0.25), rel=0.03)


@pytest.mark.extended
def test_the_margin_includes_the_finite_number_of_draws():
    draws = {"volatility": np.random.default_rng(0).uniform(0.1, 0.3, 200)}
    problem = {"maximise": "mean_return", "subject_to": {"std_return": {"max": 0.05}}, **SHORT}
    gaps = []
    for worth in (np.inf, 200):
        market = Mixture(BlackScholes(), draws, effective_draws=worth)
        value, se = search(market, MIX, **problem).limits[0].estimate
        gaps.append((0.05 - value, se))
    (narrow, _), (wide, se) = gaps
    assert wide > 2.5 * se and wide > 2 * narrow


def normal_set(paths):
    logs = np.random.default_rng(1).normal(0.06, 0.2, (paths, 4))
    return ScenarioSet(np.expm1(logs), steps_per_year=1, safe_rates=0.03)


@pytest.mark.extended
def test_a_scenario_set_is_judged_on_the_half_that_the_search_did_not_see(quick_compilation):
    scenarios, limit = normal_set(1000), {"shortfall_probability": {"max": 0.005}}
    optimum = search(scenarios, ConstantMix(), maximise="mean_return", subject_to=limit, **SHARE)
    assert "500 paths that were kept from the search" in optimum.message
    assert any("too small for a limit of 0.50 %" in text for text in optimum.warnings)
    kept = jaxalm.simulate(scenarios._split()[1], optimum.strategy, statistics=["mean_return"])
    assert optimum.value.value == pytest.approx(kept["mean_return"].value)


def test_one_history_is_labelled_in_sample():
    returns = np.array([0.5, -0.3])
    history = jaxalm.Historical(equity_returns=returns, safe_rates=np.zeros(2), steps_per_year=1)
    optimum = search(history, ConstantMix(), maximise="mean_return", **SHARE)
    # Kelly's share for this bet.
    low, high = optimum.flat_ranges["equity_share"]
    assert low < 0.2 / (2 * 0.5 * 0.3) < high
    assert optimum.in_sample and "in-sample" in optimum.message and "fresh" not in repr(optimum)
    assert "in-sample" in optimum.warnings[0]
