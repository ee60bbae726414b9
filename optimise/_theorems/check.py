"""A numerical check of the optimality theorems of Deprez, Furrer and Gerber (2001), section 7."""

import dataclasses
import itertools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxalm._core import (
    InputError,
    NumericalError,
    check_choice,
    check_count,
    claim_cores,
    format_html,
)
from jaxalm.participation import LognormalReturns, SampledReturns, fair_rule
from jaxalm.participation import _first_root as first_root

from .concavity import find_flaw
from .search import Problem, search, slopes
from .utility import Utility, make_utility

THEOREMS = ("fund", "members", "constant")
# In rates: a ten-thousandth of a basis point. Rounding stays far below it.
_TOLERANCE = 1e-8
_MOST_NODES = 1000
_USUAL_NODES = 201


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class TheoremCheck:
    """What a free search found, beside what the theorem claims.

    Attributes:
        verdict: "confirmed" if the utility is concave, every start ended at the claimed payout and
            the proof's inequalities held; "rejected" if some payout beats it; otherwise
            "not_converged".
        distance: The largest difference from the claimed payout, over all nodes and starts.
        utility_gap: The best payout found less the claimed one, as a certainty-equivalent rate.
        violation: The most by which an inequality of the proof fails at any node, for any of the
            starting and final payouts, relative to the size of its terms.
        steps: The most that a start took.
        returns, probabilities: The grid.
        claimed: The theorem's payout at each node.
        starts, found: Where each search began and ended, (starts, nodes). If a utility of your own
            is not concave, the first is a lottery that stakes on one return.
    """

    verdict: str
    distance: float
    utility_gap: float
    violation: float
    steps: int
    returns: np.ndarray
    probabilities: np.ndarray
    claimed: np.ndarray
    starts: np.ndarray
    found: np.ndarray

    def __repr__(self) -> str:
        return (
            f"TheoremCheck({self.verdict}: distance={self.distance:.1e}, "
            f"utility_gap={self.utility_gap:.1e}, violation={self.violation:.1e})"
        )

    def _repr_html_(self) -> str:
        figures = {name: getattr(self, name) for name in ("distance", "utility_gap", "violation")}
        rows = [[name, f"{value:.1e}"] for name, value in figures.items()]
        return format_html(["verdict", self.verdict], rows)


def check_theorem(
    theorem: str,
    returns: LognormalReturns | SampledReturns,
    minimum_rate: float,
    *,
    utility: str | Utility = "crra",
    risk_aversion: float = 3.0,
    starts: int = 8,
    seed: int = 0,
) -> TheoremCheck:
    """Search all payouts Z(Y) from random starts, and see whether the claimed one is the best.

        "fund"      E[u(Y - Z)] under Z ≥ i, E[Z] = μ* (eq. 17)        claim: variant 5
        "members"   E[u(Z)] with also Z ≤ max(Y, i) (eq. 24)           claim: variant 3
        "constant"  E[u(Z)] under eq. 17 alone                         claim: Z = μ*

    Args:
        returns: Lognormal ones are put on a quadrature grid. Samples are their own grid; more than
            1,000 are merged with their neighbours, which keeps the mean.
        utility: "crra" in 1 + x, "cara" in x, or any increasing JAX function of one rate x.
            Yours is examined at all outcomes that a fair payout can reach. If it is not concave
            there, the claim is rejected, or the utility refused if no lottery is found to win.
        risk_aversion: Of the first two. A negative one is convex, and the claim then fails.
    """
    check_choice("theorem", theorem, THEOREMS)
    check_count("starts", starts, 1, 1000)
    check_count("seed", seed, 0, 2**32 - 1)
    function = make_utility(utility, risk_aversion)
    grid = _grid(returns, minimum_rate)
    problem, claimed, pivot = _claim(theorem, grid, minimum_rate)
    nodes = len(claimed)
    guesses = grid.mean + grid.std * np.random.default_rng(seed).standard_normal((starts, nodes))
    claim_cores()
    with jax.enable_x64():
        flaw = find_flaw(problem, function, claimed, pivot) if callable(utility) else None
        wide = _widened(problem)
        first, found, steps = map(np.array, search(wide, function, _padded(guesses)))
        if flaw is not None:
            # A search that a bend sends astray, or beyond all numbers, has found nothing.
            found = np.where(np.isfinite(found).all(axis=1, keepdims=True), found, first)
            first[0] = found[0] = _padded(flaw.lottery)
        payouts = np.concatenate([found, first])
        gaps, violation = map(
            np.asarray, _compare(wide, function, payouts, _padded(claimed), pivot)
        )
    first, found = first[:, :nodes], found[:, :nodes]
    distance, gap = np.max(np.abs(found - claimed)), np.max(gaps)
    if flaw is not None and not gap > _TOLERANCE:
        raise InputError(
            f"utility is not valid: it is not concave at {flaw.outcome:g}, and the theorem needs "
            f"one that is concave from {flaw.reach[0]:.3g} to {flaw.reach[1]:.3g}, as far as a "
            "fair payout can reach."
        )
    if not np.isfinite([distance, gap, violation]).all():
        raise NumericalError(
            "The utility or its slope is not finite and positive on all of the grid. Give a "
            "utility that increases everywhere, or a lower risk aversion."
        )
    verdict = "confirmed" if max(distance, violation) <= _TOLERANCE else "not_converged"
    return TheoremCheck(
        verdict="rejected" if gap > _TOLERANCE else verdict,
        distance=float(distance),
        utility_gap=float(gap),
        violation=float(violation),
        steps=int(steps.max()),
        returns=np.asarray(problem.returns),
        probabilities=np.asarray(problem.probabilities),
        claimed=claimed,
        starts=first,
        found=found,
    )


