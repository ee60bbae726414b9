"""From what a search found to an `Optimum`."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm import Estimate, Result
from jaxalm._engine import Checkpoint, MarketResults, measure

from .ascent import Ascent
from .cautions import about_the_data, costly_margin, unpaid_credit
from .explore import Findings
from .optimum import LimitStatus, Optimum, Solution
from .problem import Problem
from .validate import Validation, standing_of
from .verdict import failure, success

_ON_BOUND = 0.005


def conclude(findings: Findings, checkpoint: Checkpoint | None) -> Optimum:
    problem, ranking, validation = findings.problem, findings.ranking, findings.validation
    starts, agree, tolerance = pd.DataFrame(), False, float("nan")
    if ranking is not None and len(ranking.behind) == len(findings.ends):
        tolerance, agree = ranking.tolerance, ranking.agree
        starts = pd.DataFrame(map(problem.space.parameters_at, findings.ends))
        starts = starts.assign(keeps_limits=ranking.keeps_limits, behind=ranking.behind)
    solution, warnings = None, list(about_the_data(problem))
    if validation is not None and validation.keeps_limits:
        solution = _solution(findings, validation, checkpoint)
        status, message = "ok", success(problem, solution, len(starts), agree)
        if unpaid := unpaid_credit(problem, validation, checkpoint):
            message, warnings = f"{unpaid} {message}", [unpaid, *warnings]
        warnings += costly_margin(problem, validation, tolerance)
        for label, result in solution.markets.items():
            warnings += [f"In {label}: " * (len(problem.cases) > 1) + x for x in result.warnings]
    else:
        status, message = failure(findings)
    return Optimum(
        status=status,
        message=message,
        objective=problem.objective.name,
        tolerance=tolerance,
        starts=starts.rename_axis("start"),
        starts_agree=agree,
        trace=_trace(problem, findings.ascents),
        warnings=tuple(warnings),
        in_sample=problem.in_sample,
        _solution=solution,
    )


def objective_of(problem: Problem, results: Sequence[Result]) -> Estimate:
    """From a result in each market. The errors of its parts are added, as they share their shocks.

    That is exact for parts that move together, and too large otherwise.
    """
    parts = [[result[name] for name in problem.objective.names] for result in results]
    values, errors = np.array([[(x, se or 0) for x, se in row] for row in parts], float).T
    each, partials = problem.objective(values.T)
    weights = problem.over_markets(each)
    is_sampled = any(se is not None for row in parts for _, se in row)
    error = weights @ np.sum(np.abs(partials) * errors.T, axis=-1)
    return Estimate(weights @ each, error if is_sampled else None)


def _solution(findings: Findings, found: Validation, checkpoint: Checkpoint | None) -> Solution:
    problem, (position, results, seed, *_) = findings.problem, found
    space, judged = problem.space, list(results)
    for index, case in enumerate(problem.cases):
        if case.bad_draws is not None:
            design = problem.design_at(position, case.bad_draws)
            statistics = case.statistics[: len(problem.objective.names)]
            settings = dataclasses.replace(case.settings, seed=seed)
            judged[index] = measure(design, settings, statistics, checkpoint=checkpoint)
    ranges = {}
    if findings.plateau is not None:
        ends = np.clip(position + np.vstack([0 * position, findings.plateau.moves]), 0, 1)
        reached = np.array([space.values_at(end) for end in ends]).T
        ranges = {
            name: (float(x.min()), float(x.max()))
            for name, x in zip(space.names, reached, strict=True)
        }
    shares = (space.values_at(position) - space.low) / (space.high - space.low)
    by_market, limits = _limits(problem, results, found.prices)
    return Solution(
        strategy=problem.design_at(position, problem.cases[0].market).strategy,
        parameters=space.parameters_at(position),
        markets=MarketResults(tuple(by_market), results),
        value=objective_of(problem, judged),
        seed=seed,
        limits=limits,
        limits_by_market=by_market,
        at_bounds={
            name: "lower" if x < 0.5 else "upper"
            for name, x in zip(space.names, shares, strict=True)
            if min(x, 1 - x) < _ON_BOUND
        },
        flat_ranges=ranges,
    )


def _limits(
    problem: Problem, results: tuple[Result, ...], prices: np.ndarray
) -> tuple[dict[str, tuple[LimitStatus, ...]], tuple[LimitStatus, ...]]:
    """Each limit in each market; and each once, in its tightest market and with all its prices."""
    excess = standing_of(problem, results).excess.reshape(len(results), -1)
    prices = prices[: excess.size].reshape(excess.shape)

    def status(row: int, market: int, price: float) -> LimitStatus:
        limit = problem.limits[row]
        worth = float(problem.objective.sense * price * limit.excess(limit.bound)[1]) + 0
        estimate = results[market][limit.name]
        return LimitStatus(limit.name, limit.side, limit.bound, estimate, bool(price > 0), worth)

    rows = range(len(problem.limits))
    by_market = {
        case.label: tuple(status(row, market, prices[market, row]) for row in rows)
        for market, case in enumerate(problem.cases)
    }
    return by_market, tuple(
        status(row, int(excess[:, row].argmax()), prices[:, row].sum()) for row in rows
    )


def _trace(problem: Problem, rounds: list[list[Ascent]]) -> xr.Dataset:
    """Starts that joined late or stopped early have NaN for the other steps."""
    if not rounds:
        return xr.Dataset()
    names = [problem.objective.name, *(x.name for x in problem.limits), *problem.space.names]
    lengths = [max(len(ascent.values) for ascent in ascents) for ascents in rounds]
    starts = sum(len(ascent.ends) for ascent in rounds[-1])
    table = np.full((sum(lengths), starts, len(names)), np.nan)
    for ascents, step in zip(rounds, np.cumsum([0, *lengths]), strict=False):
        first = 0
        for ascent in ascents:
            rows = _trace_rows(problem, ascent)
            table[step : step + len(rows), first : first + len(ascent.ends)] = rows
            first += len(ascent.ends)
    trace = xr.Dataset({name: (("step", "start"), table[..., i]) for i, name in enumerate(names)})
    for limit in problem.limits:
        trace[limit.name].attrs[limit.side] = limit.bound
    return trace


def _trace_rows(problem: Problem, ascent: Ascent) -> np.ndarray:
    """The objective, each limit's statistic in its tightest market, and the parameters."""
    count = len(problem.objective.names)
    each, _ = problem.objective(ascent.values[..., :count])
    signs = np.array([limit.sign for limit in problem.limits])
    columns = (
        np.sum(problem.over_markets(each) * each, axis=-1, keepdims=True),
        signs * np.max(signs * ascent.values[..., count:], axis=-2),
        np.apply_along_axis(problem.space.values_at, -1, ascent.positions),
    )
    return np.concatenate(columns, axis=-1)
