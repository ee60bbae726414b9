"""The search from start to finish: ascend, compare the starts, refine, validate."""

import dataclasses
from collections.abc import Iterable
from typing import Unpack

import numpy as np

from jaxalm import AbstractMarket, AbstractStrategy, NumericalError, Options
from jaxalm._core import Domain, as_numbers, check_count
from jaxalm._engine import Checkpoint, Design, Progress, running, settle

from .ascent import ascend
from .bad_cases import check_worst_share, worst_draws
from .optimum import Optimum
from .outcome import Findings, conclude
from .problem import Bounds, Limits, Problem, pose
from .refine import refine
from .sampler import Sampler
from .starts import check_gradients, rank_starts, spread_starts
from .validate import reported, validate

_FIRST_RATE = 0.12
_ROUNDS = 3
_ASCENT_SHARE = 0.7


@dataclasses.dataclass(frozen=True)
class Effort:
    """How a search goes about its problem.

    Attributes:
        zoom: Below 1, it shortens all steps.
        must_converge: If not, the search ends after its steps, once it keeps the limits.
    """

    starts: int
    steps: int
    tolerance: float | None = None
    worst_share: float | None = None
    statistics: Iterable[str] | None = None
    progress: Progress | None = None
    checkpoint: Checkpoint | None = None
    zoom: float = 1.0
    must_converge: bool = True


def search(
    market: AbstractMarket,
    strategy: AbstractStrategy,
    *,
    maximise: str | None = None,
    minimise: str | None = None,
    vary: Bounds,
    subject_to: Limits | None = None,
    worst_share: float | None = None,
    starts: int = 4,
    steps: int = 40,
    tolerance: float | None = None,
    statistics: Iterable[str] | None = None,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
    **options: Unpack[Options],
) -> Optimum:
    """Find the parameters with the best value of a statistic, within bounds and limits.

    Args:
        strategy: The first start. Parameters that are not varied keep their values.
        maximise, minimise: The objective; give one of the two.
        vary: Bounds for each parameter: `{"equity_share": (0, 1)}`.
        subject_to: Limits on statistics: `{"ruin_probability": {"max": 0.005}}`.
        worst_share: Under a posterior, measure the objective on this share of the draws, those
            that are worst for the design. The limits still hold over all draws.
        starts: How many starts run side by side.
        steps: Adam steps in a round. Up to three rounds are run until the search converges.
        tolerance: The gain in the objective that is not worth having; by default 0.2 % of its size.
        statistics: What to report beside the objective and limits, as for `simulate`.
        progress: Called with the share of the work that is done.
        checkpoint: Where finished work is kept. The same search, given it again, resumes.
        options: See `Options`. `paths` is the size of the fresh sample that judges the result.
    """
    design, settings = Design(market, strategy), settle(market, strategy, options)
    effort = Effort(starts, steps, tolerance, worst_share, statistics, progress, checkpoint)
    with running(settings):
        return solve(pose(design, settings, maximise, minimise, vary, subject_to), effort)


def check_effort(problem: Problem, effort: Effort) -> None:
    check_count("starts", effort.starts, 1, 64)
    check_count("steps", effort.steps, 1, 100_000)
    if effort.tolerance is not None:
        Domain(low=0, excludes_low=True).check("tolerance", as_numbers(effort.tolerance))
    if effort.worst_share is not None:
        check_worst_share(problem, effort.worst_share)
    reported(problem, effort.statistics)


def solve(problem: Problem, effort: Effort) -> Optimum:
    check_effort(problem, effort)
    findings = Findings(problem)
    try:
        _explore(findings, effort)
        if findings.refinement is not None and findings.refinement.status == "ok":
            findings.validation = validate(
                findings.problem, findings.refinement, effort.statistics, effort.checkpoint
            )
    except NumericalError as error:
        findings.error = str(error)
    optimum = conclude(findings, effort.checkpoint)
    if effort.progress is not None:
        effort.progress(1.0)
    return optimum


def _explore(findings: Findings, effort: Effort) -> None:
    """Rounds of ascent and refinement, each from where the last ended and with shorter steps."""
    positions = spread_starts(findings.problem, effort.starts)
    sampler = Sampler(
        _facing_worst(findings.problem, positions[0], effort), effort.starts, effort.checkpoint
    )
    check_gradients(sampler)
    zoom = effort.zoom
    for number in range(_ROUNDS):

        def advance(share: float, left: float = (1 - _ASCENT_SHARE) ** number) -> None:
            if effort.progress is not None:
                effort.progress(1 - left * (1 - _ASCENT_SHARE * share))

        rate = _FIRST_RATE * min(zoom, effort.zoom / 2**number)
        ascent = ascend(sampler, positions, effort.steps, rate, advance)
        findings.ascents.append(ascent)
        findings.ranking = ranking = rank_starts(sampler, ascent.ends, effort.tolerance)
        refinement = refine(
            sampler,
            ascent.ends[ranking.best],
            ranking.tolerance,
            zoom,
            must_converge=effort.must_converge,
        )
        best = refinement.model.position
        before, sampler.problem = sampler.problem, _facing_worst(sampler.problem, best, effort)
        if ranking.given_is_better or (
            refinement.status == "ok" and _worst_moved(sampler, before, best, ranking.tolerance)
        ):
            refinement = refinement._replace(status="not_converged")
        findings.problem, findings.refinement = sampler.problem, refinement
        # Starts that disagree get one more round, in case they were only slow.
        is_done = refinement.status == "ok" and (ranking.agree or number > 0)
        if is_done or (refinement.status == "infeasible" and number > 0):
            return
        positions = ascent.ends.copy()
        positions[ranking.best] = best
        if ranking.given_is_better:
            # The steps were too long for the peak that the given design is on.
            positions[0], zoom = sampler.problem.start, zoom / 8


def _facing_worst(problem: Problem, position: np.ndarray, effort: Effort) -> Problem:
    if effort.worst_share is None:
        return problem
    market = worst_draws(problem, position, effort.worst_share)
    return dataclasses.replace(problem, objective_market=market)


def _worst_moved(sampler: Sampler, before: Problem, position: np.ndarray, tolerance: float) -> bool:
    """Whether other draws than those it was tuned for now hurt the design noticeably more."""
    if before.objective_market is None:
        return False
    now, batches = sampler.problem, sampler.fresh_batches(4 * sampler.width)
    values = []
    for sampler.problem in (before, now):
        table = sampler.run(np.tile(position, (len(batches), 1)), batches)
        values.append(sampler.slopes(table.mean(axis=0)).objective)
    return bool(values[0] - values[1] > 2 * tolerance)
