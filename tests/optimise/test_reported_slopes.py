"""Slopes that automatic differentiation gets wrong."""

import math

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxalm
from jaxalm import BlackScholes, Collective, ConstantMix, Historical, InputError
from jaxalm.optimise import sensitivities
from jaxalm.products import DynamicHybrid

MARKET, SHORTFALL = BlackScholes(), "shortfall_probability"


@pytest.mark.extended
def test_the_slope_beside_a_guarantee_has_the_right_sign():
    asked = {"statistics": SHORTFALL, "parameters": "guarantee_level"}
    hybrid = DynamicHybrid(guarantee_level=0.9)
    slope, se = sensitivities(MARKET, hybrid, **asked).iloc[0]
    grid = {"guarantee_level": [0.88, 0.92]}
    low, high = jaxalm.sweep(MARKET, hybrid, grid, statistics=SHORTFALL, seed=1)[SHORTFALL].values
    other = math.sqrt((high - low) / 100_000) / 0.04
    assert abs(slope - (high - low) / 0.04) < 4 * math.hypot(se, other) < slope
    # A full guarantee ends all shortfalls at once.
    with pytest.warns(RuntimeWarning, match="jumps or bends sharply"):
        slope, se = sensitivities(MARKET, hybrid.replace(guarantee_level=1), **asked).iloc[0]
    assert se > abs(slope)


@pytest.mark.extended
@pytest.mark.parametrize("share", [0.25, 0])
def test_rare_events_and_zero_risk_have_the_slopes_of_the_normal_law(share):
    def exact(share):
        law = stats.norm(0.03 + 0.05 * share - 0.02 * share**2, 0.2 * share / math.sqrt(20))
        return np.array([law.cdf(0), law.ppf(0.05), law.std()])

    mix = ConstantMix(equity_share=share, rebalancing="continuous")
    asked = {"statistics": [SHORTFALL, "q05_return", "std_return"], "parameters": "equity_share"}
    with pytest.warns(RuntimeWarning, match=f"carry the slope of {SHORTFALL} in equity_share,"):
        table = sensitivities(MARKET, mix, steps_per_year=1, **asked)
    expected = (exact(share + 2e-6) - exact(share + 1e-6)) / 1e-6
    assert (np.abs(table.derivative - expected) < 4 * table.se).all()
    assert (table.se.to_numpy()[1:] < 0.02 * np.abs(expected[1:])).all()
    assert SHORTFALL in table.attrs["warnings"]


class LockIn(jaxalm.AbstractStrategy):
    """Leaves equities for good once it has gained enough, and does not set `has_jumps`."""

    level: float = jaxalm.parameter(0.2, low=0)

    def start(self, outlook):
        return jnp.zeros(()), jnp.zeros((), bool)

    def step(self, state, outlook, returns):
        done = state[1] | (state[0] > self.level)
        share = jnp.where(done, 0.0, 1.0)
        growth = returns.mix(share)
        return (state[0] + growth, done), jaxalm.Outcome(growth=growth, equity_share=share)


@pytest.mark.extended
def test_a_threshold_in_ones_own_rule_is_found():
    asked = {"statistics": "mean_return", "parameters": "level", "years": 2, "steps_per_year": 1}
    slope, se = sensitivities(MARKET, LockIn(), paths=10**6, **asked).iloc[0]
    # A first year that ends on the level gains a second year's premium of 3 %, over two years.
    exact = stats.norm(0.06, 0.2).pdf(0.2) * 0.03 / 2
    assert abs(slope - exact) < 4 * se < exact


def test_one_history_has_exact_slopes_without_an_error():
    gains = np.array([0.1, -0.2, 0.3])
    market = Historical(equity_returns=gains, safe_rates=np.zeros(3), steps_per_year=1)
    asked = {"statistics": "mean_return", "parameters": "equity_share"}
    slope, se = sensitivities(market, ConstantMix(equity_share=0.5), **asked).iloc[0]
    assert slope == pytest.approx(np.mean(gains / (1 + gains / 2)), rel=1e-5)
    assert math.isnan(se)


def test_a_parameter_that_cannot_move_is_refused():
    class Whole(LockIn):
        def __check_init__(self):
            if self.level % 1:
                raise InputError("level must be whole.")

    with pytest.raises(InputError, match="level = 1 has no derivative"):
        sensitivities(MARKET, Whole(level=1), parameters="level")
    with pytest.raises(InputError, match=r"parameters = \[\] is not valid"):
        sensitivities(MARKET, Collective(), parameters=[])
