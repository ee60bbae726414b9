"""The best payout on a grid, found from utility and constraints alone.

Nothing here knows the paper's variants: every node's payout is a variable of its own.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import optax
from jax import Array

from jaxalm.participation import _first_root as first_root

from .utility import Utility

_MOST_STEPS = 4000
_STANDSTILL = 1e-13
# The share of the way to the optimum that one step covers near it.
_STRIDE = 0.3
_LEAST_CURVATURE = 0.05
_LARGEST_LOG = 700.0
# A convex utility gambles without end. The search stops before that overflows.
_LARGEST_UTILITY = 1e100


class Problem(NamedTuple):
    """Maximise E[u(outcome)] over payouts from `lowest` to `highest` whose mean is E[Y].

    The outcome is what the fund keeps, Y - Z, if `for_fund`, and otherwise Z.
    """

    returns: Array
    probabilities: Array
    lowest: Array
    highest: Array
    for_fund: Array

    def outcome(self, payout: Array) -> Array:
        return jnp.where(self.for_fund, self.returns - payout, payout)

    def project(self, payout: Array) -> Array:
        """The nearest payout in mean square within the constraints: a shift, then the limits."""

        def shifted(shift: Array) -> Array:
            return jnp.clip(payout - shift, self.lowest, self.highest)

        def overspend(shift: Array) -> Array:
            return self.probabilities @ (shifted(shift) - self.returns)

        reach = jnp.max(jnp.abs(payout)) + jnp.max(jnp.abs(self.returns)) + 1
        return shifted(first_root(overspend, -reach, reach))


def slopes(utility: Utility, outcomes: Array) -> Array:
    """u' at each outcome."""
    return jnp.vectorize(jax.grad(utility))(outcomes)


@eqx.filter_jit
def search(problem: Problem, utility: Utility, starts: Array) -> tuple[Array, Array, Array]:
    """For each start: its nearest valid payout, the payout it ends at, and the steps it took."""
    centre = problem.probabilities @ problem.returns
    curvature = jax.grad(jax.grad(utility))(centre) / jax.grad(utility)(centre)
    optimiser = optax.sgd(_STRIDE / jnp.maximum(jnp.abs(curvature), _LEAST_CURVATURE))

    def descent(payout: Array) -> Array:
        # The gradient for each unit of probability, so that rare returns converge as fast as
        # common ones, and in logarithms, as marginal utility spans many powers of ten. Neither
        # moves an optimum, which depends only on the order of the nodes' marginal utilities.
        logs = jnp.log(slopes(utility, problem.outcome(payout)))
        return jnp.where(problem.for_fund, 1, -1) * jnp.clip(logs, -_LARGEST_LOG, _LARGEST_LOG)

    def advance(carry: tuple) -> tuple:
        payout, state, _, steps = carry
        updates, state = optimiser.update(descent(payout), state)
        moved = problem.project(optax.apply_updates(payout, updates))
        return moved, state, jnp.max(jnp.abs(moved - payout)), steps + 1

    def is_moving(carry: tuple) -> Array:
        payout, _, change, steps = carry
        highest = utility(jnp.max(problem.outcome(payout)))
        return (change > _STANDSTILL) & (steps < _MOST_STEPS) & (highest < _LARGEST_UTILITY)

    def from_start(start: Array) -> tuple[Array, Array, Array]:
        first = problem.project(start)
        carry: tuple = (first, optimiser.init(first), jnp.inf, 0)
        last, _, _, steps = jax.lax.while_loop(is_moving, advance, carry)
        return first, last, steps

    return jax.vmap(from_start)(starts)
