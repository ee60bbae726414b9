"""Other histories, pieced together from blocks of the one that happened."""

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from .._core import AbstractMarket, Assumptions, Clock, InputError, Scalar, Scenario, parameter
from .historical import Historical


class Bootstrap(AbstractMarket):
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

    def scenario(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Scenario:
        size = self.history.max_steps
        landings = jnp.minimum(jax.scipy.special.ndtr(shocks[0]) * size, size - 1).astype(jnp.int32)
        chance = jnp.minimum(clock.step_length / jax.lax.stop_gradient(self.block_years), 1)
        jumps = shocks[1] < jax.scipy.special.ndtri(chance)

        def advance(previous: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
            landing, jump = step
            date = jnp.where(jump, landing, jnp.where(previous == size - 1, 0, previous + 1))
            return date, date

        _, dates = jax.lax.scan(advance, landings[0] - 1, (landings, jumps))
        return self.history._at(dates)
