"""The compiled core: from a design and a key to estimates."""

import functools
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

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
from .arrays import is_numpy, map_rows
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
# Beyond this, a compiled loop over the settings repays its compilation.
_MOST_NUMPY_SETTINGS = 32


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


class Drawn(NamedTuple):
    """All that the summaries need of the paths. `shares` are a member's premiums as planned."""

    samples: tuple[Sample, ...]
    draws: PathDraws | None
    shares: Array | None


def find(request: Request) -> tuple[Finding, ...]:
    """The job's statistics. With variations each has one value for each setting."""
    settings = max(map(len, (request.variations or {}).values()), default=1)
    is_small = settings <= _MOST_NUMPY_SETTINGS and jax.default_backend() == "cpu"
    if is_small and is_concrete(request):
        return in_numpy(_findings, request)
    return _find_compiled(request)


def in_numpy(summarise: Callable[[Request, Drawn], _T], request: Request) -> _T:
    """Compiling the summaries would take as long as compiling the paths, so NumPy does them."""
    with jax.core.eval_context():
        drawn, aversion = to_numpy((_sampled(request), request.risk_aversion))
        with np.errstate(all="ignore"):
            return summarise(request._replace(risk_aversion=aversion), drawn)


def _draw(request: Request) -> Drawn:
    shares_in, variations = functools.partial(planned_shares, request), request.variations
    shares = jax.lax.map(shares_in, variations) if variations else shares_in({})
    return Drawn(*draw_samples(request), shares)


_sampled = compiled(_draw)


@compiled
def _find_compiled(request: Request) -> tuple[Finding, ...]:
    return forward_if_few(lambda request: _findings(request, _draw(request)), request)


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


def _findings(request: Request, drawn: Drawn) -> tuple[Finding, ...]:
    def assessed(summary: Summary, sample: Sample) -> Finding:
        return finding_of(summary, sample.values, request.job.layout.unit, drawn.draws)

    return in_each_setting(request, drawn, assessed)


def in_each_setting(
    request: Request, drawn: Drawn, keep: Callable[[Summary, Sample], _T]
) -> tuple[_T, ...]:
    """What is kept of each statistic's summary."""
    job = request.job

    def in_setting(samples: tuple[Sample, ...], shares: Array | None) -> tuple[_T, ...]:
        terms = (job.layout.unit, job.method, request.risk_aversion, shares)

        def kept_of(statistic: Statistic, sample: Sample) -> _T:
            return keep(summary_of(statistic, sample.values, *terms, sample.log_weights), sample)

        if is_numpy(samples[0].values):
            return tuple(map(kept_of, job.statistics, samples))
        return _each(kept_of, job.statistics, samples)

    if not request.variations:
        return in_setting(drawn.samples, drawn.shares)
    return map_rows(lambda each: in_setting(*each), (drawn.samples, drawn.shares))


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
