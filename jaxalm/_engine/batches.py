"""Runs of any size, as equal batches whose estimates are pooled.

Only one batch's values for each path are ever in memory. A quantile is the mean of the batches'
quantiles; with batches this large, its bias is far below the standard error.
"""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import NumericalError, claim_cores, is_concrete, to_numpy
from .design import Design
from .estimation import estimate, make_job, make_key
from .sampling import NUMBERED, unit_size
from .settings import Settings
from .statistics import Statistic
from .summaries import Estimate

Progress = Callable[[float], None]

_BATCH_PATHS = 2**20
# Long horizons get smaller batches, so that progress shows and Ctrl-C is heard.
_BATCH_PATH_STEPS = 2**29
_LEAST_BATCH_PATHS = 2**17


@contextlib.contextmanager
def running(settings: Settings) -> Iterator[None]:
    """All cores, and the precision that the settings ask for."""
    claim_cores()
    with jax.enable_x64() if settings.float64 else contextlib.nullcontext():
        yield


def batch_size(settings: Settings) -> tuple[int, int, int]:
    """The number of batches, the paths in each, and the paths in an independent unit."""
    unit = unit_size(settings.method.sampling, settings.paths)
    most = np.clip(
        _BATCH_PATH_STEPS // settings.method.clock.steps, _LEAST_BATCH_PATHS, _BATCH_PATHS
    )
    # Equal batches could not use each path of a finite set exactly once.
    batches = 1 if settings.method.sampling == NUMBERED else math.ceil(settings.paths / most)
    return batches, math.ceil(settings.paths / batches / unit) * unit, unit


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
    batches, paths, unit = batch_size(settings)
    job = make_job(design, settings.method, statistics, paths, unit)
    key, parts = make_key(settings.seed, stream), []
    for batch in range(batches):
        first = np.array(batch * paths, np.uint32)
        parts.append(
            to_numpy(estimate(design, job, key, first, settings.risk_aversion, variations))
        )
        if progress is not None:
            progress((batch + 1) / batches)
    by_statistic = zip(statistics, zip(*parts, strict=True), strict=True)
    return tuple(pool(statistic, each) for statistic, each in by_statistic), batches * paths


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
