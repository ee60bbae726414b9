"""The time grid."""

import dataclasses

import jax.numpy as jnp
from jax import Array


@dataclasses.dataclass(frozen=True)
class Clock:
    """The time grid of a simulation: `steps` equal steps, `steps_per_year` to the year."""

    steps: int
    steps_per_year: int

    @property
    def step_length(self) -> float:
        """In years."""
        return 1 / self.steps_per_year

    @property
    def years(self) -> float:
        return self.steps / self.steps_per_year


def terms(steps: int, steps_per_year: int) -> Array:
    """The years from the start of each step to the horizon."""
    return jnp.arange(steps, 0, -1) / steps_per_year
