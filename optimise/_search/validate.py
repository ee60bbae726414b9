"""Making the limits hold on paths that the search has never seen."""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxalm import Mixture, Result
from jaxalm._core import unwrapped
from jaxalm._engine import (
    MAX_SEED,
    Checkpoint,
    Statistic,
    available_measures,
    measure,
    read_statistics,
)

from .problem import Case, Problem
from .refine import Refinement, follow_limits
from .sampler import Sampler, rough_statistics
from .slopes import Slopes
from .steps import nearest_step

RUIN = "ruin_probability"
_TUNING_STREAM = 2
# In standard errors. Tuning and validation both err, so this is 2.5 of their difference.
_MARGIN = 3.5
_ATTEMPTS = 4
_RADIUS = 0.1
# As shares of the bounds: the longest way from the optimum, and to a limit that is used up.
_FARTHEST, _CAUTIOUS_REACH = 0.15, 0.02
# Room for rounding where there is no sampling error, as a share of the bounds.
_LEAST_MARGIN = 2e-5
_FREE, _MOST_FREE = 0.01, 2e-4
_NEWTON_STEPS = 5
# From so many path-steps on, mini-batches may do the tuning, if their wider margin costs no more
# than this share of the tolerance. With its slopes, a path of theirs costs about this many.
_LONG_RUN, _AFFORDABLE, _SLOPE_COST = 2**26, 0.5, 5


class Validation(NamedTuple):
    """`results` has one for each market, and `prices` one for each row of the slopes."""

    position: np.ndarray
    results: tuple[Result, ...]
    seed: int
    keeps_limits: bool
    prices: np.ndarray


class Standing(NamedTuple):
    """Each limit's excess, market by market, and the margin that it must keep."""

    excess: np.ndarray
    margin: np.ndarray


def validate(
    sampler: Sampler,
    refinement: Refinement,
    tolerance: float,
    names: Iterable[str] | None,
    checkpoint: Checkpoint | None,
) -> Validation:
    """Move just inside the limits on one large sample, and judge the design on another.

    Should it fail, that sample does the tuning, with a wider margin, and the next seed judges. A
    scenario set has no next seed, so it is asked only once.
    """
    problem, (position, slopes, *_) = sampler.problem, refinement.model
    statistics = [reported(problem, case, names) for case in problem.cases]
    first_seed, prices = problem.settings.seed, refinement.multipliers
    least = _LEAST_MARGIN * np.linalg.norm(slopes.jacobian, axis=-1)
    # Where sampling error is next to none, a margin that costs next to nothing takes its place.
    free = _FREE * tolerance / np.where(prices > 0, prices, np.inf)
    least = np.maximum(least, np.minimum(free, _MOST_FREE / _LEAST_MARGIN * least))

    def run(position: np.ndarray, seed: int, stream: int) -> tuple[Result, ...]:
        def in_market(index: int) -> Result:
            case, wanted = problem.cases[index], statistics[index]
            market, settings = case.judge, case.judge_settings
            if stream == _TUNING_STREAM:
                market, settings = case.market, case.settings
            design = problem.design_at(position, market)
            settings = dataclasses.replace(settings, seed=seed)
            return measure(design, settings, wanted, stream=stream, checkpoint=checkpoint)

        return tuple(problem.in_each_market(in_market))

    standing = None
    if problem.limits:
        standing = _from_batches(sampler, refinement, tolerance)
        standing = standing or standing_of(problem, run(position, first_seed, _TUNING_STREAM))
    start, tuned = position, standing
    if len(problem.cases) > 1 and rough_statistics(problem).any():
        # Resampled ruin can rise like a cliff that no slope foretells, so distant slack is left.
        prices = prices * slopes.near(_CAUTIOUS_REACH)
    binding = prices > 0
    for attempt in range(1 if any(case.is_set for case in problem.cases) else _ATTEMPTS):
        if standing is not None:
            margin = (1 + attempt / 2) * np.maximum(standing.margin, least[: len(standing.margin)])
            aim = standing._replace(margin=margin)
            nearest = _inside(sampler, refinement, position, aim, binding)
            if sampler.takes_differences and np.abs(nearest - position).max() > _CAUTIOUS_REACH:
                position = follow_limits(sampler, refinement, position, aim.excess + aim.margin)
            else:
                position = np.clip(nearest, start - _FARTHEST, start + _FARTHEST)
        seed = (first_seed + attempt) % (MAX_SEED + 1)
        results = run(position, seed, 0)
        standing = standing_of(problem, results)
        if keeps_limits := bool(np.all(standing.excess <= 0)):
            break
        is_unforeseen = ~slopes.near(_RADIUS)[: len(standing.excess)]
        if np.any(is_unforeseen & (standing.excess > 0)):
            # That limit's slopes cannot lead back. Start again, and only keep the limits.
            position, standing, binding = start, tuned, np.zeros_like(binding)
    return Validation(position, results, seed, keeps_limits, prices)


