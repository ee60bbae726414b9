"""Problems on which a search can give a precise answer that is wrong."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxalm
from jaxalm import BlackScholes, Collective, ConstantMix
from jaxalm.optimise import search
from jaxalm.retirement import Heirs

pytestmark = pytest.mark.extended

UTILITY = "certainty_equivalent_return"
MIX, SHARE = ConstantMix(rebalancing="continuous"), {"equity_share": (0, 1)}


class LockIn(jaxalm.AbstractStrategy):
    """Its author has not set `has_jumps`."""

    level: float = jaxalm.parameter(0.2, low=0)

    def start(self, outlook):
        return jnp.zeros(()), jnp.zeros((), bool)

    def step(self, state, outlook, returns):
        gain, is_done = state[0], state[1] | (state[0] > self.level)
        share = jnp.where(is_done, 0.0, 1.0)
        return (gain + returns.mix(share), is_done), jaxalm.Outcome(returns.mix(share), share)


def test_a_threshold_in_a_users_rule_is_noticed():
    problem = {"maximise": "mean_return", "vary": {"level": (0, 1)}, "starts": 1}
    optimum = search(BlackScholes(), LockIn(), years=10, steps_per_year=4, paths=2000, **problem)
    assert optimum.at_bounds == {"level": "upper"}
    assert optimum.flat_ranges["level"][0] > 0.9


def test_rare_paths_do_not_flatter_a_risky_share(quick_compilation):
    market, options = BlackScholes(sharpe_ratio=0.5), {"years": 40, "steps_per_year": 1}
    optimum = search(market, MIX, maximise=UTILITY, vary=SHARE, risk_aversion=5, **options)
    low, high = optimum.flat_ranges["equity_share"]
    assert low < 0.5 < high < 0.6


def test_a_ruined_fund_says_first_what_it_can_really_pay():
    vary = {"exposure_speed": (0, 1.5), "declaration_speed": (0, 1.5), **SHARE}
    options = {"paths": 20_000, "steps_per_year": 1}
    optimum = search(BlackScholes(), Collective(), maximise=UTILITY, vary=vary, **options)
    assert optimum.message.startswith("This design credits what its assets cannot pay")
    paths = jaxalm.trajectories(BlackScholes(), optimum.strategy, **options)
    paid = paths["wealth"][:, -1] * np.exp(np.minimum(paths["log_reserve"][:, -1], 0))
    worth = np.log(np.mean(paid.astype(float) ** -2)) / -40
    said = float(optimum.message.partition("the objective is ")[2].partition(" %")[0]) / 100
    assert said == pytest.approx(worth, abs=0.003) and said < optimum.value.value - 0.02


def test_the_shadow_price_of_a_probability_is_that_of_the_normal_law(quick_compilation):
    limit, options = {"shortfall_probability": {"max": 0.05}}, {"years": 4, "steps_per_year": 1}
    problem = {"maximise": "mean_return", "vary": SHARE, "subject_to": limit, "starts": 1}
    optimum = search(BlackScholes(), MIX, **problem, **options)
    exposures = 0.2 * optimum.parameters["equity_share"] + np.array([-1e-5, 1e-5])
    means = 0.03 + exposures / 4 - exposures**2 / 2
    exact = np.diff(means) / np.diff(stats.norm.cdf(-means / (exposures / 2)))
    assert optimum.limits[0].shadow_price == pytest.approx(exact[0], rel=0.05)


def test_no_known_design_gives_the_heirs_more_at_less_risk():
    market = jaxalm.Lognormal(
        equity_mean=0.09, equity_volatility=0.18, bond_mean=0.055, bond_volatility=0.04
    )
    plan, wealth = Heirs(equity_share=0.3, switch_margin=15_000), "mean_discounted_wealth"
    vary, limit = {**SHARE, "switch_margin": (0, 60_000)}, {"loss_probability": {"max": 0.11}}
    problem = {"maximise": wealth, "vary": vary, "subject_to": limit}
    optimum = search(market, plan, paths=200_000, seed=1, **problem)
    known, names = plan.replace(equity_share=0.45, switch_margin=30_000), [wealth, *limit]
    ours, theirs = (
        jaxalm.simulate(market, x, statistics=names, paths=200_000, seed=77)
        for x in (optimum.strategy, known)
    )
    is_safer = ours["loss_probability"].value < theirs["loss_probability"].value
    assert is_safer or theirs[wealth].value - ours[wealth].value < 4 * optimum.tolerance
    # The limit is so flat that the margin for sampling error is dear.
    assert any("margin for sampling error" in text for text in optimum.warnings)
