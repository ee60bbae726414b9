"""Charts by cohort, and of the fund that they share."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxalm import Trajectories

from ..._report import COLOURS, FAN_CAPTION, GREY, Chart, drawing, fan, percent

if TYPE_CHECKING:
    import xarray as xr

_COHORT = "Cohort, by year of retirement"


def benefits_chart(
    tables: "Mapping[str, xr.Dataset]", working_years: int, individual: float | None
) -> Chart:
    """The first design's range of benefits, and every design's certainty equivalents."""
    own = next(iter(tables.values()))
    cohorts = own["cohort"].to_numpy()
    caption = "Right: with bands of two standard errors."
    if 1 < working_years <= len(cohorts):
        caption += (
            " Cohorts left of the dotted line did some of their saving before the fund opened."
        )
    with drawing(caption, panels=2, height=3.6) as chart:
        spread, sure = chart.axes
        low, high = own["q05_benefit"], own["q95_benefit"]
        spread.fill_between(cohorts, low, high, fc=COLOURS[0], alpha=0.16, label="90 % of paths")
        spread.plot(cohorts, own["mean_benefit"], color=COLOURS[0], label="Mean")
        spread.set(title="Benefit", xlabel=_COHORT, ylabel="Lump sum", ylim=(0, None))
        spread.legend(loc="upper left")
        lines = [
            _with_errors(sure, table, "certainty_equivalent", COLOURS[index % len(COLOURS)])
            for index, table in enumerate(tables.values())
        ]
        names = list(tables)
        if individual is not None:
            lines.append(sure.axhline(individual, color=GREY, ls="--", lw=1))
            names.append("Best individual plan")
        sure.set(title="Certainty equivalent", xlabel=_COHORT, ylabel="Sure lump sum")
        sure.legend(lines, names)
        for ax in chart.axes:
            ax.margins(x=0)
            if 1 < working_years <= len(cohorts):
                ax.axvline(working_years, color=GREY, ls=":", lw=1)
    return chart


def cost_chart(table: "xr.Dataset") -> Chart:
    caption = (
        "The same rule on the same paths, opened with no reserve instead of its target reserve. "
        "The band is two standard errors."
    )
    with drawing(caption) as chart:
        (ax,) = chart.axes
        _with_errors(ax, table, "reserve_cost", COLOURS[1])
        ax.axhline(0, color=GREY, lw=1)
        ax.set(title="Share of the certainty equivalent that is lost", xlabel=_COHORT)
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


def _with_errors(ax: Any, table: "xr.Dataset", name: str, colour: str) -> Any:
    cohorts, values, error = table["cohort"], table[name], 2 * table[f"{name}_se"]
    ax.fill_between(cohorts, values - error, values + error, fc=colour, alpha=0.2)
    return ax.plot(cohorts, values, color=colour, marker="." if len(cohorts) < 15 else "")[0]
