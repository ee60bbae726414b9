import math

import jax
import numpy as np
import pytest
from scipy import stats

import jaxalm
from jaxalm import BlackScholes, Collective, ConstantMix, InputError, NeuralPolicy, simulate
from jaxalm.optimise import sensitivities, train_policy
from jaxalm.retirement import Heirs

MARKET = BlackScholes()


@pytest.mark.extended
def test_derivatives_of_a_continuous_mix_have_closed_forms(quick_compilation):
    mix, name = ConstantMix(rebalancing="continuous"), "certainty_equivalent_return"
    table = sensitivities(MARKET, mix, statistics=[name], years=2, sampling="independent").loc[name]
    # It is μ + r_SR s - 3 s² / 2 with s = β σ = 0.1.
    exact = {
        "equity_share": 0.2 * (0.25 - 0.3),
        "market.safe_rate": 1,
        "market.volatility": 0.5 * (0.25 - 0.3),
        "market.sharpe_ratio": 0.1,
    }
    assert list(table.index) == list(exact)
    for parameter, slope in exact.items():
        assert abs(table.derivative[parameter] - slope) < 4 * table.se[parameter] + 1e-6


def differences(market, strategy, statistic, parameter, step, **options):
    """Central differences of the plain simulation on other seeds: mean and standard error."""
    value, slopes = float(strategy.parameters()[parameter]), []
    for seed in range(1, 17):
        grid = {parameter: [value - step, value + step]}
        pair = jaxalm.sweep(market, strategy, grid, statistics=statistic, seed=seed, **options)
        slopes.append(float(pair[statistic].diff(parameter)[0]) / (2 * step))
    return np.mean(slopes), stats.sem(slopes)


@pytest.mark.extended
def test_the_jump_at_a_reserve_floor_is_in_the_derivative():
    rule = Collective(exposure_speed=0.2, reserve_floor=0.08, declaration_floor=0)
    options = {"years": 5, "paths": 40_000}
    found = sensitivities(
        MARKET, rule, statistics="equity_share", parameters="reserve_floor", **options
    ).iloc[0]
    expected, se = differences(MARKET, rule, "equity_share", "reserve_floor", 0.002, **options)
    error = math.hypot(found.se, se)
    assert abs(found.derivative - expected) < 4 * error

    def pathwise(floor):
        moved = rule.replace(reserve_floor=floor)
        return simulate(MARKET, moved, statistics="equity_share", **options)["equity_share"].value

    assert abs(jax.jacfwd(pathwise)(0.08) - expected) > 10 * error


@pytest.mark.extended
def test_the_heirs_switch_is_in_the_derivative():
    market, heirs = jaxalm.Lognormal(), Heirs(equity_share=0.2, switch_margin=15_000)
    name = "loss_probability"
    table = sensitivities(market, heirs, statistics=name, parameters="switch_margin", paths=10**6)
    expected, se = differences(market, heirs, name, "switch_margin", 1500, paths=50_000)
    found = table.iloc[0]
    assert abs(found.derivative - expected) < 4 * math.hypot(found.se, se) < abs(expected)


def test_statistics_without_a_gradient_are_refused():
    with pytest.raises(InputError, match="'max_recovery_months' has no usable gradient"):
        sensitivities(MARKET, Collective(), statistics=["max_recovery_months"])


@pytest.mark.extended
def test_an_untrained_policy_is_its_rule(quick_compilation):
    rule = Collective(declaration_floor=0, declare_every="year")
    plain, neural = (
        jaxalm.trajectories(MARKET, x, years=3, paths=64) for x in (rule, NeuralPolicy(rule=rule))
    )
    np.testing.assert_allclose(neural["wealth"], plain["wealth"], rtol=1e-6)


@pytest.mark.extended
def test_a_trained_policy_gains_and_keeps_its_limit():
    options = {"years": 4, "steps_per_year": 1, "paths": 50_000}
    rule, limit = Collective(equity_share=0.3), {"final_log_reserve": {"min": 0.15}}
    name = "certainty_equivalent_return"
    optimum, gain = train_policy(MARKET, rule, maximise=name, subject_to=limit, steps=60, **options)
    assert optimum.result["final_log_reserve"].value >= 0.15
    before = simulate(MARKET, rule, statistics=name, **options)[name]
    assert gain.value > 4 * gain.se
    assert abs(optimum.value.value - before.value - gain.value) < 4 * (
        gain.se + before.se + optimum.value.se
    )
