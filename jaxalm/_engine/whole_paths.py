"""Whole paths, for charts and for users' own statistics."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Unpack

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    AbstractMarket,
    AbstractPlan,
    AbstractStrategy,
    Clock,
    InputError,
    check_choice,
    compiled,
    reserve_ratio_of,
    to_numpy,
)
from .batches import running
from .blocks import map_paths
from .design import Design
from .estimation import check_design
from .job import Job, make_job, make_key
from .path import run_path
from .settings import Options, settle
from .world import make_world

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

MAX_STORED_VALUES = 50_000_000


class Trajectories(eqx.Module):
    """Arrays of shape (paths, steps) by name: `paths["wealth"]`.

    Every run has `wealth`, `growth`, `equity_share`, `safe_rate`, `equity_return`, `bond_return`
    and `cash_return`. Where they exist there are also `log_reserve`, `reserve_ratio`,
    `declaration`, `inflation`, `price_index`, `real_wealth` and the strategy's extras. Levels are
    those at the end of a step; wealth is a multiple of all premiums.
    """

    _series: dict[str, Array]
    clock: Clock = eqx.field(static=True)

    def __getitem__(self, name: str) -> Array:
        try:
            check_choice("series", name, self._series)
        except InputError as error:
            raise KeyError(str(error)) from None
        return self._series[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    @property
    def times(self) -> np.ndarray:
        """The end of each step, in years."""
        return np.arange(1, self.clock.steps + 1) * self.clock.step_length

    def to_xarray(self) -> "xr.Dataset":
        """A dataset over the dimensions `path` and `time`."""
        import xarray as xr

        variables = {name: (("path", "time"), np.asarray(x)) for name, x in self._series.items()}
        return xr.Dataset(variables, coords={"time": ("time", self.times, {"units": "year"})})

    def to_pandas(self) -> "pd.DataFrame":
        """One row for each path and time."""
        return self.to_xarray().to_dataframe()

    def __repr__(self) -> str:
        paths, steps = self._series["growth"].shape[-2:]
        return f"Trajectories({paths:,} paths of {steps:,} steps: {', '.join(self._series)})"


def trajectories(
    market: AbstractMarket, strategy: AbstractStrategy, **options: Unpack[Options]
) -> Trajectories:
    """Every step of every path. With the same options, these are the paths `simulate` runs.

    Args:
        options: See `Options`. Here `paths` is 1,000 by default.
    """
    design, settings = Design(market, strategy), settle(market, strategy, {"paths": 1000} | options)
    clock = settings.method.clock
    if settings.paths * clock.steps > MAX_STORED_VALUES:
        raise InputError(
            f"paths = {settings.paths:,} is too many to keep: give at most "
            f"{MAX_STORED_VALUES // clock.steps:,} for {clock.steps:,} steps. "
            "`simulate` takes more."
        )
    with running(settings):
        check_design(design, settings.method)
        job = make_job(design, settings.method, (), settings.paths)
        series = to_numpy(_run(design, job, make_key(settings.seed)))
    return Trajectories({name: x[: settings.paths] for name, x in series.items()}, clock)


@compiled
def _run(design: Design, job: Job, key: Array) -> dict[str, Array]:
    def on_path(design: Design, shocks: Array, draws: Array) -> dict[str, Array]:
        world = make_world(design.market, shocks, draws, job.method).holding(design.strategy)
        path, steps = run_path(design.strategy, world, job.method), job.method.saving_clock.steps
        scenario = jax.tree.map(lambda x: x[:steps] if jnp.ndim(x) else x, world.scenario)
        outcomes, returns = path.outcomes, scenario.returns
        series: dict[str, Any] = {
            "wealth": path._wealth,
            "growth": outcomes.growth,
            "equity_share": outcomes.equity_share,
            "safe_rate": scenario.safe_rate,
            "equity_return": returns.equity,
            "bond_return": returns.bond,
            "cash_return": returns.cash,
        }
        if outcomes.declaration is not None:
            series["declaration"] = outcomes.declaration
        if outcomes.log_reserve is not None:
            series["log_reserve"] = outcomes.log_reserve
            series["reserve_ratio"] = reserve_ratio_of(outcomes.log_reserve)
        series |= {name: x for name, x in outcomes.extras.items() if jnp.ndim(x) == 1}
        if path.inflation is not None:
            index = jnp.exp(jnp.cumsum(path.inflation))
            series |= {"inflation": path.inflation, "price_index": index}
            series.setdefault("real_wealth", series["wealth"] / index)
        series = {name: jnp.broadcast_to(x, steps) for name, x in series.items()}
        if isinstance(design.strategy, AbstractPlan):
            return dict(design.strategy._series(path, series, job.method.clock))
        return series

    series = map_paths(on_path, design, job.layout, key, jnp.zeros((), jnp.uint32))
    return {name: x.T for name, x in series.items()}
