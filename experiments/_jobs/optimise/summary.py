"""The optimum in words, tables and JSON."""

import pandas as pd

from jaxalm import Result
from jaxalm._core import format_value, is_fraction
from jaxalm.optimise import LimitStatus, Optimum
from jaxalm.optimise._search import Problem

from ..._report import COLOURS, GREY, Chart, drawing, format_estimate, label, listed, percent
from ..._study import Run

_MAX_TRACE_PANELS = 12
_SIDES = {"max": "at most", "min": "at least"}


def add_search(run: Run, optimum: Optimum) -> None:
    """The trace and the starts, which a failed search has too."""
    if not optimum.trace:
        return
    run.datasets["search_trace"] = optimum.trace
    run.summary["starts_agree"] = optimum.starts_agree
    blocks = [trace_chart(optimum)]
    if optimum.status == "ok":
        blocks += [_starts_table(optimum)]
        if not optimum.starts_agree:
            run.warnings.append(
                "The starts did not all reach the same optimum, so a better one may exist. The "
                "best is reported. More starts or steps, or narrower bounds, will tell."
            )
    run.add("The search", *blocks)


def add_optimum(run: Run, optimum: Optimum, problem: Problem) -> None:
    name = optimum.objective
    known = problem.design.scalars()
    values = [
        f"{label(key).lower()} {format_value(key, x)}" for key, x in optimum.parameters.items()
    ]
    among = " over the worst draws" if "worst_share" in run.study["optimise"] else ""
    run.answer[:0] = [
        f"The best design has {listed(values)}. On fresh paths its {label(name).lower()}{among} is "
        f"{format_estimate(name, *optimum.value)}.",
        _what_binds(optimum),
    ]
    run.summary |= {
        "parameters": optimum.parameters,
        "objective": {"name": name, **optimum.value._asdict()},
        "limits": [x._asdict() | {"estimate": x.estimate._asdict()} for x in optimum.limits],
        "binding": [limit.statistic for limit in optimum.limits if limit.binds],
        "at_bounds": optimum.at_bounds,
        "flat_ranges": optimum.flat_ranges,
        "tolerance": optimum.tolerance,
    }
    run.tables["optimum"] = optimum.to_pandas()
    rows = {}
    for key, low, high in zip(problem.names, problem.low, problem.high, strict=True):
        symbol = f" ({known[key][1].symbol})" if known[key][1].symbol else ""
        rows[label(key) + symbol] = {
            "Best": format_value(key, optimum.parameters[key]),
            "About as good": _span(key, *optimum.flat_ranges[key]) if optimum.flat_ranges else "–",
            "Bounds": _span(key, low, high),
        }
    note = (
        f"“About as good”: the objective loses less than {_gain(name, optimum.tolerance)} if the "
        "other parameters adapt, by a local model."
    )
    tables = [pd.DataFrame(rows).T, note]
    if optimum.limits:
        limits = {
            f"{label(x.statistic)}, {_SIDES[x.side]}": _limit_row(x, name) for x in optimum.limits
        }
        tables += [pd.DataFrame(limits).T, "The last column is the limit's shadow price."]
    run.add("The best design", *tables, in_terminal=True, leads=True)


def add_point_estimates(run: Run, point: Optimum, really: Result) -> None:
    """What the optimum for the posterior mean promises, and what it does under the posterior."""
    names = list(dict.fromkeys([point.objective, *(limit.statistic for limit in point.limits)]))
    columns = {"Promised by the point estimates": point.result, "Under the posterior": really}
    table = pd.DataFrame(
        {
            heading: [format_estimate(n, *result[n]) for n in names]
            for heading, result in columns.items()
        },
        index=[label(name) for name in names],
    )
    broken = [
        f"a {label(x.statistic).lower()} of {format_value(x.statistic, *really[x.statistic])} "
        f"against a limit of {format_value(x.statistic, x.bound)}"
        for x in _broken(point, really)
    ]
    if broken:
        run.answer.append(f"The optimum for point estimates would really have {listed(broken)}.")
    values = [f"{label(key).lower()} {format_value(key, x)}" for key, x in point.parameters.items()]
    run.summary["point_estimate_parameters"] = point.parameters
    run.add(
        "What ignoring the uncertainty would cost",
        f"With every market parameter at its posterior mean, the optimum has {listed(values)}.",
        table,
    )


