"""Making the limits hold on paths that the search has never seen."""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxalm import Estimate, Result
from jaxalm._engine import (
    MAX_SEED,
    Checkpoint,
    Design,
    Settings,
    Statistic,
    as_table,
    batch_size,
    check_finite,
    read_statistics,
    remembered,
    run_batches,
)

from .problem import Problem, prefer_survival
from .refine import Refinement
from .steps import nearest_step

_TUNING_STREAM = 2
# In standard errors. Tuning and validation both err, so this is 2.5 of their difference.
_MARGIN = 3.5
_ATTEMPTS = 4
_RADIUS = 0.1
# Room for rounding where there is no sampling error, as a share of the bounds.
_LEAST_MARGIN = 2e-5


class Validation(NamedTuple):
    position: np.ndarray
    result: Result
    seed: int
    keeps_limits: bool


def validate(
    problem: Problem,
    refinement: Refinement,
    names: Iterable[str] | None,
    checkpoint: Checkpoint | None,
) -> Validation:
    """Move just inside the limits on one large sample, and judge the design on another.

    Should it fail, that sample does the tuning, with a wider margin, and the next seed judges.
    """
    settings = prefer_survival(problem.design, problem.settings)
    statistics = reported(problem, names)
    position, jacobian = refinement.model.position, refinement.model.slopes.jacobian
    binding = refinement.multipliers > 0

    def run(position: np.ndarray, seed: int, stream: int) -> Result:
        chosen = dataclasses.replace(settings, seed=seed)
        return measure(problem.design_at(position), chosen, statistics, stream, checkpoint)

    result = run(position, settings.seed, _TUNING_STREAM) if problem.limits else None
    for attempt in range(_ATTEMPTS):
        if result is not None:
            excess, errors = _excess(problem, result)
            least = _LEAST_MARGIN * np.linalg.norm(jacobian, axis=-1)
            excess += (1 + attempt / 2) * np.maximum(_MARGIN * errors, least)
            move = nearest_step(0 * position, excess, jacobian, binding, position, _RADIUS)
            position = np.clip(position + move, 0, 1)
        seed = (settings.seed + attempt) % (MAX_SEED + 1)
        result = run(position, seed, 0)
        if keeps_limits := bool(np.all(_excess(problem, result)[0] <= 0)):
            break
    assert result is not None
    return Validation(position, result, seed, keeps_limits)


def reported(problem: Problem, names: Iterable[str] | None) -> tuple[Statistic, ...]:
    """The statistics asked for, or the usual ones, and those of the problem."""
    usual = read_statistics(problem.design, problem.settings.method, names)
    return tuple(dict.fromkeys([*usual, *problem.statistics]))


def measure(
    design: Design,
    settings: Settings,
    statistics: tuple[Statistic, ...],
    stream: int,
    checkpoint: Checkpoint | None,
) -> Result:
    table = remembered(
        checkpoint,
        (design, settings, statistics, stream),
        lambda: as_table(run_batches(design, settings, statistics, stream=stream)[0]),
    )
    check_finite(statistics, list(table[:, 0]))
    estimates = tuple(Estimate(value, None if np.isnan(se) else se) for value, se in table)
    batches, paths, _ = batch_size(settings)
    return Result(tuple(statistic.name for statistic in statistics), estimates, batches * paths)


def _excess(problem: Problem, result: Result) -> tuple[np.ndarray, np.ndarray]:
    """Each limit's excess and the standard error of that."""
    excess, errors = np.zeros((2, len(problem.limits)))
    for row, limit in enumerate(problem.limits):
        value, se = result[limit.statistic.name]
        excess[row], slope = limit.excess(value)
        errors[row] = abs(slope) * (se or 0)
    return excess, errors
