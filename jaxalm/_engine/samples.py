"""Each statistic's measure on every path of a job."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    AbstractPlan,
    AbstractStrategy,
    Scalar,
    Scenario,
    split_series,
    unwrapped,
    with_gradient_of,
)
from .blocks import EachPath, map_blocks
from .design import MARKET, Design
from .job import Job
from .measures import path_measures
from .path import run_path
from .precision import PathDraws
from .settings import Method
from .statistics import Statistic
from .summaries import utility_terms
from .survival import has_survival, survival_ruin
from .tilting import fit_tilt, time_basis
from .world import World, make_world

Variations = Mapping[str, Array] | None

_PILOT_BLOCK = 256
_MOST_PILOT_BLOCKS = 4
_PATHS_PER_PILOT_PATH = 16
_PILOT_STREAM = np.array([2**31, 0], np.uint32)


class Request(NamedTuple):
    """The arguments of `estimate`."""

    design: Design
    job: Job
    key: Array
    first_path: Array | np.ndarray
    risk_aversion: Scalar
    variations: Variations = None
    shocks: Array | None = None


class Sample(NamedTuple):
    """Paths are on the last axis, and the settings of variations on the first."""

    values: Array
    log_weights: Array | None = None


def draw_samples(request: Request) -> tuple[tuple[Sample, ...], PathDraws | None]:
    """A sample for each statistic, and the draws that its paths took, if they took any."""
    design, job = request.design, request.job
    may_tilt = job.tilted and request.shocks is None and design.market.factors > 0
    tilted = [each for each in job.statistics if may_tilt and each.is_equivalent]
    names = sorted({each.measure for each in job.statistics if each not in tilted})
    values, draws = _plain(request, names)
    samples = (
        _tilted(request, each) if each in tilted else Sample(values[each.measure])
        for each in job.statistics
    )
    return tuple(samples), draws


def planned_shares(request: Request, setting: Mapping[str, Array]) -> Array | None:
    """A member's premiums as planned, on which a certainty-equivalent return is earned."""
    strategy = request.design.replace(setting).strategy
    if not isinstance(strategy, AbstractPlan):
        return None
    return strategy._contributions(request.job.method.saving_clock).shares


def world_measures(
    strategy: AbstractStrategy, world: World, method: Method, risk_aversion: Scalar
) -> dict[str, Callable[[], Array]]:
    """Every measure of one path, to be computed on call."""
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


def _plain(request: Request, names: list[str]) -> tuple[dict[str, Array], PathDraws | None]:
    job, method = request.job, request.job.method
    drawn = unwrapped(request.design.market)._drawn

    def measured(inputs: Any, each_path: EachPath) -> dict[str, Array]:
        design, variations, risk_aversion = inputs

        def series_of(shocks: Array, draws: Array) -> Scenario:
            return split_series(make_world(design.market, shocks, draws, method).scenario)[0]

        def measure(values: Any, shocks: Array, draws: Array, series: Any) -> dict[str, Array]:
            market, strategy = design.replace(values)
            world = make_world(market, shocks, draws, method)
            if series is not None:
                world = dataclasses.replace(world, stored=eqx.combine(series, world.scenario))
            found = world_measures(strategy, world, method, risk_aversion)
            return {name: found[name]() for name in names}

        if not variations:
            return each_path(functools.partial(measure, {}), None)
        # Settings that leave the market alone share one scenario. Their loop stays outside vmap,
        # which would transpose that scenario for each of them.
        is_shared = not any(name.startswith(MARKET) for name in variations)
        series = each_path(series_of) if is_shared and not design.market._feeds_back else None
        return jax.lax.map(lambda x: each_path(functools.partial(measure, x), series), variations)

    def on_block(inputs: Any, each_path: EachPath) -> tuple[dict[str, Array], Array | None]:
        index = None if drawn is None else each_path(lambda _, draws: drawn.number(draws[0]))
        return measured(inputs, each_path) if names else {}, index

    if not names and drawn is None:
        return {}, None
    inputs = (request.design, request.variations, request.risk_aversion)
    where = (job.layout, request.key, request.first_path, request.shocks)
    values, index = map_blocks(on_block, inputs, *where)
    return values, None if drawn is None else PathDraws(index, drawn.size, drawn.worth)


def _tilted(request: Request, statistic: Statistic) -> Sample:
    job, variations = request.job, request.variations
    frozen = _frozen(request)
    if not variations or job.shared_tilt:
        tilts = _fitted(frozen, statistic, {})
    else:
        tilts = jax.lax.map(functools.partial(_fitted, frozen, statistic), frozen.variations)

    def on_block(inputs: Any, each_path: EachPath) -> Sample:
        design, variations, risk_aversion, tilts = inputs

        def sample(values: Any, tilt: Array) -> Sample:
            on_path = _on_tilted_path(design.replace(values), job, statistic, risk_aversion, tilt)
            return each_path(on_path)[0]

        if not variations:
            return sample({}, tilts)
        if job.shared_tilt:
            return jax.lax.map(lambda values: sample(values, tilts), variations)
        return jax.lax.map(lambda each: sample(*each), (variations, tilts))

    inputs = (request.design, variations, request.risk_aversion, tilts)
    return map_blocks(on_block, inputs, job.layout, request.key, request.first_path)


def _fitted(request: Request, statistic: Statistic, values: Any) -> Array:
    """The tilt for one setting, from paths of its own that are the same on any device."""
    design, job, risk_aversion = request.design.replace(values), request.job, request.risk_aversion
    blocks = job.layout.paths // (_PATHS_PER_PILOT_PATH * _PILOT_BLOCK)
    blocks = min(max(blocks, 1), _MOST_PILOT_BLOCKS)
    layout = dataclasses.replace(
        job.layout,
        paths=blocks * _PILOT_BLOCK,
        sampling="antithetic",
        unit=2,
        block=_PILOT_BLOCK,
        blocks=blocks,
        devices=job.layout.devices[:1],
    )

    def on_block(inputs: Any, each_path: EachPath) -> tuple[Sample, Array]:
        return each_path(_on_tilted_path(inputs[0], job, statistic, *inputs[1:]))

    def pilot(tilt: Array) -> tuple[Array, Array]:
        where = (layout, request.key ^ _PILOT_STREAM, jnp.zeros((), jnp.uint32))
        sample, drivers = map_blocks(on_block, (design, risk_aversion, tilt), *where)
        terms, power = utility_terms(statistic, sample.values, risk_aversion)
        return power * terms + sample.log_weights, drivers

    return fit_tilt(pilot, (design.market.factors, len(time_basis(job.method))))


def _on_tilted_path(
    design: Design, job: Job, statistic: Statistic, risk_aversion: Scalar, tilt: Array
) -> Callable[[Array, Array], tuple[Sample, Array]]:
    method, basis = job.method, jnp.asarray(time_basis(job.method), float)
    market, by_step = _frozen(unwrapped(design.market)), tilt @ basis

    def on_path(shocks: Array, draws: Array) -> tuple[Sample, Array]:
        shocks, drivers, log_weight = market._tilted(shocks, by_step, method.clock)
        world = make_world(design.market, shocks, draws, method)
        value = world_measures(design.strategy, world, method, risk_aversion)[statistic.measure]()
        return Sample(value, log_weight), drivers @ basis.T

    return on_path


def _frozen(tree: Any) -> Any:
    return jax.tree.map(lambda x: jax.lax.stop_gradient(x) if eqx.is_array(x) else x, tree)
