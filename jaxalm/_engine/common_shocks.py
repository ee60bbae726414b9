"""The change in statistics from one setting to another, on common shocks."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .batches import pool_batches, requests
from .design import Design
from .estimation import Drawn, in_each_setting, in_numpy
from .precision import Finding, PathDraws, assess
from .samples import Request, Sample
from .settings import Settings
from .statistics import Statistic
from .summaries import Summary

# In units of the last place: what two runs with all but equal values can differ by.
_ROUNDINGS = 8


class Difference(NamedTuple):
    """`rounding` is what floating point alone can add to the finding."""

    finding: Finding
    rounding: Any


def differences(
    design: Design,
    settings: Settings,
    statistics: tuple[Statistic, ...],
    pairs: Mapping[str, Any],
    *,
    stream: int = 0,
) -> tuple[Difference, ...]:
    """Each statistic at the second value of each parameter in `pairs`, less that at the first."""
    variations = {name: np.asarray(pair, float) for name, pair in pairs.items()}
    parts = [
        in_numpy(_find, each._replace(job=dataclasses.replace(each.job, shared_tilt=True)))
        for each in requests(design, settings, statistics, stream, variations)
    ]
    findings = pool_batches(design, settings, statistics, [[x for x, _ in part] for part in parts])
    return tuple(map(Difference, findings, (float(rounding) for _, rounding in parts[0])))


def _find(request: Request, drawn: Drawn) -> tuple[Difference, ...]:
    summaries = in_each_setting(request, drawn, lambda summary, _: summary)
    each = zip(request.job.statistics, summaries, drawn.samples, strict=True)
    return tuple(_difference(*x, request.job.layout.unit, drawn.draws) for x in each)


def _difference(
    statistic: Statistic, both: Summary, sample: Sample, unit: int, draws: PathDraws | None
) -> Difference:
    influence: Any = both.influence
    spread = np.mean(np.abs(influence - influence.mean(axis=1, keepdims=True)))
    size = np.maximum(np.max(np.abs(both.value)), spread)
    rounding = _ROUNDINGS * np.finfo(sample.values.dtype).eps * size
    found = assess(both.value[1] - both.value[0], influence[1] - influence[0], unit, draws)
    if found.path_se is None:
        return Difference(found, rounding)
    varies = np.any(sample.values != sample.values[:, :1])
    least = _least_error(statistic, both, sample.values, varies)
    carriers = np.where(found.path_se > rounding, found.carriers, np.inf)
    if statistic.is_probability:
        carriers = np.where(found.path_se < least / 2, 0, carriers)
    path_se = np.maximum(found.path_se, least)
    found = found._replace(path_se=path_se, carriers=carriers, varies=varies.astype(float))
    return Difference(found, rounding)


def _least_error(statistic: Statistic, both: Summary, values: Any, varies: Any) -> Any:
    """What one path more or less makes. A count in which no path crosses is not exact."""
    moves = varies & np.any(values[0] != values[1])
    if statistic.summary == "below":
        return moves / values.shape[1]
    if statistic.is_probability:
        is_count = np.all((values == 0) | (values == 1))
        return is_count / values.shape[1]
    return moves * np.linalg.norm(both.least_error)
