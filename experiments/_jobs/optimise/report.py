"""The optimum in tables, charts and JSON."""

from collections.abc import Iterator
from typing import Any

from jaxalm._core import is_fraction
from jaxalm._engine import Design
from jaxalm.optimise import LimitStatus, Optimum
from jaxalm.optimise._search import Objective

from ..._report import Block, Cell, DataTable, Number, Report, Section, in_words, label, listed
from ..._study import Setting
from .charts import list_chart, trace_chart
from .frontier import frontier_report
from .holdout import holdout_report
from .opening import opening
from .policy import policy_report
from .result import Optimisation, Variant
from .wording import SIDES, gain, parameter_label, parameter_number, parameter_words

_MOST_ROWS_IN_TERMINAL = 12
_MOST_IN_STARTS = 4
_DISAGREEMENT = (
    "The starts did not all reach the same optimum, even after the search looked wider, so a "
    "better one may exist. The best is reported. More starts, or narrower bounds, will tell."
)


def optimisation_report(found: Optimisation, setting: Setting) -> Report:
    optimum = found.optimum
    if optimum.status != "ok":
        failure = Report(status=optimum.status, answer=[optimum.message], warnings=optimum.warnings)
        return _search(found) | failure
    report = _best_design(found) | _search(found)
    for variant in filter(None, (found.alone, found.point)):
        if variant.optimum.status != "ok":
            report |= Report(warnings=[f"There is no “{variant.label}”. {variant.optimum.message}"])
    if found.alone is not None and found.alone.optimum.status == "ok":
        report |= Report(summary={"alone_parameters": found.alone.optimum.parameters})
    if found.point is not None and found.point.optimum.status == "ok":
        report |= _point_estimates(found, found.point)
    if found.training is not None:
        report |= policy_report(found, found.training, setting)
    if found.frontier is not None:
        report |= frontier_report(found, found.frontier)
    if found.holdout is not None:
        report |= holdout_report(found.holdout)
    return report


def _best_design(found: Optimisation) -> Report:
    optimum, objective = found.optimum, found._problem.objective
    design = [*_design(found)]
    is_short = len(optimum.parameters) <= _MOST_ROWS_IN_TERMINAL
    sections = [Section("The best design", design, in_terminal=is_short, leads=True)]
    if optimum.limits:
        sections.append(Section("Its limits", [*_limits(optimum, objective)], True, leads=True))
    limits = [f"{in_words(x.statistic)} {SIDES[x.side]} {_bound(x)}" for x in optimum.limits]
    assumptions = {"Limits": f"{label(listed(limits))}."} if limits else {}
    if any(x.is_equivalent for x in found._problem.cases[0].statistics):
        aversion = float(found._problem.settings.risk_aversion)
        assumptions["Risk aversion"] = f"{aversion:g}, for the certainty equivalent."
    return Report(
        answer=opening(found),
        assumptions=assumptions,
        warnings=optimum._own_warnings,
        sections=sections,
        tables={"optimum": optimum.to_pandas()},
        summary={
            "parameters": optimum.parameters,
            "objective": {"name": optimum.objective, **optimum.value._asdict()},
            "limits": [*map(_as_json, optimum.limits)],
            "binding": [limit.statistic for limit in optimum.limits if limit.binds],
            "at_bounds": optimum.at_bounds,
            "flat_ranges": optimum.flat_ranges,
            "tolerance": optimum.tolerance,
            "in_sample": optimum.in_sample,
        },
    )


def _as_json(limit: LimitStatus) -> dict[str, Any]:
    return limit._asdict() | {"estimate": limit.estimate._asdict()}


def _bound(limit: LimitStatus) -> str:
    return f"{100 * limit.bound:g} %" if is_fraction(limit.statistic) else f"{limit.bound:,g}"


