"""The free search finds the claimed payouts, and only where the theorems hold."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

from jaxalm import InputError, NumericalError, optimise
from jaxalm.participation import LognormalReturns, SampledReturns

PAPER = LognormalReturns(mean=0.06, std=0.10)
check_theorem = functools.partial(optimise.check_theorem, starts=2)


@pytest.mark.parametrize(
    ("theorem", "printed"),
    [
        ("fund", lambda y: 0.04 + np.maximum(y - 0.11175, 0)),
        ("members", lambda y: np.clip(y, 0.04, 0.08184)),
        ("constant", lambda y: np.full_like(y, 0.06)),
    ],
)
def test_every_random_start_ends_at_the_payout_that_the_paper_prints(
    quick_compilation, theorem, printed
):
    check = check_theorem(theorem, PAPER, 0.04)
    assert check.verdict == "confirmed"
    assert np.abs(check.starts - check.claimed).max(axis=1).min() > 0.05
    # The grid's nodes are 0.6 points apart, which moves a kink by less than a basis point.
    assert np.abs(check.found - printed(check.returns)).max() < 1e-4
    for payouts in (check.starts, check.found):
        np.testing.assert_allclose(payouts @ check.probabilities, 0.06, atol=1e-12)
        assert payouts.min() >= 0.04


@pytest.mark.parametrize("seed", range(3))
def test_the_theorems_hold_for_skewed_two_peaked_returns(seed):
    random = np.random.default_rng(seed)
    values = np.where(random.random(201) < 0.15, -0.4, 0.05) + random.exponential(0.1, 201)
    for theorem, utility in (("fund", "cara"), ("members", "crra")):
        aversion = random.uniform(0.5, 15)
        check = check_theorem(
            theorem, SampledReturns(values), 0.02, utility=utility, risk_aversion=aversion
        )
        assert check.verdict == "confirmed"


@pytest.mark.parametrize("theorem", ["fund", "members", "constant"])
def test_a_convex_utility_finds_a_fair_payout_that_beats_the_claim(theorem):
    check = check_theorem(theorem, PAPER, 0.04, risk_aversion=-1)
    assert check.verdict == "rejected"
    assert check.violation > 1e-3
    np.testing.assert_allclose(check.found @ check.probabilities, 0.06, atol=1e-9)
    if theorem != "fund":
        found, claimed = ((1 + z) ** 2 @ check.probabilities for z in (check.found, check.claimed))
        assert found.max() > claimed + 1e-4


def test_a_utility_of_ones_own_is_searched_and_a_falling_one_refused():
    def utility(slope, x):
        return slope * x - jnp.sqrt(x**2 + 0.04) / 2

    rising, falling = (Partial(utility, np.array(slope)) for slope in (1.0, -1.0))
    assert check_theorem("members", PAPER, 0.04, utility=rising).verdict == "confirmed"
    with pytest.raises(NumericalError, match="increases everywhere"):
        check_theorem("members", PAPER, 0.04, utility=falling)


def bumped(height, place, width, x):
    return -jnp.exp(-3 * x) / 3 + height * jax.nn.sigmoid((x - place) / width)


@pytest.mark.extended
@pytest.mark.parametrize(
    ("theorem", "bump"),
    [
        ("constant", (5, 0.8, 0.01)),
        ("constant", (5, 0.8, 1e-12)),  # a step, which has no slope
        ("constant", (1e6, 3e4, 1)),
        ("members", (5, 0.6, 0.001)),
    ],
)
def test_a_fair_lottery_refutes_a_utility_that_is_not_concave_far_out(theorem, bump):
    utility = Partial(bumped, *(np.array(x, float) for x in bump))
    check = check_theorem(theorem, PAPER, 0.04, utility=utility)
    assert check.verdict == "rejected"
    lottery, chances = check.found[0], check.probabilities
    assert lottery @ chances == pytest.approx(0.06, abs=1e-12)
    assert lottery.min() >= 0.04
    assert theorem != "members" or (lottery <= np.maximum(check.returns, 0.04)).all()
    with jax.enable_x64():
        assert chances @ utility(lottery) > chances @ utility(check.claimed) + 1e-6


@pytest.mark.extended
def test_a_fund_whose_losses_stop_hurting_gambles():
    check = check_theorem("fund", PAPER, 0.04, utility=lambda x: -jnp.exp(-3 * jnp.maximum(x, -2)))
    assert check.verdict == "rejected"
    assert (check.returns - check.found[0]).min() < -2


def test_a_bend_that_no_lottery_can_use_is_refused_and_one_out_of_reach_is_harmless():
    utility = Partial(bumped, *map(np.array, (1e-3, 3.0, 0.01)))
    with pytest.raises(InputError, match=r"not concave at 2\.\d+, .* from 0\.04 to"):
        check_theorem("constant", PAPER, 0.04, utility=utility)
    assert check_theorem("members", PAPER, 0.04, utility=utility).verdict == "confirmed"


@pytest.mark.extended
@pytest.mark.parametrize("utility", [jnp.log1p, lambda x: -((1 + x) ** -2)], ids=["log", "power"])
def test_a_utility_may_end_where_wealth_does(quick_compilation, utility):
    assert check_theorem("fund", PAPER, 0.04, utility=utility).verdict == "confirmed"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("member", PAPER, 0.04), "Did you mean 'members'"),
        (("fund", PAPER, 0.07), "No fair rule exists"),
        (("fund", PAPER, [0.03, 0.04]), "not arrays"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        check_theorem(*arguments)
