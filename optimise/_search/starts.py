"""Where a search starts, and which start did best."""

from typing import NamedTuple

import numpy as np

from .problem import Problem, no_gradient
from .refine import multipliers_at
from .sampler import Sampler, Slopes
from .steps import nearest_step, unmet

_COMPARISON_BATCHES = (4, 24)
_REACH = 0.05
# The default tolerance, as a share of the objective's size or of its rise across the bounds.
_RELATIVE_TOLERANCE = 0.002


class Ranking(NamedTuple):
    best: int
    keeps_limits: np.ndarray
    behind: np.ndarray
    tolerance: float
    agree: bool
    given_is_better: bool


def spread_starts(problem: Problem, count: int) -> np.ndarray:
    """The strategy as given, then a Latin hypercube within the bounds."""
    generator, size = np.random.default_rng(problem.settings.seed), len(problem.names)
    strata = generator.permuted(np.tile(np.arange(count - 1), (size, 1)), axis=1).T
    others = (strata + generator.uniform(0.25, 0.75, strata.shape)) / max(count - 1, 1)
    return np.vstack([problem.start, others])


def check_gradients(sampler: Sampler) -> None:
    """Refuse a statistic that depends on the parameters yet has no slope, as a count does."""
    table = sampler.on_common_paths(spread_starts(sampler.problem, 5)[1:], 1)[0]
    for row, statistic in enumerate(sampler.problem.statistics):
        values, slopes = table[:, row, 0], table[:, row, 1:]
        is_smoothed = statistic.summary == "below" or statistic.measure == "ruin"
        if np.ptp(values) > 0 and not slopes.any() and not is_smoothed:
            raise no_gradient(statistic)


def rank_starts(sampler: Sampler, ends: np.ndarray, tolerance: float | None) -> Ranking:
    """Compare the starts on common paths: on few, and on more if they seem to differ."""
    points = np.vstack([ends, sampler.problem.start])
    for batches in _COMPARISON_BATCHES:
        ranking = _rank(sampler, points, sampler.on_common_paths(points, batches), tolerance)
        if ranking.agree and not ranking.given_is_better:
            break
    return ranking


def _rank(
    sampler: Sampler, points: np.ndarray, table: np.ndarray, tolerance: float | None
) -> Ranking:
    """Each end counts as if it were exactly on its binding limits. The last point is the given."""
    slopes = sampler.slopes(table.mean(axis=0))
    scales = np.linalg.norm(slopes.jacobian, axis=-1).max(axis=0) + 1e-30
    gaps, prices = np.zeros(len(points) - 1), np.zeros_like(slopes.excess)
    for index, end in enumerate(points[:-1]):
        own = Slopes(*(x[index] for x in slopes))
        prices[index] = multipliers_at(end, own)
        move = nearest_step(0 * end, own.excess, own.jacobian, own.excess > np.inf, end, _REACH)
        gaps[index] = np.sum((own.excess / scales)[unmet(own.excess, own.jacobian, move)])
    merits = slopes.lagrangian(prices)[0]
    best = int(np.lexsort((-merits[:-1], gaps))[0])
    if tolerance is None:
        size = max(abs(slopes.objective[best]), np.abs(slopes.gradient[best]).max(), 1e-9)
        tolerance = float(f"{_RELATIVE_TOLERANCE * size:.1g}")
    margins = np.full(len(points), 2 * tolerance)
    if len(table) >= _COMPARISON_BATCHES[-1]:
        each = sampler.slopes(table).lagrangian(prices)[0]
        margins += 2 * np.std(each - each[:, [best]], axis=0) / np.sqrt(len(each))
    behind = merits[best] - merits
    agree = bool(np.all((gaps == 0) & (behind < margins)[:-1]))
    is_ahead = gaps[best] > 0 or -behind[-1] > margins[-1]
    given_is_better = bool(is_ahead and np.all(slopes.excess[-1] <= 0))
    return Ranking(best, gaps == 0, behind[:-1], tolerance, agree, given_is_better)
