"""Charts of a backtest: the fund over time, contracts by maturity, and a varied parameter."""

import itertools
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from ...._report import COLOURS, GREY, Chart, axis_label, drawing, label, percent
from ..legend import add_legend

_PLANS = {"single": "Single premium", "savings": "Savings plan"}
_SERIES = {
    "wealth": "Value of 1 paid in at the outset",
    "reserve_ratio": "Reserve, as a share of assets",
    "equity_share": "Equity share",
    "declaration": "Declared interest a year",
}
_MOST_TERMS = 4


def contract_label(plan: str, years: float) -> str:
    return f"{_PLANS[plan]}, {years:g} year{'s' * (float(years) != 1)}"


def _plot_each(ax: Any, lines: Mapping[str, Any], handles: dict[str, Any]) -> None:
    """Each strategy keeps its colour, also in a panel for which another has no line."""
    import matplotlib.dates

    for (name, line), colour in zip(lines.items(), itertools.cycle(COLOURS)):
        if line is not None:
            is_first, marker = name == next(iter(lines)), "o" if line.count() == 1 else ""
            style = {"lw": 1.5 if is_first else 0.9, "zorder": 2 + is_first, "marker": marker}
            handles[name] = ax.plot(line["date"].values, line.values, color=colour, **style)[0]
    if next(x for x in lines.values() if x is not None)["date"].dtype.kind != "M":
        ax.set_xlabel("Years since the outset")
        return
    locator = matplotlib.dates.AutoDateLocator(minticks=3, maxticks=6)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator, show_offset=False))


def fund_chart(results: Mapping[str, xr.Dataset]) -> Chart:
    names = [name for name in _SERIES if any(name in result for result in results.values())]
    with drawing("At the end of each step.", panels=len(names), height=2.8) as chart:
        handles: dict[str, Any] = {}
        for ax, name in zip(chart.axes, names, strict=True):
            _plot_each(ax, {key: result.get(name) for key, result in results.items()}, handles)
            ax.set_title(_SERIES[name])
            if name == "wealth":
                ax.set_yscale("log")
                ax.yaxis.set_major_formatter("{x:g}")
                if ax.get_ylim()[1] < 10 * ax.get_ylim()[0]:
                    ax.set_yscale("linear")
            else:
                percent(ax.yaxis)
                ax.axhline(0, color=GREY, lw=1)
        add_legend(chart, handles)
    return chart


def maturity_chart(results: Mapping[str, xr.Dataset], name: str) -> Chart:
    own = next(iter(results.values()))
    terms = own.years.values[-_MOST_TERMS:]
    contracts = list(itertools.product(own.plan.values, terms))
    caption = "Effective annual rates. Neighbouring contracts share most of their months."
    with drawing(caption, panels=len(contracts), columns=len(terms), height=2.7) as chart:
        handles: dict[str, Any] = {}
        for ax, (plan, years) in zip(chart.axes, contracts, strict=True):
            lines = {key: x[name].sel(plan=plan, years=years) for key, x in results.items()}
            _plot_each(ax, lines, handles)
            ax.set(title=contract_label(plan, years), xlabel="Maturity")
            percent(ax.yaxis)
        add_legend(chart, handles)
    return chart


def variation_chart(values: pd.Series, figures: xr.Dataset) -> Chart:
    """The contracts' returns and the reserve against the values of one parameter."""
    titles = {
        "annual_return": "Annual return of contracts",
        "reserve_ratio": _SERIES["reserve_ratio"],
    }
    panels = {title: [str(x) for x in figures if key in str(x)] for key, title in titles.items()}
    panels = {title: names for title, names in panels.items() if names}
    with drawing("", panels=len(panels)) as chart:
        for ax, (title, names) in zip(chart.axes, panels.items(), strict=True):
            for name in names:
                ax.plot(values, figures[name], marker=".", label=label(name).split()[0])
            ax.set_title(title, pad=22)
            ax.legend(
                ncols=4,
                loc="lower left",
                bbox_to_anchor=(0, 1),
                borderaxespad=0,
                columnspacing=1,
                handlelength=1.2,
            )
            axis_label(ax.xaxis, str(values.name))
            percent(ax.yaxis)
    return chart
