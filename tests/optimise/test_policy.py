import numpy as np
import pytest

import jaxalm
from jaxalm import CPPI, BlackScholes, Collective, ConstantMix, Generations, InputError
from jaxalm.optimise import _untrained_policy, train_policy

MARKET, SHORT = BlackScholes(), {"years": 4, "steps_per_year": 1}


@pytest.mark.usefixtures("quick_compilation")
def test_untrained_steering_changes_nothing_and_keeps_the_rules_charges():
    rule, options = CPPI(account_charge=0.01), {"paths": 64, "plan": "savings", **SHORT}
    policy = jaxalm.NeuralSteering(rule=rule, steer={"multiplier": (0, 8)})
    policy = policy.untrained(jaxalm.trajectories(MARKET, policy, **options))
    steered, plain = (jaxalm.trajectories(MARKET, x, **options) for x in (policy, rule))
    np.testing.assert_allclose(steered["wealth"], plain["wealth"], rtol=1e-5)
    np.testing.assert_allclose(steered["steered_multiplier"], rule.multiplier)


@pytest.mark.usefixtures("quick_compilation")
def test_a_funds_policy_does_not_know_when_the_run_ends():
    weights = np.random.default_rng(0).normal(0, 0.3, 42)
    blind = _untrained_policy(Collective(), None, None).replace(weights=weights)

    def first_years(policy, years):
        paths = jaxalm.trajectories(MARKET, policy, years=years, steps_per_year=1, paths=8)
        return paths["declaration"][:, :3]

    np.testing.assert_allclose(first_years(blind, 3), first_years(blind, 6), rtol=1e-5)
    seeing = blind.replace(sees_horizon=True)
    assert not np.allclose(first_years(seeing, 3), first_years(seeing, 6), rtol=1e-3)
    assert not _untrained_policy(Generations(), None, None).rule.sees_horizon


@pytest.mark.extended
def test_a_policy_learns_the_glide_path_that_a_savings_plan_wants():
    goal = {"maximise": "certainty_equivalent_return", "plan": "savings", "risk_aversion": 5}
    fund = ConstantMix(equity_share=0.35)
    optimum, gain = train_policy(MARKET, fund, years=20, steps_per_year=1, steps=100, **goal)
    assert gain.value > 4 * gain.se
    options = {"years": 20, "steps_per_year": 1, "plan": "savings", "paths": 256}
    shares = np.median(jaxalm.trajectories(MARKET, optimum.strategy, **options)["equity_share"], 0)
    # With no premiums to come, it is Merton's share; before that they stand in for bonds.
    assert shares[-1] == pytest.approx(0.25, abs=0.05) and shares[2] > 0.6


@pytest.mark.parametrize(
    ("rule", "keywords", "message"),
    [
        (CPPI(), {}, "steer is missing.*multiplier"),
        (ConstantMix(), {"steer": {"equity_shar": (0, 1)}}, "Did you mean 'equity_share'"),
        (ConstantMix(), {"steer": {"equity_share": (0, 2)}}, "steer.equity_share = 2"),
        (ConstantMix(fund_charge=0.01), {"steer": {"fund_charge": (0, 0.1)}}, "Valid: equity_"),
        (Collective(reserve_floor=0.01), {}, "reserve_floor"),
        (Generations(), {"sees_horizon": True}, "without an end"),
    ],
)
def test_bad_policies_are_refused_by_name(rule, keywords, message):
    with pytest.raises(InputError, match=message):
        train_policy(MARKET, rule, maximise="mean_return", **keywords)
