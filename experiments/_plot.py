"""A chart of any result, in one call."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm import InputError, Result, Trajectories
from jaxalm._core import is_fraction
from jaxalm.calibration import Posterior, Series
from jaxalm.optimise import Optimum, TheoremCheck, Training

from ._jobs.calibrate import (
    comparison_chart,
    coverage_chart,
    posterior_chart,
    predictive_chart,
    window_chart,
)
from ._jobs.optimise import draw_frontier, trace_chart
from ._jobs.participation import _add_legend, _draw
from ._jobs.saving import fund_chart
from ._report import GREY, Chart, axis_label, drawing, fan, label, paths_chart, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_LINES = 7
_ERROR_BARS = "± two standard errors"


def plot(result: Any, file: str | os.PathLike[str] | None = None) -> "Figure":
    """The usual chart of a result, as a Matplotlib figure; with `file`, also saved there.

    It takes what these return: `simulate`, `trajectories`, `sweep`, `backtest`, `cohort_table`,
    `scenarios`, `martingale_checks`, `search`, `train_policy`, `frontier`, `sensitivities`,
    `check_theorem`, `read_series`, the fits, `compare_fits`, and a posterior's `predictive`,
    `expanding_window` and `coverage`. The file's ending sets its format: .png, .svg or .pdf, say.
    """
    chart = _chart(result)
    if file is not None:
        try:
            chart.figure.savefig(Path(file).expanduser(), dpi=130)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"The file {file} cannot be written: {reason}.") from None
    # Notebooks show any object with this method, whichever back end Matplotlib has.
    chart.figure._repr_png_ = chart.png  # type: ignore[attr-defined]
    return chart.figure


def _chart(result: Any) -> Chart:
    for kind, draw in _BY_TYPE.items():
        if isinstance(result, kind):
            return draw(result)
    for (kind, name), draw in _BY_ENTRY.items():
        if isinstance(result, kind) and name in _entries(result):
            return draw(result)
    if isinstance(result, xr.Dataset) and _estimated(result):
        return _sweep_chart(result)
    raise InputError(
        f"This {type(result).__name__} has no chart: give a result of jaxalm as it was returned, "
        "such as that of simulate, sweep, search or a fit."
    )


def _entries(table: Any) -> list[Any]:
    """The names in a plain table, which tell what made it."""
    if isinstance(table, pd.DataFrame):
        return [*table.index.names, *table.columns.names, *table.columns]
    return list(table.coords)


def _estimates(ax: "Axes", values: pd.Series, errors: pd.Series, name: str) -> None:
    ax.errorbar(values[::-1], values.index.map(label)[::-1], xerr=2 * errors[::-1], fmt="o")
    ax.set_xlabel(f"{name} {_ERROR_BARS}")
    ax.locator_params(axis="x", nbins=4)
    ax.margins(0.1, 0.2)


def _estimates_chart(result: Result) -> Chart:
    table = result.to_pandas()
    groups = [group for _, group in table.groupby(table.index.map(is_fraction))][::-1]
    with drawing("", panels=len(groups), height=1.2 + 0.35 * max(map(len, groups))) as chart:
        for ax, group in zip(chart.axes, groups, strict=True):
            _estimates(ax, group.value, group.se, "Estimate")
            if is_fraction(group.index[0]):
                percent(ax.xaxis)
    return chart


def _sensitivities_chart(table: pd.DataFrame) -> Chart:
    names, rows = table.index.unique("statistic"), len(table.index.unique("parameter"))
    with drawing("", panels=len(names), height=1.2 + 0.25 * rows) as chart:
        for ax, name in zip(chart.axes, names, strict=True):
            _estimates(ax, table.derivative[name], table.se[name], "Derivative")
            ax.axvline(0, color=GREY, lw=1)
            ax.set_title(label(name))
    return chart


def _estimated(table: xr.Dataset) -> list[str]:
    return [str(name) for name, x in table.data_vars.items() if f"{name}_se" in table and x.dims]


def _sweep_chart(table: xr.Dataset) -> Chart:
    """Each statistic along the first dimension, with a line for some settings of the others."""
    names = _estimated(table)
    along, *others = map(str, table[names[0]].dims)
    settings = list(np.ndindex(*(table.sizes[name] for name in others)))
    settings = settings[:: -(-len(settings) // _MAX_LINES)]
    with drawing("", panels=len(names), columns=3, height=2.8) as chart:
        for ax, name in zip(chart.axes, names, strict=True):
            for setting in settings:
                line = table.isel(dict(zip(others, setting, strict=True)))
                text = ", ".join(f"{label(key)} {float(line[key]):g}" for key in others)
                ax.errorbar(line[along], line[name], 2 * line[f"{name}_se"], marker=".", label=text)
            axis_label(ax.xaxis, along)
            axis_label(ax.yaxis, name)
        if others:
            handles = chart.axes[0].get_legend_handles_labels()
            chart.figure.legend(*handles, loc="outside lower center", ncols=3)
    return chart


def _frontier_chart(table: pd.DataFrame) -> Chart:
    limits = list(table.index.unique("limit"))
    with drawing("", panels=len(limits)) as chart:
        for ax, name in zip(chart.axes, limits, strict=True):
            draw_frontier(ax, table, name)
    return chart


def _search_chart(optimum: Optimum) -> Chart:
    if not optimum.trace:
        raise InputError(f"This search has no steps to show ({optimum.status}). {optimum.message}")
    return trace_chart(optimum)


def _theorem_chart(check: TheoremCheck) -> Chart:
    with drawing("") as chart:
        _draw(chart.axes[0], check, label(check.verdict))
        _add_legend(chart)
    return chart


def _scenarios_chart(scenarios: xr.Dataset) -> Chart:
    """A fan of each series, and of the longest zero rate."""
    with drawing("", panels=len(scenarios), columns=3, height=2.5) as chart:
        for ax, (name, paths) in zip(chart.axes, scenarios.data_vars.items(), strict=True):
            title = f"Factor {name}" if name in ("x", "y") else label(str(name))
            if "term" in paths.dims:
                paths = paths.sel(term=paths["term"].max())
                title = f"{title}, {float(paths['term']):g} years"
            fan(ax, scenarios["time"].values, paths)
            ax.set(title=title, xlabel="Years")
            if name in ("x", "y") or is_fraction(str(name)):
                percent(ax.yaxis)
    return chart


def _martingale_chart(table: pd.DataFrame) -> Chart:
    with drawing("") as chart:
        ax = chart.axes[0]
        for name in table.index.unique("check"):
            ax.plot(table.deviation[name], marker="o", label=label(name))
        ax.axhline(0, color=GREY, lw=1)
        ax.set(xlabel="Years", ylabel="Simulated less expected, in standard errors")
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return chart


def _series_chart(series: Series) -> Chart:
    with drawing("") as chart:
        chart.axes[0].plot(series.values.index.to_numpy(), series.values.to_numpy(), lw=1)
        chart.axes[0].set(title=series.name, ylabel=label(series.unit or "as in the source"))
    return chart


_BY_TYPE: dict[type, Callable[[Any], Chart]] = {
    Result: _estimates_chart,
    Trajectories: paths_chart,
    Optimum: _search_chart,
    Training: lambda training: _search_chart(training.optimum),
    TheoremCheck: _theorem_chart,
    Series: _series_chart,
    Posterior: posterior_chart,
}
_BY_ENTRY: dict[tuple[type, str], Callable[[Any], Chart]] = {
    (pd.DataFrame, "limit"): _frontier_chart,
    (pd.DataFrame, "derivative"): _sensitivities_chart,
    (pd.DataFrame, "deviation"): _martingale_chart,
    (pd.DataFrame, "elpd"): comparison_chart,
    (pd.DataFrame, "end"): window_chart,
    (pd.DataFrame, "interval"): coverage_chart,
    (xr.DataArray, "observed"): predictive_chart,
    (xr.Dataset, "plan"): lambda backtest: fund_chart({"Backtest": backtest}),
    (xr.Dataset, "path"): _scenarios_chart,
}
