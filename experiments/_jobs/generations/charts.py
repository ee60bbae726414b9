"""Charts by cohort, and of the fund that they share."""

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxalm import Trajectories

from ..._report import COLOURS, FAN_CAPTION, GREY, Chart, drawing, fan, percent
from ..retirement import in_money

if TYPE_CHECKING:
    import xarray as xr

_COHORT = "Cohort, by year of retirement"


def gain_chart(tables: "Mapping[str, xr.Dataset]", fund: Any) -> Chart:
    caption = f"The same contributions in the same markets.{_bands(tables)}{_dotted(tables, fund)}"
    with drawing(caption) as chart:
        (ax,) = chart.axes
        lines = _each(ax, tables, "gain")
        ax.axhline(0, color=GREY, lw=1)
        ax.set(title="Gain or loss against a life-cycle fund", xlabel=_COHORT)
        if len(tables) > 1:
            ax.legend(lines, list(tables))
        _mark_first_whole_life(ax, tables, fund)
        percent(ax.yaxis)
    return chart


def benefits_chart(tables: "Mapping[str, xr.Dataset]", fund: Any, merton: float | None) -> Chart:
    """The first design's range of benefits, and every design's certainty equivalents."""
    own = next(iter(tables.values()))
    is_random, kind = (
        own.attrs["paths"] > 1,
        "Lump sum" if fund.pension is None else "Yearly pension",
    )
    caption = f"{_bands(tables)}{_dotted(tables, fund)}".strip()
    with drawing(caption, panels=1 + is_random, height=3.6) as chart:
        spread, sure = chart.axes[0], chart.axes[-1]
        if is_random:
            cohorts, low, high = own["cohort"], own["q05_benefit"], own["q95_benefit"]
            spread.fill_between(
                cohorts, low, high, fc=COLOURS[0], alpha=0.16, label="90 % of paths"
            )
            spread.plot(cohorts, own["mean_benefit"], color=COLOURS[0], label="Mean")
            spread.set(title="Benefit", ylim=(0, None))
            spread.legend(loc="upper left")
        lines, names = _each(sure, tables, "certainty_equivalent"), [*tables, "Life-cycle fund"]
        lines.append(_with_errors(sure, own, "individual_certainty_equivalent", GREY))
        if merton is not None:
            lines.append(sure.axhline(merton, color=GREY, ls="--", lw=1))
            names.append("Best individual plan")
        sure.set(title="The sure benefit that is as good" if is_random else "Benefit")
        sure.legend(lines, names)
        for ax in chart.axes:
            ax.set(xlabel=_COHORT, ylabel=kind)
            in_money(ax.yaxis)
            _mark_first_whole_life(ax, tables, fund)
    return chart


def _each(ax: Any, tables: "Mapping[str, xr.Dataset]", name: str) -> list[Any]:
    colours = itertools.cycle(COLOURS)
    return [_with_errors(ax, table, name, next(colours)) for table in tables.values()]


def _bands(tables: "Mapping[str, xr.Dataset]") -> str:
    is_random = next(iter(tables.values())).attrs["paths"] > 1
    return " Bands around lines are two standard errors." * is_random


def _dotted(tables: "Mapping[str, xr.Dataset]", fund: Any) -> str:
    is_shown = 1 < fund.cohorts <= next(iter(tables.values())).sizes["cohort"]
    return " Cohorts left of the dotted line began to save before the fund opened." * is_shown


def _mark_first_whole_life(ax: Any, tables: "Mapping[str, xr.Dataset]", fund: Any) -> None:
    ax.margins(x=0)
    if _dotted(tables, fund):
        ax.axvline(fund.cohorts, color=GREY, ls=":", lw=1)


def cost_chart(table: "xr.Dataset") -> Chart:
    caption = (
        "The same rule on the same paths, opened with no reserve instead of its target reserve. "
        "The band is two standard errors."
    )
    with drawing(caption) as chart:
        (ax,) = chart.axes
        _with_errors(ax, table, "reserve_cost", COLOURS[1])
        ax.axhline(0, color=GREY, lw=1)
        ax.set(title="Share of the benefit that is lost, allowing for risk", xlabel=_COHORT)
        ax.margins(x=0)
        percent(ax.yaxis)
    return chart


def fund_chart(paths: Trajectories) -> Chart:
    year_ends = slice(paths.clock.steps_per_year - 1, None, paths.clock.steps_per_year)
    panels: dict[str, Any] = {
        "Assets / accounts": np.exp(paths["log_reserve"]),
        "Contributions less benefits, share of accounts": paths["net_cash_flow"],
        "Declared interest a year": paths["declaration"],
        "Equity share": paths["equity_share"],
    }
    if "pension_index" in paths:
        panels["Pool's funding ratio before the review"] = paths["funding_ratio"]
        panels["Yearly change of pensions"] = _yearly_change(paths)
    count = len(paths["growth"])
    caption = "At year ends." + (f" {count:,} paths. {FAN_CAPTION}" if count > 1 else "")
    with drawing(caption, panels=len(panels), height=2.8) as chart:
        for ax, (title, values) in zip(chart.axes, panels.items(), strict=True):
            fan(ax, paths.times[year_ends], values[:, year_ends])
            ax.set(title=title, xlabel="Years")
            percent(ax.yaxis)
        chart.axes[0].axhline(1, color=GREY, lw=1)
        chart.axes[1].axhline(0, color=GREY, lw=1)
        chart.axes[3].set_ylim(-0.02, 1.02)
    return chart


def _yearly_change(paths: Trajectories) -> np.ndarray:
    index, steps = np.asarray(paths["pension_index"]), paths.clock.steps_per_year
    return index / np.pad(index, ((0, 0), (steps, 0)), constant_values=1)[:, :-steps] - 1


def _with_errors(ax: Any, table: "xr.Dataset", name: str, colour: str) -> Any:
    cohorts, values, error = table["cohort"], table[name], 2 * table[f"{name}_se"]
    ax.fill_between(cohorts, values - error, values + error, fc=colour, alpha=0.2)
    return ax.plot(cohorts, values, color=colour, marker="." if len(cohorts) < 15 else "")[0]
