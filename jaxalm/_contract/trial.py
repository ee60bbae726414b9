"""The small run that all checks share."""

import dataclasses
import functools
from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._engine import Design, Method, Options, calm_world, own_draws, run_path, settle, simulate

_FIRST_STEPS = 13
_MOST_OWN_MEASURES = 4


@dataclasses.dataclass(frozen=True)
class Trial:
    design: Design
    options: Options
    asked: Sequence[str] = ()

    @functools.cached_property
    def method(self) -> Method:
        return settle(*self.design, self.options).method

    @functools.cached_property
    def statistics(self) -> tuple[str, ...]:
        """Those asked for, or else the mean return and the strategy's first own measures."""

        def own_measures(design: Design) -> list[str]:
            path = run_path(design.strategy, calm_world(*design, self.method), self.method)
            return list(design.strategy.measures(path))[:_MOST_OWN_MEASURES]

        return (*self.asked,) or ("mean_return", *eqx.filter_eval_shape(own_measures, self.design))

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
