"""The search from start to finish: explore, validate, conclude."""

from collections.abc import Iterable, Mapping
from typing import Unpack

from jaxalm import AbstractMarket, AbstractStrategy, NumericalError, Options
from jaxalm._core import Domain, as_numbers, check_count
from jaxalm._engine import Checkpoint, Progress, running

from .bad_cases import check_worst_share
from .explore import Effort, Findings, explore
from .limits import Limits
from .objective import Goal
from .optimum import Optimum
from .outcome import conclude
from .problem import Problem, pose
from .space import Bounds
from .validate import reported, validate


def search(
    market: AbstractMarket | Mapping[str, AbstractMarket],
    strategy: AbstractStrategy,
    *,
    maximise: Goal | None = None,
    minimise: Goal | None = None,
    vary: Bounds,
    subject_to: Limits | None = None,
    across: str = "mean",
    worst_share: float | None = None,
    starts: int = 4,
    steps: int = 40,
    tolerance: float | None = None,
    statistics: Iterable[str] | None = None,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
    **options: Unpack[Options],
) -> Optimum:
    """Find the parameters with the best objective, within bounds and limits.

    Args:
        market: One market, or several by label (see `Markets`). The limits hold in each.
        strategy: The first start. Parameters that are not varied keep their values.
        maximise, minimise: The objective; give one of the two. It is a statistic's name, weights
            such as `{"mean_return": 1, "std_return": -0.5}`, or a function such as
            `lambda s: s["mean_return"] / s["std_return"]`.
        vary: Bounds for each parameter: `{"equity_share": (0, 1)}`. Those of a list or of a
            `portfolio` hold for each entry; a list's may also be two lists.
        subject_to: Limits on statistics: `{"ruin_probability": {"max": 0.005}}`.
        across: Over several markets, the objective is their weighted "mean" or the "worst".
        worst_share: Under a posterior, measure the objective on this share of the draws, those
            that are worst for the design. The limits still hold over all draws.
        starts: How many starts there are. If they disagree, up to four more are added.
        steps: The most steps in a round. Up to four rounds are run.
        tolerance: The gain in the objective that is not worth having; by default 0.2 % of its size.
        statistics: What to report beside the objective and limits, as for `simulate`.
        progress: Called with the share of the work that is done.
        checkpoint: Where finished work is kept. The same search, given it again, resumes.
        options: See `Options`. `paths` is the size of the new sample that judges the result.
    """
    problem = pose(
        market,
        strategy,
        options,
        maximise=maximise,
        minimise=minimise,
        vary=vary,
        subject_to=subject_to,
        across=across,
    )
    names = statistics if statistics is None or isinstance(statistics, str) else list(statistics)
    return solve(
        problem, Effort(starts, steps, tolerance, worst_share, names, progress, checkpoint)
    )


def check_effort(problem: Problem, effort: Effort) -> None:
    check_count("starts", effort.starts, 1, 64)
    check_count("steps", effort.steps, 1, 100_000)
    if effort.tolerance is not None:
        Domain(low=0, excludes_low=True).check("tolerance", as_numbers(effort.tolerance))
    if effort.worst_share is not None:
        check_worst_share(problem, effort.worst_share)
    for case in problem.cases:
        with problem.naming(case):
            reported(problem, case, effort.statistics)


def solve(problem: Problem, effort: Effort) -> Optimum:
    findings = Findings(problem)
    with running(problem.settings):
        check_effort(problem, effort)
        try:
            sampler = explore(findings, effort)
            refinement, ranking = findings.refinement, findings.ranking
            if refinement is not None and ranking is not None and refinement.status == "ok":
                findings.validation = validate(
                    sampler, refinement, ranking.tolerance, effort.statistics, effort.checkpoint
                )
        except NumericalError as error:
            findings.error = str(error)
        optimum = conclude(findings, effort.checkpoint)
    if effort.progress is not None:
        effort.progress(1.0)
    return optimum
