"""Rounds of ascent and refinement, until no better design turns up."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from jaxalm._engine import Checkpoint, Progress

from .approach import approach
from .ascent import Ascent, Pace, ascend
from .bad_cases import facing_worst
from .plateau import Plateau, find_plateau
from .probing import PROBE, probe, switch_if_jumping
from .problem import Problem
from .refine import Refinement, refine
from .sampler import Sampler
from .starts import Ranking, rank_starts, spread_starts, survey
from .validate import Validation

_FIRST_RATE = 0.12
_ROUNDS = 3
_ASCENT_SHARE = 0.7
_FURTHER_STARTS = 4


@dataclasses.dataclass(frozen=True)
class Effort:
    """How a search goes about its problem.

    Attributes:
        zoom: Below 1, it shortens all steps.
        memory: Adam's two decays.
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
    memory: tuple[float, float] = (0.6, 0.9)
    must_converge: bool = True


@dataclasses.dataclass
class Findings:
    """What a search has so far. A step that failed leaves the later ones empty.

    Attributes:
        ascents: For each round those of its groups of starts.
    """

    problem: Problem
    ascents: list[list[Ascent]] = dataclasses.field(default_factory=list)
    ranking: Ranking | None = None
    refinement: Refinement | None = None
    plateau: Plateau | None = None
    validation: Validation | None = None
    error: str | None = None

    @property
    def ends(self) -> np.ndarray:
        return np.concatenate([ascent.ends for ascent in self.ascents[-1]])


def explore(findings: Findings, effort: Effort) -> Sampler:
    """Each round starts where the last ended, with shorter steps."""
    positions = spread_starts(findings.problem, effort.starts)
    problem = facing_worst(findings.problem, positions[0], effort.worst_share)
    sampler = Sampler(problem, effort.starts, effort.checkpoint)
    if not sampler.takes_differences:
        switch_if_jumping(sampler, probe(sampler, problem.start, effort.zoom * PROBE, 1))
    zoom, further, number = effort.zoom, positions[:0], 0
    may_widen, rounds = effort.starts > 1 and not problem.is_wide, _ROUNDS
    while number < rounds:
        groups = [(positions, min(zoom, effort.zoom / 2**number)), (further, zoom)]
        findings.ascents.append([_climb(sampler, effort, number, *x) for x in groups if len(x[0])])
        positions, further = findings.ends, positions[:0]
        findings.ranking = ranking = rank_starts(sampler, positions, effort.tolerance)
        # Starts that disagree may only be slow, or the best peak may lie under none of them.
        if not ranking.agree and number > 0 and may_widen:
            further = survey(sampler, positions, _FURTHER_STARTS)
            may_widen, rounds = False, rounds + 1
        elif ranking.agree or number > 0:
            positions[ranking.best], status = _finish(findings, sampler, effort, zoom)
            if status == "ok" or (status == "infeasible" and number > 0):
                break
            if status == "again":
                number = 0
                continue
        if ranking.given_is_better:
            # The steps were too long for the peak that the given design is on.
            positions[0], zoom = problem.start, zoom / 8
        number += 1
    return sampler


def _climb(
    sampler: Sampler, effort: Effort, number: int, starts: np.ndarray, zoom: float
) -> Ascent:
    def advance(share: float) -> None:
        if effort.progress is not None:
            effort.progress(1 - (1 - _ASCENT_SHARE) ** number * (1 - _ASCENT_SHARE * share))

    pace = Pace(effort.steps, _FIRST_RATE * zoom, effort.memory)
    # One batch is too rough for differences, and many parameters would be fitted to its noise.
    if sampler.takes_differences or sampler.problem.is_wide:
        return ascend(sampler, starts, pace, advance)
    return approach(sampler, starts, pace, effort.tolerance, advance)


def _finish(
    findings: Findings, sampler: Sampler, effort: Effort, zoom: float
) -> tuple[np.ndarray, str]:
    """Refine the best start, and look for a reason not to stop there."""
    ranking = findings.ranking
    assert ranking is not None
    best, tolerance = findings.ends[ranking.best], ranking.tolerance
    refinement = refine(sampler, best, tolerance, zoom, must_converge=effort.must_converge)
    best, status, before = refinement.model.position, refinement.status, sampler.problem
    sampler.problem = facing_worst(before, best, effort.worst_share)
    if status != "again" and ranking.given_is_better:
        status = "not_converged"
    if status == "ok" and _worst_moved(sampler, before, best, tolerance):
        status = "not_converged"
    if status == "ok" and not before.is_wide:
        findings.plateau = find_plateau(sampler, refinement, tolerance)
        if findings.plateau.better is not None:
            best, status = findings.plateau.better, "not_converged"
    findings.problem, findings.refinement = sampler.problem, refinement._replace(status=status)
    return best, status


def _worst_moved(sampler: Sampler, before: Problem, position: np.ndarray, tolerance: float) -> bool:
    """Whether other draws than those it was tuned for now hurt the design noticeably more."""
    if before is sampler.problem:
        return False
    now, batches = sampler.problem, sampler.fresh_batches(8 * sampler.width)
    values = []
    for sampler.problem in (before, now):
        table = sampler.run(np.tile(position, (len(batches), 1)), batches)
        values.append(sampler.read(table.mean(axis=0)).objectives.min())
    return bool(values[0] - values[1] > 2 * tolerance)