def _grid(returns: LognormalReturns | SampledReturns, minimum_rate: float) -> SampledReturns:
    """Sorted nodes of positive probability."""
    if np.ndim(fair_rule("proportional", returns, minimum_rate).factor):
        raise InputError("The check takes one distribution and one minimum_rate, not arrays.")
    if isinstance(returns, LognormalReturns):
        return returns.quadrature()
    order = np.argsort(returns.values)
    values, weights = np.asarray(returns.values)[order], np.asarray(returns.probabilities)[order]
    values, weights = values[weights > 0], weights[weights > 0]
    firsts = np.unique(np.arange(_MOST_NODES) * len(values) // _MOST_NODES)
    merged = np.add.reduceat(weights, firsts)
    return SampledReturns(np.add.reduceat(weights * values, firsts) / merged, weights=merged)


def _widened(problem: Problem) -> Problem:
    """With weightless copies of the last node, so that short grids share a compiled search."""
    returns, lowest, highest = map(_padded, (problem.returns, problem.lowest, problem.highest))
    probabilities: Any = np.pad(problem.probabilities, (0, len(returns) - len(problem.returns)))
    return Problem(returns, probabilities, lowest, highest, problem.for_fund)


def _padded(values: Any) -> Any:
    spare = max(_USUAL_NODES - values.shape[-1], 0)
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, spare)], "edge")


def _claim(
    theorem: str, grid: SampledReturns, minimum_rate: float
) -> tuple[Problem, np.ndarray, np.ndarray]:
    """The problem, its claimed solution, and the outcome whose slope the proof uses."""
    values = np.asarray(grid.values)
    lowest, highest = np.full_like(values, minimum_rate), np.full_like(values, np.inf)
    claimed: Any
    pivot: Any
    if theorem == "fund":
        rule = fair_rule("fair-threshold", grid, minimum_rate)
        claimed, pivot = rule.credited(values), rule.threshold - minimum_rate
    elif theorem == "members":
        rule = fair_rule("fair-cap", grid, minimum_rate)
        claimed, pivot, highest = rule.credited(values), rule.cap, np.maximum(values, minimum_rate)
    else:
        claimed, pivot = np.full_like(values, grid.mean), grid.mean
    parts = (values, grid.probabilities, lowest, highest, theorem == "fund")
    return Problem(*jax.tree.map(np.asarray, parts)), np.asarray(claimed), np.asarray(pivot)


@eqx.filter_jit
def _compare(
    problem: Problem, utility: Utility, payouts: Any, claimed: Any, pivot: Any
) -> tuple[Array, Array]:
    """Each payout's gain over the claim, and the worst failure of inequality 21 or 26."""
    value_of = jnp.vectorize(utility)
    outcomes, best = problem.outcome(payouts), problem.outcome(claimed)
    every = jnp.vstack([best, outcomes])
    expected = value_of(every) @ problem.probabilities
    equivalents = first_root(lambda sure: expected - value_of(sure), every.min(), every.max())
    chain = (
        value_of(outcomes),
        value_of(best) + slopes(utility, best) * (outcomes - best),
        value_of(best) + slopes(utility, pivot) * (outcomes - best),
    )
    failures = [
        jnp.where(left > right, (left - right) / (1 + jnp.abs(left) + jnp.abs(right)), 0)
        for left, right in itertools.pairwise(chain)
    ]
    return equivalents[1:] - equivalents[0], jnp.max(jnp.stack(failures))
