"""The first paragraphs: the best design, what holds it back, and how its rivals fare."""

from collections.abc import Iterator, Mapping

from jaxalm import Result
from jaxalm.optimise import LimitStatus

from ..._report import effective, headline, in_words, listed
from .result import NEURAL, Optimisation, Variant
from .wording import (
    gain,
    is_effective,
    objective_words,
    parameter_label,
    parameter_number,
    parameter_words,
    rounded,
    score,
)

_MOST_NAMED = 6
_STANDARD_ERRORS = 2


def opening(found: Optimisation) -> list[str]:
    optimum = found.optimum
    paragraphs = [text for text in optimum.warnings if optimum.message.startswith(text)]
    paragraphs.append(f"{_design(found)} {_its_score(found)} {_what_binds(found)}")
    others = [*_rivals(found)]
    if found.alone is not None and found.alone.optimum.status == "ok":
        others.insert(0, _cost_of_safety(found, found.alone))
    return [*paragraphs, *[" ".join(others)] * bool(others)]


def breaches(found: Optimisation, label: str) -> list[tuple[LimitStatus, str, Result]]:
    """Each limit that a rival clearly breaks, with the market where it does so most."""
    assert found.comparison is not None
    results, broken = found.comparison.of_strategy(label), []
    for limit in found.optimum.limits:
        excess = {x: _excess(limit, results[x]) for x in results if limit.statistic in results[x]}
        if excess and excess[worst := max(excess, key=excess.__getitem__)] > 0:
            broken.append((limit, worst, results[worst]))
    return broken


def _excess(limit: LimitStatus, result: Result) -> float:
    value, se = result[limit.statistic]
    beyond = (float(value) - limit.bound) * (1 if limit.side == "max" else -1)
    return beyond - _STANDARD_ERRORS * float(se or 0) - 1e-6 * abs(limit.bound)


def _design(found: Optimisation) -> str:
    values, clauses = found.optimum.parameters, []
    for part in found._problem.space.parts:
        if part.kind == "list" and part.size > _MOST_NAMED:
            (name,) = part.names
            first, last = (
                parameter_number(name, values[f"{name}.{i}"]) for i in (0, part.size - 1)
            )
            clauses.append(f"{part.size} {in_words(name)} that start at {first} and end at {last}")
        else:
            clauses += [parameter_words(name, values[name]) for name in part.entries]
    return f"The best design has {listed(clauses)}."


def _its_score(found: Optimisation) -> str:
    problem, optimum = found._problem, found.optimum
    objective, cases = problem.objective, problem.cases
    subject = objective_words(objective)
    if not objective.is_statistic:
        subject += f", {objective.name},"
    among = " under the worst draws of the parameters" * found.has_worst_share
    if len(cases) > 1:
        counted = int(sum(problem.weights > 0))
        among += f" in the worst of {counted} markets" * (problem.across == "worst")
        among += f" on average over {counted} markets" * (problem.across == "mean")
    if optimum.in_sample:
        basis = "That is in-sample: the design was tuned on the history that judges it."
    elif all(case.is_set for case in cases):
        basis = f"That is on {optimum.result.paths:,} scenarios that were kept from the search."
    else:
        basis = f"That is on {optimum.result.paths:,} simulated paths that the search never saw."
        if resampled := [case.label for case in cases if case.is_resampled]:
            basis += f" Those of {listed(resampled)} come from the same history, and are in-sample."
    yearly = " a year, effective," * is_effective(objective)
    years = f"{round(problem.settings.method.saving_clock.years, 2):g}"
    lead = (
        "Its" if problem.strategy.fixed_clock else f"Over {years} year{'s' * (years != '1')}, its"
    )
    return f"{lead} {subject} is {score(objective, optimum.value)}{yearly}{among}".rstrip(",") + (
        f". {basis}"
    )


def _what_binds(found: Optimisation) -> str:
    optimum, several = found.optimum, len(found.optimum.markets) > 1
    holds = []
    for row, limit in enumerate(optimum.limits):
        figures = [
            rounded(effective(x.statistic, {x.statistic: x.estimate})) + f" in {label}" * several  # type: ignore[arg-type]
            for label, limits in optimum.limits_by_market.items()
            if (x := limits[row]).binds
        ]
        if figures:
            holds.append(f"the limit on {in_words(limit.statistic)} ({', '.join(figures)})")
    if len(optimum.at_bounds) > _MOST_NAMED:
        holds.append(f"the bounds of {len(optimum.at_bounds)} parameters")
    else:
        holds += [
            f"the {side} bound of {parameter_label(name).lower()}"
            for name, side in optimum.at_bounds.items()
        ]
    everywhere = f" in each of the {len(optimum.markets)} markets" * several
    kept = f"It keeps every limit{everywhere}. " * bool(optimum.limits)
    return kept + (f"It is held back by {listed(holds)}." if holds else "No limit or bound binds.")


def _cost_of_safety(found: Optimisation, alone: Variant) -> str:
    objective, (design, own) = found._problem.objective, next(iter(found.scores.items()))
    mine, theirs = (score(objective, x) for x in (own, found.scores[alone.label]))
    lead = objective.sense * (theirs.value - mine.value)
    broken = _breaking(found, alone.label)
    if not broken:
        return f"“{alone.label}” scores {rounded(theirs)}, and also keeps the limits everywhere."
    cost = f"costs {gain(objective, lead)}" if lead > 0 else "costs nothing"
    return (
        f"This safety {cost} of {objective_words(objective)}: “{alone.label}” scores "
        f"{rounded(theirs)} in the same markets, against {rounded(mine)} for “{design}”, but it "
        f"has {broken}."
    )


def _rivals(found: Optimisation) -> Iterator[str]:
    """How the other designs score, and why one that scores higher is not the answer."""
    objective, (_, *rivals) = found._problem.objective, found.scores
    own = next(iter(found.scores.values()))
    scores: Mapping[str, str] = {x: rounded(score(objective, y)) for x, y in found.scores.items()}
    # These have paragraphs of their own.
    apart = (found.alone and found.alone.label, found.training and NEURAL)
    rivals = [label for label in rivals if label not in apart]
    if rivals and found.has_worst_share:
        yield f"Over all draws, its {objective_words(objective)} is {next(iter(scores.values()))}."
    for label in rivals:
        if broken := _breaking(found, label):
            yield f"“{label}” scores {scores[label]}, and breaks the limits with {broken}."
        else:
            within = " within the limits" * bool(found.optimum.limits)
            lead = objective.sense * (found.scores[label].value - own.value)
            is_ahead = lead > found.optimum.tolerance + _STANDARD_ERRORS * (own.se or 0)
            beyond = ", which is better: it lies outside what the search was told to vary" * bool(
                is_ahead
            )
            yield f"“{label}” scores {scores[label]}{within}{beyond}."


def _breaking(found: Optimisation, label: str) -> str:
    several = len(found.optimum.markets) > 1
    clauses = [
        f"a {in_words(limit.statistic)} of {headline(limit.statistic, result)}"
        + f" in {market}" * several
        for limit, market, result in breaches(found, label)
    ]
    return listed(clauses) if clauses else ""
