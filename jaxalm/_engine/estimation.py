"""The compiled core: from a design and a key to estimates."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    AbstractPlan,
    AbstractStrategy,
    InputError,
    Outlook,
    Scalar,
    Scenario,
    compiled,
    is_concrete,
    split_series,
    to_numpy,
    with_gradient_of,
)
from .blocks import EachPath, Layout, lay_out, map_blocks
from .design import MARKET, Design
from .forward import forward_if_few
from .measures import path_measures
from .path import opening_outlook, run_path
from .sampling import unit_size
from .settings import Method
from .statistics import Statistic, parse_statistic
from .summaries import Estimate, summarise
from .survival import has_survival, survival_ruin
from .world import World, calm_world, make_world, own_draws


@dataclasses.dataclass(frozen=True)
class Job:
    """All that is static in a call of `estimate`. Equal jobs share their compiled code."""

    method: Method
    statistics: tuple[Statistic, ...]
    layout: Layout


def make_job(
    design: Design, method: Method, statistics: tuple[Statistic, ...], paths: int, unit: int = 0
) -> Job:
    """A job of at least `paths` paths, in whole independent units."""
    unit = unit or unit_size(method.sampling, paths)
    shape = (design.market.factors, method.clock.steps, own_draws(design.strategy))
    return Job(method, statistics, lay_out(-(-paths // unit) * unit, method.sampling, unit, shape))


def make_key(seed: Any, stream: Any = 0) -> Any:
    """Streams of one seed are independent of each other. Users' simulations are stream 0."""
    if is_concrete(seed, stream):
        return np.array([stream, seed], np.uint32)
    return jnp.stack([jnp.asarray(stream, jnp.uint32), jnp.asarray(seed, jnp.uint32)])


def read_statistics(
    design: Design, method: Method, names: Iterable[str] | None
) -> tuple[Statistic, ...]:
    """The statistics that `names` ask for, or the strategy's usual ones."""
    measures, aliases = available_measures(design, method), design.strategy.aliases
    if names is None:
        names = design.strategy.default_statistics
        twins = [f"real_{name}" for name in names if name in ("mean_return", "std_return")]
        names = [*names, *(twins if "real_return" in measures else [])]
    names = list(dict.fromkeys([names] if isinstance(names, str) else names))
    if not names:
        raise InputError("statistics = [] is not valid: name at least one, such as 'mean_return'.")
    statistics = tuple(parse_statistic(name, measures, aliases) for name in names)
    lacks_survival = "ruin_probability" in names and "ruin" not in measures
    if method.ruin_estimator == "survival" and lacks_survival:
        raise InputError(
            "ruin_estimator = 'survival' needs a market with normal equity shocks and a strategy "
            "that declares in advance. Use 'count'."
        )
    return statistics


def available_measures(design: Design, method: Method) -> tuple[str, ...]:
    # Tracing through jit is cached, where eval_shape alone would trace on every call.
    return eqx.filter_eval_shape(_measure_names, design, method)


@eqx.filter_jit
def _measure_names(design: Design, method: Method) -> tuple[str, ...]:
    return tuple(_measures(design.strategy, calm_world(*design, method), method, 1.0))


def check_design(design: Design, method: Method) -> None:
    """Let the strategy refuse this market, if it looks and the values are known."""
    if is_concrete(design.market):
        design.market._check_horizon(method.clock)
    if type(design.strategy).check is not AbstractStrategy.check and is_concrete(design):
        with jax.core.eval_context(), jax.enable_x64():
            design.strategy.check(to_numpy(design_outlook(design, method)))


@eqx.filter_jit
def design_outlook(design: Design, method: Method) -> Outlook:
    """What the strategy knows before the first step of a calm path."""
    return opening_outlook(design.strategy, calm_world(*design, method), method)


@compiled
def estimate(
    design: Design,
    job: Job,
    key: Array,
    first_path: Any,
    risk_aversion: Scalar,
    variations: Mapping[str, Array] | None = None,
    shocks: Array | None = None,
) -> tuple[Estimate, ...]:
    """The job's statistics. With `variations` each has one value for each setting."""
    inputs = (design, job, key, first_path, risk_aversion, variations, shocks)
    return forward_if_few(lambda inputs: _estimate(*inputs), inputs)


def _estimate(
    design: Design,
    job: Job,
    key: Array,
    first_path: Array,
    risk_aversion: Scalar,
    variations: Mapping[str, Array] | None,
    shocks: Array | None,
) -> tuple[Estimate, ...]:
    method = job.method
    names = sorted({statistic.measure for statistic in job.statistics})

    def on_block(inputs: Any, each_path: EachPath) -> dict[str, Array]:
        design, variations, risk_aversion = inputs

        def series_of(shocks: Array, draws: Array) -> Scenario:
            return split_series(make_world(design.market, shocks, draws, method).scenario)[0]

        def measure(values: Any, shocks: Array, draws: Array, series: Any) -> dict[str, Array]:
            market, strategy = design.replace(values)
            world = make_world(market, shocks, draws, method)
            if series is not None:
                world = dataclasses.replace(world, stored=eqx.combine(series, world.scenario))
            found = _measures(strategy, world, method, risk_aversion)
            return {name: found[name]() for name in names}

        if not variations:
            return each_path(functools.partial(measure, {}), None)
        # Settings that leave the market alone share one scenario. Their loop stays outside vmap,
        # which would transpose that scenario for each of them.
        is_shared = not any(name.startswith(MARKET) for name in variations)
        series = each_path(series_of) if is_shared and not design.market._feeds_back else None
        return jax.lax.map(lambda x: each_path(functools.partial(measure, x), series), variations)

    def summarise_all(values: dict[str, Array], setting: Any) -> tuple[Estimate, ...]:
        unit, strategy = job.layout.unit, design.replace(setting).strategy
        shares = None
        if isinstance(strategy, AbstractPlan):
            shares = strategy._contributions(method.saving_clock).shares
        return tuple(
            summarise(statistic, values[statistic.measure], unit, method, risk_aversion, shares)
            for statistic in job.statistics
        )

    inputs = (design, variations, risk_aversion)
    values = map_blocks(on_block, inputs, job.layout, key, first_path, shocks)
    if not variations:
        return summarise_all(values, {})
    return jax.lax.map(lambda each: summarise_all(*each), (values, variations))


def _measures(
    strategy: AbstractStrategy, world: World, method: Method, risk_aversion: Scalar
) -> dict[str, Callable[[], Array]]:
    path = run_path(strategy, world, method, risk_aversion)
    found = path_measures(path, strategy.measures(path))
    if not has_survival(strategy, path):
        return found

    def smooth(inputs: tuple[AbstractStrategy, World]) -> Array:
        return survival_ruin(*inputs, method)

    def counted() -> Array:
        count = (found["solvency_margin"]() < 0).astype(float)
        return with_gradient_of(count, smooth, (strategy, world))

    by_survival = functools.partial(smooth, (strategy, world))
    return found | {"ruin": by_survival if method.ruin_estimator == "survival" else counted}
