"""Other histories, pieced together from blocks of the one that happened."""

import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from .._core import (
    AbstractSteppedMarket,
    Assumptions,
    Clock,
    InputError,
    Scalar,
    Scenario,
    Stepper,
    log_return,
    parameter,
    split_series,
)
from .crises import with_crises
from .historical import Historical

_WITHIN: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}
# A shock on either side of any limit for a jump.
_SURE = 10.0


class Bootstrap(AbstractSteppedMarket):
    """The stationary block bootstrap of Politis and Romano (1994).

    A path starts at a random date and follows history, from its end round to its beginning. Before
    each step it jumps to a new random date with the probability that gives blocks their mean
    length. All series jump together, so they keep their dependence on each other.

    Attributes:
        history: What is resampled.
        block_years: The mean length of a block. One step or less draws every step on its own.
    """

    history: Historical
    block_years: Scalar = parameter(5.0, above=0, high=1000)

    def __check_init__(self) -> None:
        if not isinstance(self.history, Historical):
            raise InputError(f"history = {self.history!r} is not valid: give a Historical.")

    @property
    def factors(self) -> int:
        return 2

    @property
    def fixed_steps_per_year(self) -> int:
        return self.history.steps_per_year

    @property
    def has_jumps(self) -> bool:
        return True

    def assumptions(self) -> Assumptions:
        return self.history.assumptions()

    def _stepper(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Stepper:
        size, table = self.history.max_steps, split_series(self.history._at(slice(None)))
        limit = jax.scipy.special.ndtri(self._jump_chance(clock))

        def advance(previous: Array, shock: Array, other: Array) -> tuple[Array, Scenario]:
            landing = jnp.minimum(_rank(shock) * size, size - 1).astype(jnp.int32)
            following = jnp.where(previous == size - 1, 0, previous + 1)
            date = jnp.where((other < limit) | (previous < 0), landing, following)
            then = jax.tree.map(lambda x: x.at[date].get(**_WITHIN), table[0])
            return date, eqx.combine(then, table[1])

        return Stepper(advance, jnp.full((), -1, jnp.int32), shocks[1])

    def _jump_chance(self, clock: Clock) -> Array:
        return jnp.minimum(clock.step_length / jax.lax.stop_gradient(self.block_years), 1)

    @property
    def _has_crises(self) -> bool:
        # A user's own `scenario` may read the shocks in another way.
        return type(self).scenario is Bootstrap.scenario

    def _with_crises(self, shocks: Array, clock: Clock) -> tuple[Array, Array]:
        history, head = self.history, (slice(2), slice(clock.steps))
        excess = log_return(history.equity_returns) - history.safe_rates * clock.step_length
        ranks, chance = _rank(shocks[head]), self._jump_chance(clock)
        dates, jumps, weight = with_crises(ranks, excess, chance, clock)
        middles = jax.scipy.special.ndtri((jnp.arange(len(excess)) + 0.5) / len(excess))
        chosen = jnp.stack([middles.at[dates].get(**_WITHIN), jnp.where(jumps, -_SURE, _SURE)])
        return shocks.at[head].set(chosen), weight


def _rank(shock: Array) -> Array:
    return 0.5 + jax.lax.erf(shock * math.sqrt(0.5)) / 2
