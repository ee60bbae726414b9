"""The outcome of a search in words."""

import numpy as np

from jaxalm._core import format_value

from .explore import Findings
from .optimum import Solution
from .problem import Problem

_MOST_NAMED = 6


def success(problem: Problem, solution: Solution, starts: int, agree: bool) -> str:
    name, cases = problem.objective.name, problem.cases
    among = " over the worst draws" * any(case.bad_draws is not None for case in cases)
    if len(cases) > 1:
        among += f", as the {problem.across} of {len(cases)} markets"
    basis = "on new paths that the search did not use"
    if problem.in_sample:
        basis = "partly " * (not all(x.is_one_history or x.is_resampled for x in cases))
        basis += "in-sample"
    elif all(case.is_set for case in cases):
        basis = f"on the {solution.result.paths:,} paths that were kept from the search"
    sentences = [
        f"Best {name}{among}: {format_value(problem.objective.unit, *solution.value)} {basis}."
    ]
    if problem.limits:
        binding = [
            limit.statistic + f" in {label}" * (len(cases) > 1)
            for label, limits in solution.limits_by_market.items()
            for limit in limits
            if limit.binds
        ]
        sentences.append(f"Binding limits: {', '.join(binding) or 'none'}.")
    if on := [f"{name} ({side})" for name, side in solution.at_bounds.items()]:
        shown = ", ".join(on) if len(on) <= _MOST_NAMED else f"{len(on)} parameters"
        sentences.append(f"On a bound: {shown}.")
    if starts > 1:
        sentences.append(f"The {starts} starts {'agree' if agree else 'do not agree'}.")
    return " ".join(sentences)


def failure(findings: Findings) -> tuple[str, str]:
    """The status, and why there is no design."""
    if findings.error is not None:
        return "not_finite", findings.error
    problem, refinement = findings.problem, findings.refinement
    assert refinement is not None
    if findings.validation is not None:
        results = findings.validation.results
        values = np.array([[x[limit.name].value for limit in problem.limits] for x in results])
        return "not_converged", (
            f"The design broke a limit on the paths that judged it: {_broken(problem, values)}. "
            "The limits may leave no room. Loosen one, or use more paths."
        )
    if findings.ranking is not None and findings.ranking.given_is_better:
        return "not_converged", (
            "The search ended below the design that it was given, whose peak is too narrow for "
            "these bounds. Narrow the bounds around that design."
        )
    if refinement.status == "infeasible":
        values = refinement.table.mean(axis=0)[:, len(problem.objective.names) :, 0]
        return "infeasible", (
            "No design within the bounds was found that keeps all limits. The closest had "
            f"{_broken(problem, values)}. Loosen a limit or widen the bounds."
        )
    return "not_converged", (
        "The search did not converge: a further step could still gain more than the tolerance. "
        "Narrow the bounds, or raise steps or tolerance."
    )


def _broken(problem: Problem, values: np.ndarray) -> str:
    """From values (markets, limits): each broken limit where it is worst, or else the closest."""
    excess = np.array([x.excess(row)[0] for x, row in zip(problem.limits, values.T, strict=True)])
    clauses = []
    for limit, beyond, row in zip(problem.limits, excess, values.T, strict=True):
        if beyond.max() > 0 or beyond.max() == excess.max():
            place = f" in {problem.cases[beyond.argmax()].label}" * (len(problem.cases) > 1)
            value, bound = (
                format_value(limit.name, x) for x in (row[beyond.argmax()], limit.bound)
            )
            clauses.append(f"{limit.name} {value}{place} ({limit.side} {bound})")
    return " and ".join(clauses)
