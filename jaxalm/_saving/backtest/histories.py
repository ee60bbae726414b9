"""What a backtest needs from the engine: a whole history, and contracts that start within it."""

import dataclasses
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from ..._core import AbstractReserveStrategy, AbstractStrategy, Clock, reserve_ratio_of
from ..._engine import (
    Design,
    Job,
    Method,
    World,
    make_world,
    map_paths,
    path_measures,
    run_path,
)
from ..constant_mix import ConstantMix

# Statistics of the whole history, each with the measure behind it.
_FIGURES = {
    "mean_return": "return",
    "real_mean_return": "real_return",
    "path_volatility": "path_volatility",
    "max_drawdown": "max_drawdown",
    "max_recovery_months": "max_recovery_months",
    **{
        f"{summary}_{name}": name if summary == "mean" else f"{summary}_{name}"
        for name in ("reserve_ratio", "equity_share", "declaration")
        for summary in ("min", "mean", "max")
    },
    "required_reserve_ratio": "required_reserve_ratio",
}


class Contract(NamedTuple):
    plan: str
    steps: int


class Histories(NamedTuple):
    """Arrays with one history for each position of the last axis.

    Attributes:
        figures: In the order of `_FIGURES`, as far as the strategy has them.
        series: Over steps.
        restarted: Final wealth by starting step, if contracts do not share one fund.
        invested: The share of a premium that the premium charge leaves.
    """

    figures: tuple[dict[str, Array], ...]
    series: dict[str, Array]
    restarted: dict[Contract, Array]
    invested: Array


def is_shared_fund(strategy: AbstractStrategy) -> bool:
    """Whether all savers earn the same in a step, whenever they joined."""
    return isinstance(strategy, AbstractReserveStrategy | ConstantMix)


@eqx.filter_jit
def run_histories(
    design: Design, job: Job, key: Any, contracts: tuple[Contract, ...], *, in_full: bool
) -> Histories:
    """Only `in_full` are all series kept; else just those that contracts are valued from."""

    def on_path(design: Design, shocks: Array, draws: Array) -> Histories:
        strategy, world = design.strategy, make_world(design.market, shocks, draws, job.method)
        path = run_path(strategy, world, job.method)
        own: dict[str, Any] = dict(strategy.measures(path))
        outcomes, found = path.outcomes, path_measures(path, own)
        series: dict[str, Any] = {"growth": outcomes.growth, "inflation": path.inflation}
        if in_full:
            series |= {"wealth": path._wealth, "equity_share": outcomes.equity_share}
            series["declaration"] = outcomes.declaration
            if outcomes.log_reserve is not None:
                series["reserve_ratio"] = reserve_ratio_of(outcomes.log_reserve)
        return Histories(
            # JAX sorts a dictionary's keys, but keeps the order of a tuple.
            tuple({name: found[x]()} for name, x in _FIGURES.items() if x in found),
            {name: x for name, x in series.items() if x is not None},
            {contract: _restart(strategy, world, job.method, contract) for contract in contracts},
            jnp.asarray(1.0 if path._charges.premium is None else 1 - path._charges.premium),
        )

    return map_paths(on_path, design, job.layout, key, jnp.zeros((), jnp.uint32))


def _restart(strategy: AbstractStrategy, world: World, whole: Method, contract: Contract) -> Array:
    """The final wealth of a contract of its own from each possible starting step."""
    clock = Clock(contract.steps, whole.clock.steps_per_year)
    method = dataclasses.replace(whole, clock=clock, plan=contract.plan)
    scenario = world.scenario

    def from_step(first: Array) -> Array:
        def cut(series: Array) -> Array:
            return jax.lax.dynamic_slice_in_dim(series, first, clock.steps)

        stored = jax.tree.map(cut, scenario)
        own = dataclasses.replace(world, stored=stored, clock=clock)
        return run_path(strategy, own, method)._ledger.nominal.wealth

    return jax.lax.map(from_step, jnp.arange(whole.clock.steps - clock.steps + 1))
