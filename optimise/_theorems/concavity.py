"""Is a user's utility concave wherever a fair payout can lead, and if not, what lottery gains?

A search sees only the outcomes that it passes, but a payout that spends the whole budget on one
rare return reaches far beyond them.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxalm._core import NumericalError

from .search import Problem, slopes
from .utility import Utility

# Rates are examined at every basis point up to this size, and in steps of 0.1 % of it beyond.
_NEAR = 10
_BASIS_POINTS = 10_000
_FAR_STEP = 1e-3
# A fair payout has too little chance of more for it to show in an expected utility.
_FARTHEST = 1e16
# A slight bend shows only between points that lie far apart.
_STRIDES = (1, 8, 64, 512, 4096)
_ROUNDING = 1e-12


class Flaw(NamedTuple):
    """Where a utility is not concave.

    Attributes:
        outcome: The one nearest to the claim's at which it lies below a chord.
        reach: The lowest and highest outcome of any fair payout.
        lottery: The fair payout that is best among those that stake on one return.
    """

    outcome: float
    reach: tuple[float, float]
    lottery: np.ndarray


def find_flaw(problem: Problem, utility: Utility, claimed: Any, pivot: Any) -> Flaw | None:
    """`None` for a utility that is concave over all the outcomes of fair payouts."""
    lows, highs = _reach(problem)
    reach = max(lows.min(), -_FARTHEST), min(highs.max(), _FARTHEST)
    outcomes = _outcomes(*reach)
    values, level, slope = map(np.asarray, _evaluate(utility, outcomes, pivot))
    # A logarithm or a power ends where wealth does, and all below that is infinitely bad.
    ends = np.flatnonzero(~(values > -np.inf) & (outcomes < np.min(problem.outcome(claimed))))
    first = ends[-1] + 1 if len(ends) else 0
    outcomes, values = outcomes[first:], values[first:]
    if not (values > -np.inf).all():
        raise NumericalError(
            f"The utility is not defined at {outcomes[~(values > -np.inf)][0]:g}, which a fair "
            f"payout can reach. Give one that is concave and increases everywhere up to "
            f"{reach[1]:.3g}."
        )
    with np.errstate(over="ignore", invalid="ignore"):
        noise = _ROUNDING * (np.abs(values) + abs(level) + abs(slope) * (1 + np.abs(outcomes)))
        bent = _below_chords(outcomes, values, noise)
        gains = np.where(np.isfinite(values), values - slope * outcomes, -np.inf)
    if not len(bent):
        return None
    # At the claim's marginal utility, each return's best stake is found apart from the others.
    last = len(outcomes) - 1
    spans = (np.minimum(np.searchsorted(outcomes, x), last) for x in (lows, highs))
    best = [low + np.argmax(gains[low : high + 1]) for low, high in zip(*spans, strict=True)]
    stakes = np.clip(outcomes[best], lows, highs)
    lottery = np.asarray(_best_lottery(problem, utility, claimed, stakes))
    return Flaw(float(bent[np.argmin(np.abs(bent - pivot))]), reach, lottery)


def _reach(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest outcome at each return."""
    budget: Any = max(problem.probabilities @ (problem.returns - problem.lowest), 0)
    most = np.minimum(problem.highest, problem.lowest + budget / problem.probabilities)
    ends = [problem.outcome(jnp.asarray(payout)) for payout in (problem.lowest, most)]
    return np.min(ends, axis=0), np.max(ends, axis=0)


def _outcomes(low: float, high: float) -> np.ndarray:
    """As many for any range, so that they share a compiled call: those outside it pile up."""
    near = np.arange(-_NEAR * _BASIS_POINTS, _NEAR * _BASIS_POINTS + 1) / _BASIS_POINTS
    far = _NEAR * np.exp(np.arange(_FAR_STEP, np.log(_FARTHEST / _NEAR) + _FAR_STEP, _FAR_STEP))
    return np.clip(np.concatenate([-far[::-1], near, far]), low, high)


@eqx.filter_jit
def _evaluate(utility: Utility, outcomes: Any, pivot: Any) -> tuple[Array, Array, Array]:
    return jnp.vectorize(utility)(outcomes), utility(pivot), slopes(utility, pivot)


def _below_chords(outcomes: np.ndarray, values: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The outcomes that fail at the shortest stride at which any does."""
    for stride in _STRIDES:
        left, middle, right = slice(-2 * stride), slice(stride, -stride), slice(2 * stride, None)
        share = (outcomes[middle] - outcomes[left]) / (outcomes[right] - outcomes[left])
        chords = (1 - share) * values[left] + share * values[right]
        if (fails := chords - values[middle] > noise[middle]).any():
            return outcomes[middle][fails]
    return outcomes[:0]


@eqx.filter_jit
def _best_lottery(problem: Problem, utility: Utility, claimed: Any, stakes: Any) -> Array:
    def staking(is_chosen: Array) -> Array:
        """The stake at one return, paid for evenly by all others."""
        # An outcome and its payout are each other's `outcome`.
        payout = problem.outcome(stakes)
        lowest, highest = (
            jnp.where(is_chosen, payout, x) for x in (problem.lowest, problem.highest)
        )
        return problem._replace(lowest=lowest, highest=highest).project(claimed)

    payouts = jax.vmap(staking)(jnp.eye(len(stakes), dtype=bool))
    expected = jnp.vectorize(utility)(problem.outcome(payouts)) @ problem.probabilities
    is_fair = jnp.abs((payouts - problem.returns) @ problem.probabilities) < _ROUNDING
    return payouts[jnp.argmax(jnp.where(is_fair & jnp.isfinite(expected), expected, -jnp.inf))]
