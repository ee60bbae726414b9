"""Frontiers, with the rivals and the individual strategies beside them."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import jaxalm
from jaxalm import optimise
from jaxalm.optimise._search import Problem

from ..._report import (
    COLOURS,
    Cell,
    Chart,
    DataTable,
    Number,
    Report,
    Section,
    axis_label,
    drawing,
    in_words,
    label,
)
from ..._study import Setting
from .result import Frontier, Optimisation
from .wording import objective_words, parameter_label, parameter_number, rounded, score

_INDIVIDUAL_PATHS = 20_000
_MARKERS = "sD^vP"
_MOST_COLUMNS = 4


def trace_frontier(
    setting: Setting,
    markets: Any,
    problem: Problem,
    levels: Mapping[str, list[float]],
    keywords: Mapping[str, Any],
) -> Frontier:
    with setting.progress("Tracing the frontier") as progress:
        table = optimise.frontier(markets, setting.strategy, levels, progress=progress, **keywords)
    is_plain = len(problem.cases) == 1 and problem.objective.is_statistic
    if not is_plain or not isinstance(setting.strategy, jaxalm.AbstractReserveStrategy):
        return Frontier(table, {})
    return Frontier(table, _individuals(setting, [problem.objective.name, *levels]))


def _individuals(setting: Setting, names: list[str]) -> dict[str, Any]:
    """Individual accounts from no equities to the most, to hold a collective fund against."""
    shares = {"equity_share": np.linspace(0, 1, 11)}
    families: dict[str, Any] = {
        "Constant mix": (jaxalm.ConstantMix(), shares),
        "Buy and hold": (jaxalm.BuyAndHold(), shares),
        "CPPI": (jaxalm.CPPI(), {"multiplier": np.linspace(0, 4, 11)}),
    }
    options: Any = {**setting.options, "paths": _INDIVIDUAL_PATHS}
    curves = {}
    for heading, (strategy, grid) in families.items():
        # A guarantee that this market cannot finance has no curve.
        with contextlib.suppress(jaxalm.InputError):
            options["statistics"] = setting.applicable(strategy, names)
            curves[heading] = jaxalm.sweep(setting.market, strategy, grid, **options)
    return curves


def frontier_report(found: Optimisation, frontier: Frontier) -> Report:
    table = frontier.table
    failed = int((table.status != "ok").sum())
    return Report(
        answer=[text] if (text := _trade_offs(found, table)) else [],
        warnings=[f"{failed} of the frontier's points have no optimum."] if failed else [],
        sections=[Section("Frontier", [_chart(found, frontier), _table(found, table)], leads=True)],
        summary={"frontier": table.reset_index().to_dict("records")},
        tables={"frontier": table},
    )


def draw_frontier(ax: Any, table: pd.DataFrame, limit: str) -> None:
    own = table.loc[limit].sort_index()
    if "objective" in own:
        ax.errorbar(own.index, own.objective, 2 * own.objective_se, marker="o", label="Frontier")
    axis_label(ax.xaxis, limit)
    axis_label(ax.yaxis, table.attrs["objective"])


def _trade_offs(found: Optimisation, table: pd.DataFrame) -> str:
    objective, sentences = found._problem.objective, []
    for name, own in table[table.status == "ok"].groupby("limit", sort=False):
        if len(own) > 1:
            ends = own.droplevel("limit").objective.sort_index().iloc[[0, -1]]
            low, high = (Number.of(str(name), x) for x in ends.index)
            first, last = (rounded(score(objective, jaxalm.Estimate(x, None))) for x in ends)
            sentences.append(
                f"As the limit on {in_words(str(name))} moves from {low} to {high}, the best "
                f"{objective_words(objective)} goes from {first} to {last}."
            )
    return " ".join(sentences)


def _chart(found: Optimisation, frontier: Frontier) -> Chart:
    assert found.comparison is not None
    objective, limits = found.optimum.objective, frontier.table.index.unique("limit")
    _, *rivals = found.scores if len(found.optimum.markets) == 1 else [None]
    caption = (
        "The best design at each level of one limit, with the other limits kept; bars are two "
        "standard errors, and returns are forces of interest. The other strategies are shown "
        "whether or not they keep those limits."
    )
    with drawing(caption, panels=len(limits), height=4) as chart:
        for ax, name in zip(chart.axes, limits, strict=True):
            draw_frontier(ax, frontier.table, name)
            curves = frontier.individuals.items()
            for colour, (heading, curve) in zip(COLOURS[2:], curves, strict=False):
                if name in curve and objective in curve:
                    line = np.asarray(curve[name]), np.asarray(curve[objective])
                    ax.plot(*line, color=colour, ls="--", label=heading)
            for marker, heading in zip(_MARKERS, map(str, rivals), strict=False):
                if name in (result := found.comparison.in_market()[heading]):
                    point = result[name].value, found.scores[heading].value
                    ax.plot(*point, marker, color=COLOURS[1], label=heading)
            ax.legend()
    return chart


def _table(found: Optimisation, table: pd.DataFrame) -> DataTable:
    objective, rows = found._problem.objective, {}
    heading, names = label(objective_words(objective)), list(found.optimum.parameters)
    for (name, level), row in table.iterrows():
        cells: dict[str, Cell] = {heading: row.status.replace("_", " ")}
        if row.status == "ok":
            cells = {heading: Number.of(objective.unit, row.objective, row.objective_se)}
            cells |= {
                parameter_label(x): parameter_number(x, row[x]) for x in names[:_MOST_COLUMNS]
            }
            cells["Binds"] = "yes" if row.binds else "no"
        rows[f"{label(name)} {Number.of(name, level)}"] = cells
    return DataTable("frontier-designs", rows, "Limit")
