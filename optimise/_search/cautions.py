"""What to know before trusting an optimum."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxalm import AbstractStrategy, Outcome, Outlook, Returns
from jaxalm._core import AbstractPlan, format_value
from jaxalm._engine import Checkpoint, measure
from jaxalm._saving import AbstractStrategyWrapper

from .problem import Case, Problem
from .validate import RUIN, Validation, standing_of

# Ruin beyond the first is news where the user set no limit on it, and beyond the second anyway.
_NOTABLE_RUIN, _GRAVE_RUIN = 0.01, 0.05
# In tolerances.
_COSTLY = 4
_PAYABLE_PATHS = 50_000
_OF_THE_ACCOUNT = ("return", "annual_return", "final_wealth", "log_level_wealth")
# With fewer events than this, a probability is not known to within a fifth.
_LEAST_EVENTS = 25


class _PaidOut(AbstractStrategyWrapper):
    """At maturity the accounts are cut to the assets that are there."""

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        state, outcome = self.rule.step(state, outlook, returns)
        is_last = outlook.step == outlook.clock.steps - 1
        cut = jnp.where(is_last, jnp.minimum(jnp.asarray(outcome.log_reserve), 0), 0)
        return state, dataclasses.replace(outcome, growth=outcome.growth + cut)


def unpaid_credit(problem: Problem, found: Validation, checkpoint: Checkpoint | None) -> str | None:
    """A fund that is often ruined scores with interest that nobody will receive."""
    ruins = [float(x[RUIN].value) if RUIN in x else 0.0 for x in found.results]
    is_limited = any((limit.name, limit.side) == (RUIN, "max") for limit in problem.limits)
    if max(ruins) <= (_GRAVE_RUIN if is_limited else _NOTABLE_RUIN):
        return None
    case, objective = problem.cases[int(np.argmax(ruins))], problem.objective
    text = (
        f"This design credits what its assets cannot pay: its ruin probability is "
        f"{format_value(RUIN, max(ruins))}{_place(problem, case)}."
    )
    design = problem.design_at(found.position, case.judge)
    statistics = case.statistics[: len(objective.names)]
    if _can_be_cut(design.strategy) and all(
        x.measure.removeprefix("real_") in _OF_THE_ACCOUNT for x in statistics
    ):
        settings = case.judge_settings
        method = dataclasses.replace(settings.method, ruin_estimator="count")
        paths = min(settings.paths, _PAYABLE_PATHS)
        settings = dataclasses.replace(settings, method=method, paths=paths)
        design = design._replace(strategy=_PaidOut(rule=design.strategy))
        result = measure(design, settings, statistics, checkpoint=checkpoint)
        worth = objective(np.array([result[name].value for name in objective.names], float))[0]
        text += (
            " Counting only what they can pay at maturity, the objective is "
            f"{format_value(objective.unit, worth)}."
        )
    return f"{text} {'Tighten the' if is_limited else 'Set a'} limit on {RUIN}."


def costly_margin(problem: Problem, found: Validation, tolerance: float) -> Iterator[str]:
    """Where a limit is nearly flat, the room left for sampling error is worth a great deal."""
    room = -standing_of(problem, found.results).excess
    cost = float(found.prices[: len(room)] @ room)
    if cost > _COSTLY * tolerance:
        yield (
            "The design stays inside its limits by a margin for sampling error, which costs "
            f"roughly {format_value(problem.objective.unit, float(f'{cost:.1g}'))} of the "
            "objective. A better design may just keep them: more paths, or more draws of a "
            "posterior, narrow the margin."
        )


def about_the_data(problem: Problem) -> Iterator[str]:
    """Where the markets are too small to judge a design on paths that it has not seen."""
    for case in problem.cases:
        if case.is_one_history:
            yield (
                f"The figures{_place(problem, case)} are in-sample: the design was tuned on the "
                "same single history that judges it, so they flatter it. Search on resampled "
                "history or a fitted market, or test it on later data."
            )
        if case.is_set:
            yield from _too_small(problem, case)


def _too_small(problem: Problem, case: Case) -> Iterator[str]:
    paths, shares = case.judge_settings.paths, {}
    for statistic in case.statistics:
        if statistic.summary in ("q", "es"):
            shares[statistic.name] = statistic.level
    for limit in problem.limits:
        if limit.is_probability:
            shares[f"a limit of {format_value(limit.name, limit.bound)} on {limit.name}"] = (
                limit.bound
            )
    for subject, share in shares.items():
        rarer = min(share, 1 - share)
        if rarer * paths < _LEAST_EVENTS:
            needed = f"{2 * math.ceil(_LEAST_EVENTS / rarer):,} paths" if rarer else "another model"
            yield (
                f"The scenario set{_place(problem, case)} is too small for {subject}: of the "
                f"{paths:,} paths that judge the design, only {rarer * paths:.2g} are expected in "
                f"that tail. It takes {needed} to tell."
            )


def _can_be_cut(strategy: AbstractStrategy) -> bool:
    """A plan, or a fund with cohorts and a clock of its own, has no single maturity."""
    return not isinstance(strategy, AbstractPlan) and strategy.fixed_clock is None


def _place(problem: Problem, case: Case) -> str:
    return f" in {case.label}" if len(problem.cases) > 1 else ""
