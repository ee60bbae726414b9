"""From what a search found to an `Optimum`, with its verdict in words."""

import dataclasses

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm._core import format_value
from jaxalm._engine import Checkpoint

from .ascent import Ascent
from .optimum import LimitStatus, Optimum, Solution
from .problem import Limit, Problem, prefer_survival
from .refine import MAX_CURVED_PARAMETERS, Refinement, flat_ranges
from .starts import Ranking
from .validate import Validation, measure

_ON_BOUND = 0.005


@dataclasses.dataclass
class Findings:
    """What a search has so far. A step that failed leaves the later ones empty."""

    problem: Problem
    ascents: list[Ascent] = dataclasses.field(default_factory=list)
    ranking: Ranking | None = None
    refinement: Refinement | None = None
    validation: Validation | None = None
    error: str | None = None


def conclude(findings: Findings, checkpoint: Checkpoint | None) -> Optimum:
    problem, ranking, validation = findings.problem, findings.ranking, findings.validation
    starts, agree, tolerance = pd.DataFrame(), False, float("nan")
    if ranking is not None:
        tolerance = ranking.tolerance
        starts = pd.DataFrame(map(problem.parameters_at, findings.ascents[-1].ends))
        starts = starts.assign(keeps_limits=ranking.keeps_limits, behind=ranking.behind)
        agree = ranking.agree
    solution = None
    if validation is not None and validation.keeps_limits:
        solution = _solution(findings, validation, tolerance, checkpoint)
        status, message = "ok", _success(problem, solution, len(starts), agree)
    else:
        status, message = _failure(findings)
    return Optimum(
        status=status,
        message=message,
        objective=problem.objective.name,
        tolerance=tolerance,
        starts=starts.rename_axis("start"),
        starts_agree=agree,
        trace=_trace(problem, findings.ascents),
        _solution=solution,
    )


def _solution(
    findings: Findings, validation: Validation, tolerance: float, checkpoint: Checkpoint | None
) -> Solution:
    problem, refinement = findings.problem, findings.refinement
    assert refinement is not None
    position, result, seed, _ = validation
    design, judged = problem.design_at(position), result
    if problem.objective_market is not None:
        settings = dataclasses.replace(prefer_survival(design, problem.settings), seed=seed)
        bad_cases = design._replace(market=problem.objective_market)
        judged = measure(bad_cases, settings, (problem.objective,), 0, checkpoint)
    limits = tuple(
        LimitStatus(
            limit.statistic.name,
            limit.side,
            limit.bound,
            result[limit.statistic.name],
            bool(price > 0),
            float(problem.sense * price * limit.excess(limit.bound)[1]) + 0,
        )
        for limit, price in zip(problem.limits, refinement.multipliers, strict=True)
    )
    ranges = {}
    if len(position) <= MAX_CURVED_PARAMETERS:
        lows, highs = map(problem.parameters_at, flat_ranges(refinement, position, tolerance).T)
        ranges = {name: (lows[name], highs[name]) for name in problem.names}
    at_bounds = {
        name: "lower" if x < 0.5 else "upper"
        for name, x in zip(problem.names, position, strict=True)
        if min(x, 1 - x) < _ON_BOUND
    }
    value, parameters = judged[problem.objective.name], problem.parameters_at(position)
    return Solution(design.strategy, parameters, result, value, seed, limits, at_bounds, ranges)


def _success(problem: Problem, solution: Solution, starts: int, agree: bool) -> str:
    name = problem.objective.name
    among = "" if problem.objective_market is None else " over the worst draws"
    sentences = [f"Best {name}{among}: {format_value(name, *solution.value)} on fresh paths."]
    if problem.limits:
        binding = [limit.statistic for limit in solution.limits if limit.binds]
        sentences.append(f"Binding limits: {', '.join(binding) or 'none'}.")
    if solution.at_bounds:
        on = ", ".join(f"{name} ({side})" for name, side in solution.at_bounds.items())
        sentences.append(f"On a bound: {on}.")
    if starts > 1:
        sentences.append(f"The {starts} starts {'agree' if agree else 'do not agree'}.")
    return " ".join(sentences)


def _failure(findings: Findings) -> tuple[str, str]:
    if findings.error is not None:
        return "not_finite", findings.error
    problem, refinement = findings.problem, findings.refinement
    assert refinement is not None
    if findings.validation is not None:
        result = findings.validation.result
        values = [float(result[limit.statistic.name].value) for limit in problem.limits]
        return "not_converged", (
            f"The design kept breaking a limit on fresh paths: {_broken(problem.limits, values)}. "
            "The limits may leave no room. Loosen one, or use more paths."
        )
    if findings.ranking is not None and findings.ranking.given_is_better:
        return "not_converged", (
            "The search ended below the design that it was given, whose peak is too narrow for "
            "these bounds. Narrow the bounds around that design."
        )
    if refinement.status == "infeasible":
        return "infeasible", (
            "No design within the bounds was found that keeps all limits. The closest had "
            f"{_broken(problem.limits, refinement.values[1:])}. Loosen a limit or widen the bounds."
        )
    return "not_converged", (
        "The search did not converge: a further step could still gain more than the tolerance. "
        "Narrow the bounds, or raise steps or tolerance."
    )


def _broken(limits: tuple[Limit, ...], values: "list[float] | np.ndarray") -> str:
    excess = [limit.excess(value)[0] for limit, value in zip(limits, values, strict=True)]
    return " and ".join(
        f"{(name := limit.statistic.name)} {format_value(name, value)} "
        f"({limit.side} {format_value(name, limit.bound)})"
        for limit, value, beyond in zip(limits, values, excess, strict=True)
        if beyond > 0 or beyond == max(excess)
    )


def _trace(problem: Problem, ascents: list[Ascent]) -> xr.Dataset:
    if not ascents:
        return xr.Dataset()
    positions = np.concatenate([ascent.positions for ascent in ascents])
    values = np.concatenate([ascent.values for ascent in ascents])
    parameters = problem.low + positions * (problem.high - problem.low)
    names = [statistic.name for statistic in problem.statistics]
    series = {name: values[..., row] for row, name in enumerate(names)}
    series |= {name: parameters[..., column] for column, name in enumerate(problem.names)}
    trace = xr.Dataset({name: (("step", "start"), x) for name, x in series.items()})
    for limit in problem.limits:
        trace[limit.statistic.name].attrs[limit.side] = limit.bound
    return trace