def _design(found: Optimisation) -> Iterator[Block]:
    optimum, problem = found.optimum, found._problem
    space, known = problem.space, Design(problem.cases[0].market, problem.strategy).scalars()
    if lists := [part for part in space.parts if part.kind == "list" and part.size > 3]:
        yield list_chart({x.names[0]: [optimum.parameters[k] for k in x.entries] for x in lists})
    rows = {}
    for name, low, high in zip(space.names, space.low, space.high, strict=True):
        cells = {"Best": optimum.parameters[name]}
        if optimum.flat_ranges:
            cells |= dict(
                zip(("As good from", "As good to"), optimum.flat_ranges[name], strict=True)
            )
        cells |= {"Lower bound": low, "Upper bound": high}
        symbol = f" ({known[name][1].symbol})" if name in known and known[name][1].symbol else ""
        rows[parameter_label(name) + symbol] = {
            heading: parameter_number(name, x) for heading, x in cells.items()
        }
    yield DataTable("optimum-design", rows, "Parameter")
    if optimum.flat_ranges:
        yield (
            "Within “as good”, the objective loses less than "
            f"{gain(problem.objective, optimum.tolerance)} if the other parameters adapt. Each "
            "end was checked by simulation."
        )


def _limits(optimum: Optimum, objective: Objective) -> Iterator[Block]:
    rows: dict[str, dict[str, Cell]] = {}
    for index, limit in enumerate(optimum.limits):
        cells: dict[str, Cell] = {
            "Limit": Number.of(limit.statistic, limit.bound),
            "Reached": Number.of(limit.statistic, *limit.estimate),
        }
        if len(optimum.markets) > 1:
            by_market = optimum.limits_by_market.items()
            cells["In"] = next(name for name, x in by_market if x[index].estimate is limit.estimate)
        cells["Binds"] = "yes" if limit.binds else "no"
        if limit.binds:
            # A shadow price holds only nearby, and for a probability near 1 that is very near.
            is_high = is_fraction(limit.statistic) and 0.5 < limit.bound <= 1
            looser = (1 - limit.bound if is_high else abs(limit.bound)) / 10 or 0.001
            looser *= 1 if limit.side == "max" else -1
            cells["A looser limit"] = Number.of(limit.statistic, limit.bound + looser)
            cells["Would gain"] = gain(objective, abs(limit.shadow_price * looser))
        rows[f"{label(limit.statistic)}, {SIDES[limit.side]}"] = cells
    yield DataTable("optimum-limits", rows)
    if any(limit.binds for limit in optimum.limits):
        yield "The gain in the objective follows from the limit's shadow price."


def _search(found: Optimisation) -> Report:
    """The trace and the starts, which a failed search has too."""
    optimum = found.optimum
    if not optimum.trace:
        return Report()
    blocks: list[Block] = [trace_chart(optimum)]
    if is_ok := optimum.status == "ok":
        blocks.append(_starts(optimum, found._problem.objective))
    return Report(
        sections=[Section("The search", blocks)],
        warnings=[_DISAGREEMENT] if is_ok and not optimum.starts_agree else [],
        summary={"starts_agree": optimum.starts_agree},
        datasets={"search_trace": optimum.trace},
    )


def _starts(optimum: Optimum, objective: Objective) -> DataTable:
    names, rows = list(optimum.parameters)[:_MOST_IN_STARTS], {}
    for number, row in enumerate(optimum.starts.to_dict("records"), start=1):
        cells: dict[str, Cell] = {parameter_label(x): parameter_number(x, row[x]) for x in names}
        behind = gain(objective, optimum.tolerance)._replace(value=row["behind"])
        cells["Behind the best"] = behind if row["keeps_limits"] else "breaks a limit"
        rows[f"Start {number}"] = cells
    return DataTable("search-starts", rows)


def _point_estimates(found: Optimisation, point: Variant) -> Report:
    """What the optimum for the posterior mean promises, and what it does under the posterior."""
    assert found.comparison is not None
    names = [x.name for x in found._problem.cases[0].statistics]
    results = {
        "Promised by the point estimates": point.optimum.result,
        "Under the posterior": found.comparison.in_market()[point.label],
    }
    columns = {
        heading: {label(name): Number.of(name, *result[name]) for name in names}
        for heading, result in results.items()
    }
    values = [parameter_words(*each) for each in point.optimum.parameters.items()]
    blocks: list[Block] = [DataTable.of_columns("optimum-point-estimates", columns)]
    if len(values) <= _MOST_ROWS_IN_TERMINAL:
        text = f"With every market parameter at its mean, the optimum has {listed(values)}."
        blocks.insert(0, text)
    return Report(
        sections=[Section("What ignoring the uncertainty would cost", blocks)],
        summary={"point_estimate_parameters": point.optimum.parameters},
    )
