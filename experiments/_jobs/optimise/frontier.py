"""Frontiers, with the reference rule and the individual strategies beside them."""

from typing import Any

import numpy as np
import pandas as pd

import jaxalm
from jaxalm import optimise
from jaxalm._core import format_value
from jaxalm.optimise import Optimum

from ..._report import COLOURS, axis_label, drawing, format_estimate, label
from ..._study import Run, applicable, simulated

_INDIVIDUAL_PATHS = 20_000
_MARKERS = "sD^vP"


def add_frontier(
    run: Run, optimum: Optimum, levels: dict[str, list[float]], keywords: dict[str, Any]
) -> None:
    with run.progress("Tracing the frontier") as progress:
        table = optimise.frontier(run.market, run.strategy, levels, progress=progress, **keywords)
    run.tables["frontier"] = table
    run.summary["frontier"] = table.reset_index().to_dict("records")
    objective, found = optimum.objective, table[table.status == "ok"]
    if len(found) < len(table):
        run.warnings.append(f"{len(table) - len(found)} points of the frontier have no optimum.")
    rivals = {
        heading: simulated(run, heading, strategy, [*optimum.result, *levels])
        for heading, strategy in run.rivals.items()
    }
    individuals = _individuals(run, [objective, *levels])
    caption = (
        "The best design at each level of one limit, with the other limits kept; bars are two "
        "standard errors. The other strategies are shown whether or not they keep those limits."
    )
    with drawing(caption, panels=len(levels), height=4) as chart:
        for ax, name in zip(chart.axes, levels, strict=True):
            draw_frontier(ax, table, name)
            for colour, (heading, curve) in zip(COLOURS[2:], individuals.items(), strict=False):
                if name in curve and objective in curve:
                    ax.plot(curve[name], curve[objective], color=colour, ls="--", label=heading)
            for marker, (heading, result) in zip(_MARKERS, rivals.items(), strict=False):
                if name in result and objective in result:
                    point = result[name].value, result[objective].value
                    ax.plot(*point, marker, color=COLOURS[1], label=heading)
            ax.legend()
    run.add("Frontier", chart, _table(table, optimum))


def draw_frontier(ax: Any, table: pd.DataFrame, limit: str) -> None:
    own = table.loc[limit].sort_index()
    if "objective" in own:
        ax.errorbar(own.index, own.objective, 2 * own.objective_se, marker="o", label="Frontier")
    axis_label(ax.xaxis, limit)
    axis_label(ax.yaxis, table.attrs["objective"])


def _individuals(run: Run, names: list[str]) -> dict[str, Any]:
    """Individual accounts from no equities to the most, to hold a collective fund against."""
    if not isinstance(run.strategy, jaxalm.AbstractReserveStrategy):
        return {}
    shares = {"equity_share": np.linspace(0, 1, 11)}
    families: dict[str, Any] = {
        "Constant mix": (jaxalm.ConstantMix(), shares),
        "Buy and hold": (jaxalm.BuyAndHold(), shares),
        "CPPI": (jaxalm.CPPI(), {"multiplier": np.linspace(0, 4, 11)}),
    }
    options: Any = run.options | {"paths": _INDIVIDUAL_PATHS}
    curves = {}
    for heading, (strategy, grid) in families.items():
        try:
            wanted = applicable(run, strategy, names)
            curves[heading] = jaxalm.sweep(run.market, strategy, grid, statistics=wanted, **options)
        except jaxalm.InputError:  # A guarantee that this market cannot finance has no curve.
            continue
    return curves


def _table(table: pd.DataFrame, optimum: Optimum) -> pd.DataFrame:
    rows = {}
    for (name, level), row in table.iterrows():
        cells = {label(optimum.objective): row.status.replace("_", " ")}
        if row.status == "ok":
            cells = {
                label(optimum.objective): format_estimate(
                    optimum.objective, row.objective, row.objective_se
                )
            }
            cells |= {label(key): format_value(key, row[key]) for key in optimum.parameters}
            cells["Binds"] = "yes" if row.binds else "no"
        rows[f"{label(name)} {format_value(name, level)}"] = cells
    return pd.DataFrame(rows).T.fillna("–")
