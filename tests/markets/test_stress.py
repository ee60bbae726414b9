"""Stresses against closed forms and against the paths of the market that they wrap."""

import math

import jax
import numpy as np
import pytest
from scipy import stats

from jaxalm import (
    BlackScholes,
    Bootstrap,
    Clock,
    Collective,
    ConstantMix,
    Historical,
    InputError,
    Lognormal,
    Mixture,
    Stress,
    Vasicek,
    simulate,
    sweep,
)
from jaxalm.rates import Cascade

pytestmark = pytest.mark.usefixtures("quick_module")

CLOCK = Clock(24, 12)
RANDOM = np.random.default_rng(0)
HISTORY = Historical(equity_returns=RANDOM.normal(0.005, 0.05, 60), safe_rates=np.full(60, 0.02))
MARKETS = {
    "inflation": BlackScholes(inflation=Vasicek()),
    "two funds": Lognormal(),
    "mixture": Mixture(BlackScholes(), {"volatility": [0.1, 0.3]}),
    "history": HISTORY,
    "resampled": Bootstrap(HISTORY),
    "cascade": Cascade(),
}


def returns_of(market):
    shocks = np.random.default_rng(1).standard_normal((market.factors, CLOCK.steps))
    return jax.jit(lambda x: x.for_path(0.5).scenario(shocks, CLOCK).returns)(market)


@pytest.mark.extended
@pytest.mark.parametrize("name", MARKETS)
def test_a_stress_changes_what_it_says_in_any_market(name):
    market = MARKETS[name]
    shock = {"inflation_rise": 0.06, "inflation_from": 0.5, "inflation_years": 1 + 1 / 24}
    twice = Stress(Stress(market, crash=0.1, crash_year=0), crash=0.3, crash_year=2, **shock)
    before, after = returns_of(market), returns_of(Stress(twice, premium_cut=0.024))
    expected = np.full(24, -0.002) + np.r_[math.log(0.9), np.zeros(22), math.log(0.7)]
    np.testing.assert_allclose(
        np.log((1 + after.equity) / (1 + before.equity)), expected, atol=1e-6
    )
    rise = after.inflation - (0 if before.inflation is None else before.inflation)
    np.testing.assert_allclose(rise, 0.005 * np.r_[[0] * 6, [1] * 12, 0.5, [0] * 5], atol=1e-7)
    np.testing.assert_allclose(after.bond, before.bond, atol=1e-7)
    np.testing.assert_array_equal(twice.assumptions(), market.assumptions())


def test_ruin_in_a_crash_and_its_slope_follow_the_normal_law():
    rule = Collective(target_reserve_ratio=0.15)
    options = {"years": 1 / 12, "paths": 2, "ruin_estimator": "survival"}

    def ruin(crash):
        market = Stress(BlackScholes(), crash=crash, crash_year=0)
        found = simulate(market, rule, statistics=["ruin_probability"], **options)
        return found["ruin_probability"].value

    def exact(crash):
        needed = 2 * 0.85 * math.exp((0.03 + 0.1 * (0.25 - 0.05)) / 12) - math.exp(0.03 / 12)
        return stats.norm.cdf(math.log(needed / (1 - crash)), 0.06 / 12, 0.2 / math.sqrt(12))

    value, slope = jax.value_and_grad(ruin)(0.25)
    assert value == pytest.approx(exact(0.25), rel=1e-3)
    assert slope == pytest.approx((exact(0.2501) - exact(0.2499)) / 0.0002, rel=1e-3)


def test_a_stress_and_the_market_beneath_it_can_be_swept():
    market = Stress(BlackScholes(volatility=0), premium_cut=0.01)
    grid = {"market.premium_cut": [0.01, 0.03], "market.safe_rate": [0.02, 0.05]}
    found = sweep(market, ConstantMix(equity_share=1), grid, years=1, paths=2)
    np.testing.assert_allclose(found["mean_return"], [[0.01, 0.04], [-0.01, 0.02]], atol=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "changes nothing"),
        ({"crash": 0.3}, "crash_year is missing"),
        ({"crash": 30, "crash_year": 1}, "crash = 30 is not valid"),
        ({"crash": 0.3, "crash_year": 21}, "crash_year = 21 is not valid.*horizon of 20 years"),
        ({"inflation_years": 3}, "inflation_rise is missing"),
        ({"inflation_rise": 0.02, "inflation_from": 20}, "inflation_from = 20 is not valid"),
    ],
)
def test_a_stress_that_would_do_nothing_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        simulate({"stressed": Stress(BlackScholes(), **keys)}, Collective())