def _inside(
    sampler: Sampler,
    refinement: Refinement,
    start: np.ndarray,
    standing: Standing,
    binding: np.ndarray,
) -> np.ndarray:
    """The nearest position that keeps the margins, given the limits' standing at `start`.

    A limit can bend by more than its margin on the way. One that is smooth is therefore followed
    by Newton's method, on a few paths that stay the same.
    """
    model, rows = refinement.model, len(standing.excess)
    # The rows after the limits are ridges, on which the design stays.
    first = np.where(binding, 0, model.slopes.excess)
    first[:rows] = standing.excess + standing.margin
    is_smooth = np.zeros(len(first), bool)
    is_smooth[:rows] = ~rough_statistics(sampler.problem)[:, -len(sampler.problem.limits) :].ravel()
    is_smooth &= not sampler.has_jumps
    batches = sampler.fresh_batches(sampler.width)

    def slopes_at(position: np.ndarray) -> Slopes:
        table = sampler.run(np.tile(position, (len(batches), 1)), batches)
        return sampler.read(table.mean(axis=0)).led_by(model.leader)

    position, excess, jacobian = start, first, model.slopes.jacobian
    before = slopes_at(start) if is_smooth.any() else None
    for _ in range(_NEWTON_STEPS):
        move = nearest_step(0 * start, excess, jacobian, binding, position, _RADIUS)
        position = np.clip(position + move, 0, 1)
        if before is None:
            break
        now, expected = slopes_at(position), excess + jacobian @ move
        excess = np.where(is_smooth, first + now.excess - before.excess, expected)
        jacobian = np.where(is_smooth[:, None], now.jacobian, jacobian)
        matters = (binding | (excess > 0))[:rows]
        if np.all(np.abs(excess - expected)[:rows] * matters <= standing.margin / 5):
            break
    return position


def reported(problem: Problem, case: Case, names: Iterable[str] | None) -> tuple[Statistic, ...]:
    """The statistics asked for, or the usual ones; those of the problem; and any ruin."""
    design, method = problem.design_at(problem.start, case.market), case.settings.method
    found = [*read_statistics(design, method, names), *case.statistics]
    if "solvency_margin" in available_measures(design, method):
        found += read_statistics(design, method, [RUIN])
    return tuple(dict.fromkeys(found))


def standing_of(problem: Problem, results: tuple[Result, ...]) -> Standing:
    """A result's standard error includes the finite number of a posterior's draws."""
    excess, errors = np.zeros((2, len(results), len(problem.limits)))
    for index, row in np.ndindex(excess.shape):
        limit, case = problem.limits[row], problem.cases[index]
        value, se = results[index][limit.name]
        excess[index, row], slope = limit.excess(float(value))
        errors[index, row] = abs(slope) * float(se or 0)
        if case.is_set and limit.is_probability:
            # A count of few events, or of none, understates its own error.
            spread = np.sqrt(limit.bound * (1 - limit.bound) / results[index].paths)
            errors[index, row] = abs(limit.excess(limit.bound)[1]) * spread
    return Standing(excess.ravel(), _MARGIN * errors.ravel())


def _from_batches(sampler: Sampler, refinement: Refinement, tolerance: float) -> Standing | None:
    """The standing on mini-batches, where few enough of them can stand in for a long run."""
    problem, table = sampler.problem, refinement.table
    paths = min(case.settings.paths for case in problem.cases)
    has_draws = any(isinstance(unwrapped(case.market), Mixture) for case in problem.cases)
    is_long = paths * problem.settings.method.clock.steps >= _LONG_RUN
    if not is_long or has_draws or any(case.is_set for case in problem.cases):
        return None
    spread = sampler.read(table).excess.std(axis=0, ddof=1)
    cost = _MARGIN * spread @ refinement.multipliers[: len(spread)]
    needed = int(np.ceil((cost / (_AFFORDABLE * tolerance)) ** 2))
    if _SLOPE_COST * needed * max(sampler.paths) > paths / 2:
        return None
    if needed > len(table):
        more = sampler.on_common_paths(refinement.model.position[None], needed - len(table))
        table = np.concatenate([table, more[:, 0]])
    return Standing(sampler.read(table.mean(axis=0)).excess, _MARGIN * spread / np.sqrt(len(table)))
