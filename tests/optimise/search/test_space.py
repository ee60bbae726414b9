"""Lists, weights that add up to 1, and a member's two rules as what is varied."""

import numpy as np
import pytest

import jaxalm
from jaxalm import Assets, BlackScholes, ConstantMix, InputError, LifeCycle
from jaxalm._engine import Design
from jaxalm.optimise import search
from jaxalm.optimise._search import read_space
from jaxalm.retirement import LifeTable, WithdrawalPlan

UTILITY = "certainty_equivalent_return"
THREE = Assets(names=["a", "b", "c"], means=[0.05] * 3, volatilities=[0.2] * 3)


def test_every_position_gives_weights_within_their_bounds_that_add_up_to_one():
    vary = {"portfolio": (0.1, 0.6), "portfolio.b": (0, 0.3)}
    space, _ = read_space(Design(THREE, ConstantMix()), vary)
    for position in np.random.default_rng(0).uniform(size=(50, space.size)):
        weights = space.values_at(position)
        assert weights.sum() == pytest.approx(1)
        assert np.all((space.low <= weights) & (weights <= space.high))
        assert space.position_of(weights) == pytest.approx(position)


@pytest.mark.parametrize(
    ("strategy", "vary", "message"),
    [
        (ConstantMix(), {"portfolio": (0, 0.3)}, "upper ones to 0.9"),
        (LifeCycle(), {"equity_shares": (0, 1)}, "needs a length"),
        (LifeCycle(equity_shares=[0.5] * 3), {"equity_shares": ([0, 0], 1)}, r"\[2, 3\] entries"),
        (LifeCycle(equity_shares=[0.5] * 3), {"equity_shares": (0, 2)}, "equity_shares.0 = 2"),
    ],
)
def test_bad_bounds_are_refused_by_name(strategy, vary, message):
    with pytest.raises(InputError, match=message):
        read_space(Design(THREE, strategy), vary)


@pytest.mark.extended
def test_two_assets_get_the_closed_form_weights(quick_compilation):
    means, spreads, correlation = np.array([0.07, 0.05]), np.array([0.2, 0.1]), 0.3
    matrix = np.array([[1, correlation], [correlation, 1]])
    market = Assets(
        names=["shares", "land"], means=means, volatilities=spreads, correlations=matrix
    )
    fund, vary = ConstantMix(equity_share=1), {"portfolio": (0, 1)}
    optimum = search(market, fund, maximise=UTILITY, vary=vary, years=4, steps_per_year=1)
    # The certainty equivalent is w·μ - 3 w·Σw / 2, with the arithmetic drifts μ.
    drifts, covariance = means + spreads**2 / 2, matrix * np.outer(spreads, spreads)
    swap = np.array([1, -1])
    best = swap @ (drifts / 3 - covariance[1]) / (swap @ covariance @ swap)
    low, high = optimum.flat_ranges["portfolio.shares"]
    assert low < best < high < low + 0.15
    assert sum(optimum.parameters.values()) == pytest.approx(1)


@pytest.mark.extended
def test_a_single_premium_wants_mertons_share_in_every_year(quick_compilation):
    fund = LifeCycle(equity_shares=np.linspace(1, 0, 25), rebalancing="continuous")
    problem = {"maximise": UTILITY, "vary": {"equity_shares": (0, 1)}, "starts": 1}
    optimum = search(BlackScholes(), fund, years=25, steps_per_year=1, paths=20_000, **problem)
    gaps = optimum.strategy.equity_shares - 0.25 / (3 * 0.2)
    assert 3 * 0.2**2 / 2 * np.mean(gaps**2) < optimum.tolerance


@pytest.mark.extended
def test_a_members_saving_and_payout_are_searched_together(quick_compilation):
    table = LifeTable(death_probabilities=[0.02] * 9 + [1.0], first_age=65)
    plan = WithdrawalPlan(mortality=table, age=65, until_age=75, equity_share=0.9)
    member = jaxalm.Member(ConstantMix(equity_share=0.1), age=60, capital=1e5, pension=plan)
    vary = {"equity_share": (0, 1), "pension.equity_share": (0, 1)}
    goal = {"maximise": "certainty_equivalent_pension", "steps_per_year": 1}
    optimum = search(BlackScholes(), member, vary=vary, **goal)
    # Every pension is the capital times independent factors, so one year's best share suits all.
    shocks, weights = np.polynomial.hermite_e.hermegauss(40)
    shares = np.linspace(0, 1, 1001)
    factors = 1 + shares[:, None] * np.expm1(0.03 + 0.2 * shocks)
    best = shares[np.argmin(factors**-2 @ weights)]
    for low, high in optimum.flat_ranges.values():
        assert low < best < high < low + 0.25
