"""Other histories, pieced together from blocks of the one that happened."""

import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from .._core import (
    AbstractMarket,
    AbstractSteppedMarket,
    Assumptions,
    Clock,
    InputError,
    Scalar,
    Scenario,
    Stepper,
    Tilted,
    Weights,
    log_return,
    parameter,
    split_series,
)
from .crises import with_crises
from .historical import Historical
from .tilted_dates import tilted_dates

_WITHIN: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}
# A shock on either side of any limit for a jump.
_SURE = 10.0
# Steps times dates, in the table that tilting needs.
_LARGEST_TABLE = 2**24
_LEAST_SPREAD = 1e-6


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

    @property
    def _weights(self) -> Weights | None:
        return self.history._weights

    def _holding(self, weights: Weights) -> AbstractMarket:
        return eqx.tree_at(lambda outer: outer.history, self, self.history._holding(weights))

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
        ranks, chance = _rank(shocks[:2, : clock.steps]), self._jump_chance(clock)
        dates, jumps, weight = with_crises(ranks, self._excess(clock), chance, clock)
        return self._leading_to(dates, jumps, shocks), weight

    def _tilted(self, shocks: Array, tilt: Array, clock: Clock) -> Tilted:
        """Shifted shocks would only favour early or late dates, so this tilts by their returns."""
        if not self._has_crises or clock.steps * self.history.max_steps > _LARGEST_TABLE:
            return super()._tilted(shocks, tilt, clock)
        excess, chance = self._excess(clock), self._jump_chance(clock)
        scores = (excess - excess.mean()) / jnp.maximum(excess.std(), _LEAST_SPREAD)
        dates, jumps, log_weight = tilted_dates(_rank(shocks[:2]), scores, tilt[0], chance)
        drivers = jnp.zeros_like(shocks).at[0].set(scores[dates])
        return Tilted(self._leading_to(dates, jumps, shocks), drivers, log_weight)

    def _excess(self, clock: Clock) -> Array:
        return log_return(self.history.equity_returns) - self.history.safe_rates * clock.step_length

    def _leading_to(self, dates: Array, jumps: Array, shocks: Array) -> Array:
        """The shocks, with the first steps' replaced by those that give these dates."""
        size = self.history.max_steps
        middles = jax.scipy.special.ndtri((jnp.arange(size) + 0.5) / size)
        chosen = jnp.stack([middles.at[dates].get(**_WITHIN), jnp.where(jumps, -_SURE, _SURE)])
        return shocks.at[:2, : len(dates)].set(chosen)


def _rank(shock: Array) -> Array:
    return 0.5 + jax.lax.erf(shock * math.sqrt(0.5)) / 2
