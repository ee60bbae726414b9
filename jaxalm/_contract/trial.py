"""The small run that all checks share."""

import dataclasses
import functools
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._engine import Design, Method, Options, own_draws, settle, simulate

_FIRST_STEPS = 13


@dataclasses.dataclass(frozen=True)
class Trial:
    design: Design
    options: Options
    statistics: Sequence[str] = ()

    @functools.cached_property
    def method(self) -> Method:
        return settle(*self.design, self.options).method

    def values(self, design: Design) -> Array:
        """The statistics of this design or a changed one."""
        result = simulate(*design, statistics=self.statistics, **self.options)
        return jnp.stack([result[name].value for name in self.statistics])

    def random_paths(self, paths: int) -> tuple[np.ndarray, np.ndarray]:
        """Each path's shocks and own draws."""
        market, strategy = self.design
        random = np.random.default_rng(self.options.get("seed", 0))
        draws = random.standard_normal((paths, own_draws(strategy)))
        if market._stored_paths:
            draws[:, 0] = np.arange(paths)
        return random.standard_normal((paths, market.factors, self.method.clock.steps)), draws


def some_steps(steps: int) -> np.ndarray:
    """The first ones, which cover every month of a year, and as many more up to the last."""
    spread = np.linspace(0, steps - 1, _FIRST_STEPS).round()
    return np.union1d(np.arange(min(_FIRST_STEPS, steps)), spread).astype(int)
