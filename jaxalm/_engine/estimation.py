"""The compiled core: from a design and a key to estimates."""

import functools
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    AbstractStrategy,
    InputError,
    Outlook,
    Scalar,
    compiled,
    is_concrete,
    to_numpy,
)
from .design import Design
from .forward import forward_if_few
from .job import Job
from .path import opening_outlook
from .precision import Estimate, Finding, PathDraws
from .samples import Request, Sample, draw_samples, planned_shares, world_measures
from .settings import Method
from .statistics import Statistic, parse_statistic
from .summaries import Summary, finding_of, summary_of
from .world import calm_world

_T = TypeVar("_T")
_LEAST_FOR_A_LOOP = 4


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
            "ruin_estimator = 'survival' needs a strategy that declares in advance, in resampled "
            "history or a market that gives its `equity_noise`. Use 'count'."
        )
    return statistics


def available_measures(design: Design, method: Method) -> tuple[str, ...]:
    # Tracing through jit is cached, where eval_shape alone would trace on every call.
    return eqx.filter_eval_shape(_measure_names, design, method)


@eqx.filter_jit
def _measure_names(design: Design, method: Method) -> tuple[str, ...]:
    return tuple(world_measures(design.strategy, calm_world(*design, method), method, 1.0))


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


def find(request: Request) -> tuple[Finding, ...]:
    """The job's statistics. With variations each has one value for each setting."""
    if request.variations or not is_concrete(request) or jax.default_backend() != "cpu":
        return _find_compiled(request)
    # Compiling the summaries would take as long as compiling the paths, so NumPy does them.
    with jax.core.eval_context():
        samples, draws, shares = to_numpy(_sampled(request))
        unit, aversion = request.job.layout.unit, to_numpy(request.risk_aversion)

        def found(statistic: Statistic, sample: Sample) -> Finding:
            terms = (unit, request.job.method, aversion, shares, sample.log_weights)
            summary = summary_of(statistic, sample.values, *terms)
            return finding_of(summary, sample.values, unit, draws)

        with np.errstate(all="ignore"):
            return tuple(map(found, request.job.statistics, samples))


@compiled
def _sampled(request: Request) -> tuple[tuple[Sample, ...], PathDraws | None, Array | None]:
    return (*draw_samples(request), planned_shares(request, {}))


@compiled
def _find_compiled(request: Request) -> tuple[Finding, ...]:
    return forward_if_few(_find, request)


def estimate(
    design: Design,
    job: Job,
    key: Array,
    first_path: Any,
    risk_aversion: Scalar,
    variations: Mapping[str, Array] | None = None,
    shocks: Array | None = None,
) -> tuple[Estimate, ...]:
    """What `find` finds, as values and standard errors."""
    request = Request(design, job, key, first_path, risk_aversion, variations, shocks)
    return tuple(found.estimate for found in find(request))


def _find(request: Request) -> tuple[Finding, ...]:
    samples, draws = draw_samples(request)

    def assessed(summary: Summary, sample: Sample) -> Finding:
        return finding_of(summary, sample.values, request.job.layout.unit, draws)

    return in_each_setting(request, samples, assessed)


def in_each_setting(
    request: Request, samples: tuple[Sample, ...], keep: Callable[[Summary, Sample], _T]
) -> tuple[_T, ...]:
    """What is kept of each statistic's summary."""
    job = request.job

    def in_setting(samples: tuple[Sample, ...], setting: Any) -> tuple[_T, ...]:
        shares = planned_shares(request, setting)
        terms = (job.layout.unit, job.method, request.risk_aversion, shares)

        def kept_of(statistic: Statistic, sample: Sample) -> _T:
            return keep(summary_of(statistic, sample.values, *terms, sample.log_weights), sample)

        return _each(kept_of, job.statistics, samples)

    if not request.variations:
        return in_setting(samples, {})
    return jax.lax.map(lambda each: in_setting(*each), (samples, request.variations))


def _each(
    function: Callable[[Statistic, Sample], _T],
    statistics: tuple[Statistic, ...],
    samples: tuple[Sample, ...],
) -> tuple[_T, ...]:
    """Many measures under the same summary go through one loop, which is compiled only once."""
    alike: dict[Any, list[int]] = {}
    for index, x in enumerate(statistics):
        is_apart = x.measure == "ruin" or samples[index].log_weights is not None
        alike.setdefault(index if is_apart else (x.summary, x.level), []).append(index)
    found: dict[int, _T] = {}
    for group in alike.values():
        if len(group) < _LEAST_FOR_A_LOOP:
            found |= {index: function(statistics[index], samples[index]) for index in group}
            continue
        stacked = Sample(jnp.stack([samples[index].values for index in group]))
        rows = jax.lax.map(functools.partial(function, statistics[group[0]]), stacked)
        found |= {x: jax.tree.map(operator.itemgetter(row), rows) for row, x in enumerate(group)}
    return tuple(found[index] for index in range(len(statistics)))
