"""Where a search starts, and which start did best."""

from typing import NamedTuple

import numpy as np

from .problem import Problem
from .sampler import Sampler
from .slopes import Slopes
from .steps import nearest_step, unmet

_COMPARISON_BATCHES = (4, 24)
# In standard errors, which a few batches give only roughly.
_CLEAR = 5
_REACH = 0.05
# The default tolerance, as a share of the objective's size or of its rise across the bounds.
_RELATIVE_TOLERANCE = 0.002
_SURVEYED_FOR_EACH, _MOST_SURVEYED = 24, 64
_SURVEY_BATCHES = 2
_LEAST_DISTANCE = 0.1


class Ranking(NamedTuple):
    best: int
    keeps_limits: np.ndarray
    behind: np.ndarray
    tolerance: float
    agree: bool
    given_is_better: bool


def spread_starts(problem: Problem, count: int) -> np.ndarray:
    """The strategy as given, then a Latin hypercube within the bounds."""
    return np.vstack([problem.start, _latin_hypercube(problem, count - 1)])


def survey(sampler: Sampler, ends: np.ndarray, count: int) -> np.ndarray:
    """The most promising of many points all over the bounds, apart from each other and `ends`."""
    problem = sampler.problem
    points = _latin_hypercube(problem, min(_SURVEYED_FOR_EACH * problem.space.size, _MOST_SURVEYED))
    found = sampler.read(sampler.on_common_paths(points, _SURVEY_BATCHES).mean(axis=0))
    scales = np.linalg.norm(found.jacobian, axis=-1).max(axis=0) + 1e-30
    gaps = np.sum(np.maximum(found.excess, 0) / scales, axis=-1)
    chosen = list(ends)
    for point in points[np.lexsort((-found.objectives.min(axis=-1), gaps))]:
        if np.abs(point - chosen).max(axis=1).min() > _LEAST_DISTANCE:
            chosen.append(point)
    return np.array(chosen)[len(ends) : len(ends) + count]


def usual_tolerance(slopes: Slopes) -> float:
    size = max(abs(slopes.objective), np.abs(slopes.gradient).max(), 1e-9)
    return float(f"{_RELATIVE_TOLERANCE * size:.1g}")


def _latin_hypercube(problem: Problem, count: int) -> np.ndarray:
    generator = np.random.default_rng(problem.settings.seed)
    strata = generator.permuted(np.tile(np.arange(count), (problem.space.size, 1)), axis=1).T
    return (strata + generator.uniform(0.25, 0.75, strata.shape)) / max(count, 1)


def rank_starts(sampler: Sampler, ends: np.ndarray, tolerance: float | None) -> Ranking:
    """Compare the starts on common paths: on few, and on more if they seem to differ."""
    points = np.vstack([ends, sampler.problem.start])
    for batches in _COMPARISON_BATCHES:
        table = sampler.on_common_paths(points, batches)
        ranking, is_clear = _rank(sampler, points, table, tolerance)
        if is_clear:
            break
    return ranking


def _rank(
    sampler: Sampler, points: np.ndarray, table: np.ndarray, tolerance: float | None
) -> tuple[Ranking, bool]:
    """With whether more paths could hardly change it. The last point is the given design.

    Each end counts as if it were exactly on its binding limits.
    """
    reading = sampler.read(table.mean(axis=0))
    leaders = np.append(reading.leaders(points)[:-1], reading.objectives[-1].argmin())
    slopes = reading.led_by(leaders)
    scales = np.linalg.norm(slopes.jacobian, axis=-1).max(axis=0) + 1e-30
    gaps, prices = np.zeros(len(points) - 1), np.zeros_like(slopes.excess)
    for index, end in enumerate(points[:-1]):
        own = slopes.at(index)
        prices[index] = own.prices(end)
        move = nearest_step(0 * end, own.excess, own.jacobian, own.excess > np.inf, end, _REACH)
        gaps[index] = np.sum((own.excess / scales)[unmet(own.excess, own.jacobian, move)])
    merits = slopes.lagrangian(prices)[0]
    best = int(np.lexsort((-merits[:-1], gaps))[0])
    if tolerance is None:
        tolerance = usual_tolerance(slopes.at(best))
    each = sampler.read(table).led_by(leaders).lagrangian(prices)[0]
    errors = np.std(each - each[:, [best]], axis=0) / np.sqrt(max(len(each) - 1, 1))
    margins = 2 * tolerance + 2 * errors * (len(table) >= _COMPARISON_BATCHES[-1])
    behind = merits[best] - merits
    agree = bool(np.all((gaps == 0) & (behind < margins)[:-1]))
    is_ahead = gaps[best] > 0 or -behind[-1] > margins[-1]
    given_is_better = bool(is_ahead and np.all(slopes.excess[-1] <= 0))
    is_close = (behind >= margins) & (behind < margins + _CLEAR * errors)
    is_clear = not (given_is_better or is_close[:-1].any())
    return Ranking(best, gaps == 0, behind[:-1], tolerance, agree, given_is_better), is_clear