def add_rivals(run: Run, optimum: Optimum, results: dict[str, Result]) -> None:
    """Say how the other designs score, and why one that scores higher is not the answer."""
    name, sentences = optimum.objective, []
    for heading, result in results.items():
        if name in result:
            broken = [label(x.statistic).lower() for x in _broken(optimum, result)]
            caveat = f", which breaks the limit on {listed(broken)}" if broken else ""
            sentences.append(f"{format_value(name, result[name].value)} for “{heading}”{caveat}")
    if sentences and "worst_share" not in run.study["optimise"]:
        run.answer.insert(2, f"The {label(name).lower()} is {'; '.join(sentences)}.")


def _broken(optimum: Optimum, result: Result) -> list[LimitStatus]:
    """The limits that another design's result breaks."""
    limits = [x for x in optimum.limits if x.statistic in result]
    return [x for x in limits if (result[x.statistic].value > x.bound) == (x.side == "max")]


def _what_binds(optimum: Optimum) -> str:
    binding = [label(limit.statistic).lower() for limit in optimum.limits if limit.binds]
    holds = [f"the limit{'s' * (len(binding) > 1)} on {listed(binding)}"] if binding else []
    holds += [
        f"the {side} bound of {label(key).lower()}" for key, side in optimum.at_bounds.items()
    ]
    kept = "It keeps every limit. " if optimum.limits else ""
    return kept + (f"It is held back by {listed(holds)}." if holds else "No limit or bound binds.")


def _limit_row(limit: LimitStatus, objective: str) -> dict[str, str]:
    name = limit.statistic
    step, unit = (0.001, "0.1 points") if is_fraction(name) else (1, "1")
    looser = limit.shadow_price * step * (1 if limit.side == "max" else -1)
    return {
        "Limit": format_value(name, limit.bound),
        "Fresh paths": format_estimate(name, *limit.estimate),
        "Binds": "yes" if limit.binds else "no",
        "If loosened": f"{_gain(objective, looser, '+')} for {unit}" if limit.binds else "–",
    }


def _gain(name: str, value: float, sign: str = "") -> str:
    if is_fraction(name):
        return f"{float(f'{100 * value:.2g}'):{sign}g} points"
    return f"{float(f'{value:.2g}'):{sign},g}"


def _span(name: str, low: float, high: float) -> str:
    return f"{format_value(name, low).removesuffix(' %')} to {format_value(name, high)}"


def _starts_table(optimum: Optimum) -> pd.DataFrame:
    rows = {
        f"Start {number + 1}": {
            label(key): format_value(key, row[key]) for key in optimum.parameters
        }
        | {
            "Behind the best": _gain(optimum.objective, round(row.behind, 7))
            if row.keeps_limits
            else "breaks a limit"
        }
        for number, (_, row) in enumerate(optimum.starts.iterrows())
    }
    return pd.DataFrame(rows).T


def trace_chart(optimum: Optimum) -> Chart:
    names = list(map(str, optimum.trace.data_vars))[:_MAX_TRACE_PANELS]
    caption = "One line for each start. Statistics are those of small batches; dashes are limits."
    with drawing(
        caption, panels=len(names), columns=4 if len(names) > 6 else 3, height=2.3
    ) as chart:
        for ax, name in zip(chart.axes, names, strict=True):
            for start, values in enumerate(optimum.trace[name].values.T):
                ax.plot(values, color=COLOURS[start % len(COLOURS)], lw=1)
            bounds = optimum.trace[name].attrs
            for bound in bounds.values():
                ax.axhline(bound, color=GREY, ls="--", lw=1)
            if name.endswith("probability") and bounds.get("max"):
                # The first steps can be a hundred times over a small limit.
                ax.set_ylim(0, max(4 * bounds["max"], 1.2 * optimum.trace[name].values[-1].max()))
            ax.set(xlabel="Step")
            ax.set_title(label(name), fontsize=9.5)
            if is_fraction(name):
                percent(ax.yaxis)
    return chart
