"""The draws of a posterior under which a design does worst."""

import dataclasses

import numpy as np

from jaxalm import AbstractMarket, InputError, Markets, Mixture
from jaxalm._core import Domain, as_numbers, rewrapped, unwrapped
from jaxalm._engine import run_batches

from .problem import Case, Problem

_RANKED_DRAWS = 400
_RANKING_PATHS = 512
_RANKING_STREAM = 3


def check_worst_share(problem: Problem, worst_share: float) -> None:
    Domain(low=0.01, high=1).check("worst_share", as_numbers(worst_share))
    if not any(isinstance(unwrapped(case.market), Mixture) for case in problem.cases):
        raise InputError(
            f"worst_share = {worst_share} needs uncertain parameters: "
            "use a posterior as the market."
        )


def facing_worst(problem: Problem, position: np.ndarray, worst_share: float | None) -> Problem:
    """The problem with its objective on the draws that are worst at this position."""
    if worst_share is None:
        return problem
    cases = (
        dataclasses.replace(case, bad_draws=_worst_draws(problem, case, position, worst_share))
        for case in problem.cases
    )
    return dataclasses.replace(problem, cases=tuple(cases))


def _worst_draws(
    problem: Problem, case: Case, position: np.ndarray, worst_share: float
) -> AbstractMarket | None:
    """Rank the draws by the objective, all on the same shocks."""
    mixture, objective = unwrapped(case.market), problem.objective
    if not isinstance(mixture, Mixture):
        return None
    # The manager still assumes the mean of all the draws.
    managed = Markets({case.label: case.market})[case.label]
    settings = dataclasses.replace(case.settings, paths=_RANKING_PATHS)
    statistics = case.statistics[: len(objective.names)]
    candidates = np.linspace(0, mixture.size - 1, min(mixture.size, _RANKED_DRAWS)).astype(int)

    def score(draw: int) -> float:
        design = problem.design_at(position, rewrapped(managed, mixture.at(draw)))
        estimates, _ = run_batches(design, settings, statistics, stream=_RANKING_STREAM)
        return objective.sense * float(objective(np.array([x for x, _ in estimates], float))[0])

    order = np.argsort([score(draw) for draw in candidates.tolist()], kind="stable")
    chosen = np.sort(candidates[order[: max(round(worst_share * len(candidates)), 1)]])
    draws = {name: values[chosen] for name, values in mixture.draws.items()}
    return rewrapped(managed, mixture.replace(draws=draws))
