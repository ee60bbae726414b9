"""Runs of any size, as equal batches whose estimates are pooled.

Only one batch's values for each path are ever in memory. A quantile is the mean of the batches'
quantiles; with batches this large, its bias is far below the standard error.
"""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import NumericalError, claim_cores, is_concrete, to_numpy
from .design import Design
from .estimation import find
from .job import make_job, make_key
from .overlap import allowing_for_overlap
from .precision import Estimate, Finding
from .samples import Request
from .sampling import NUMBERED, unit_size
from .settings import Settings
from .statistics import Statistic
from .tilting import EVEN_ENOUGH

Progress = Callable[[float], None]

_BATCH_PATHS = 2**20
# Long horizons get smaller batches, so that progress shows and Ctrl-C is heard.
_BATCH_PATH_STEPS = 2**29
_LEAST_BATCH_PATHS = 2**17
# Above this, the pilot would all but surely choose no tilt.
_SURELY_EVEN = 1.2 * EVEN_ENOUGH


@contextlib.contextmanager
def running(settings: Settings) -> Iterator[None]:
    """All cores, and the precision that the settings ask for."""
    claim_cores()
    with jax.enable_x64() if settings.float64 else contextlib.nullcontext():
        yield


def batch_size(settings: Settings) -> tuple[int, int, int]:
    """The number of batches, the paths in each, and the paths in an independent unit."""
    if settings.method.sampling == NUMBERED:
        # Equal batches could not use each path of a finite set exactly once.
        return 1, settings.paths, 1
    unit = unit_size(settings.method.sampling, settings.paths)
    most = np.clip(
        _BATCH_PATH_STEPS // settings.method.clock.steps, _LEAST_BATCH_PATHS, _BATCH_PATHS
    )
    batches = math.ceil(settings.paths / most)
    return batches, math.ceil(settings.paths / batches / unit) * unit, unit


def paths_run(settings: Settings) -> int:
    """The paths asked for, rounded up to equal batches of whole units."""
    return math.prod(batch_size(settings)[:2])


def run_batches(
    design: Design,
    settings: Settings,
    statistics: tuple[Statistic, ...],
    *,
    stream: int = 0,
    variations: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> tuple[tuple[Estimate, ...], int]:
    """The pooled estimates, and the number of paths behind them."""
    findings = find_in_batches(
        design, settings, statistics, stream=stream, variations=variations, progress=progress
    )
    return tuple(found.estimate for found in findings), paths_run(settings)


def requests(
    design: Design,
    settings: Settings,
    statistics: tuple[Statistic, ...],
    stream: int = 0,
    variations: Mapping[str, Any] | None = None,
) -> Iterator[Request]:
    """One for each batch."""
    batches, paths, unit = batch_size(settings)
    job = make_job(design, settings.method, statistics, paths, unit)
    key = make_key(settings.seed, stream)
    for batch in range(batches):
        first = np.array(batch * paths, np.uint32)
        yield Request(design, job, key, first, settings.risk_aversion, variations)


def find_in_batches(
    design: Design,
    settings: Settings,
    statistics: tuple[Statistic, ...],
    *,
    stream: int = 0,
    variations: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> tuple[Finding, ...]:
    """Plain paths come first where values are known, so that a tilt compiles only if needed."""
    batches = batch_size(settings)[0]
    parts: list[list[Finding]] = []
    uneven: tuple[Statistic, ...] = ()
    for request in requests(design, settings, statistics, stream, variations):
        is_plain = is_concrete(request)
        found = dict(zip(statistics, _find(request, tilted=not is_plain), strict=True))
        if is_plain and not parts and design.market.factors:
            uneven = tuple(x for x in found if x.is_equivalent and not _is_even(found[x]))
        for each in uneven:
            (found[each],) = _find(request, statistics=(each,))
        parts.append([found[each] for each in statistics])
        if progress is not None:
            progress(len(parts) / batches)
    return pool_batches(design, settings, statistics, parts)


def pool_batches(
    design: Design,
    settings: Settings,
    statistics: Sequence[Statistic],
    parts: Sequence[Sequence[Finding]],
) -> tuple[Finding, ...]:
    """A finding for each statistic, from those of each batch."""
    pooled = map(pool_findings, statistics, zip(*parts, strict=True))
    return tuple(allowing_for_overlap(x, design.market, paths_run(settings)) for x in pooled)


def _find(request: Request, **changes: Any) -> tuple[Finding, ...]:
    return to_numpy(find(request._replace(job=dataclasses.replace(request.job, **changes))))


def _is_even(found: Finding) -> bool:
    return is_concrete(found) and not np.any(found.evenness < _SURELY_EVEN)


def pool_findings(statistic: Statistic, parts: Sequence[Finding]) -> Finding:
    """More batches shrink the error of the paths, but not that of the draws they share."""
    value, se = pool(statistic, [Estimate(part.value, part.path_se) for part in parts])
    if se is None:
        return Finding(value)
    xp: Any = np if is_concrete(parts) else jnp
    each = Finding(*(xp.asarray(field, float) for field in zip(*parts, strict=True)))
    found = Finding(value, se, *(field.mean(axis=0) for field in each[2:]))
    if xp is jnp:
        return found
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = (each.path_se / (len(parts) * se)) ** 3 / np.sqrt(each.carriers)
        return found._replace(carriers=np.where(se > 0, shares.sum(axis=0) ** -2.0, np.inf)[()])


def pool(statistic: Statistic, parts: Sequence[Estimate]) -> Estimate:
    """One estimate from those of equally large, independent batches."""
    xp: Any = np if is_concrete(parts) else jnp
    values = xp.asarray([part.value for part in parts], float)
    reduce = {"lowest": xp.min, "highest": xp.max}.get(statistic.summary, xp.mean)
    if parts[0].se is None:
        return Estimate(reduce(values, axis=0), None)
    errors = xp.asarray([part.se for part in parts], float)
    return Estimate(reduce(values, axis=0), xp.linalg.norm(errors, axis=0) / len(parts))


def as_table(estimates: Sequence[Estimate]) -> np.ndarray:
    """Values and standard errors as (statistics, 2, ...), with NaN for a missing error."""
    return np.array([(x, np.full_like(x, np.nan) if se is None else se) for x, se in estimates])


def check_finite(statistics: Sequence[Statistic], values: Sequence[Array]) -> None:
    if not is_concrete(values):
        return
    for statistic, value in zip(statistics, values, strict=True):
        if not np.isfinite(value).all():
            raise NumericalError(
                f"{statistic.name} is not finite: on some path a value overflowed or was "
                "undefined. Try less extreme parameters, a shorter horizon or float64."
            )
