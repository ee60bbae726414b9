"""Charts of posteriors and of their checks."""

import itertools
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from jaxalm.calibration import Posterior
from jaxalm.calibration._inference import is_percent
from jaxalm.calibration._models import JointAssets

from ..._report import COLOURS, GREY, Chart, drawing, fan, label, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS = 40
_ROW_HEIGHT = 2.3
_MOST_PANELS = 12


def is_seasonal(name: str) -> bool:
    return name.startswith("season.")


def main_quantities(names: Iterable[str]) -> list[str]:
    """Seasonal effects and the correlations of many assets are shown on their own."""
    hidden = ("correlation.", *JointAssets.auxiliary)
    return [name for name in names if not is_seasonal(name) and not name.startswith(hidden)]


def posterior_chart(posterior: Posterior) -> Chart:
    """Each parameter's posterior over its prior."""
    names = main_quantities(posterior.draws)[:_MOST_PANELS]
    caption = "The posterior density of each parameter, and its prior over the same range."
    draws, priors = posterior.draws, posterior.tree["prior"]
    with drawing(caption, panels=len(names), columns=3, height=_ROW_HEIGHT) as chart:
        for ax, name in zip(chart.axes, names, strict=True):
            low, high = np.quantile(draws[name], [0.001, 0.999])
            estimate = posterior.maximum_likelihood.get(name, np.nan)
            margin = (high - low) / 4 or 1e-6
            _, floor, ceiling = posterior._model.parameters.get(name, (None, -np.inf, np.inf))
            edges = np.linspace(max(low - margin, floor), min(high + margin, ceiling), _BINS + 1)
            ax.stairs(_density(draws[name], edges), edges, fill=True, alpha=0.7, label="Posterior")
            if name in priors:
                coarse = edges[::4]
                ax.stairs(
                    _density(np.ravel(priors[name]), coarse),
                    coarse,
                    color=GREY,
                    lw=1.4,
                    label="Prior",
                )
            if edges[0] - 4 * margin < estimate < edges[-1] + 4 * margin:
                ax.axvline(estimate, color=COLOURS[1], ls="--", label="Maximum likelihood")
            ax.set(title=posterior._model.labels.get(name) or label(name), yticks=[])
            ax.locator_params(axis="x", nbins=4)
            if is_percent(name):
                percent(ax.xaxis)
        _shared_legend(chart)
    return chart


def _density(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.histogram(values, edges)[0] / (len(values) * np.diff(edges))


def predictive_chart(*simulated: xr.DataArray) -> Chart:
    """The data against each set of histories that `Posterior.predictive` gave."""
    observed = simulated[0]["observed"]
    series = [None] if observed.ndim == 1 else observed["series"].values[[0, -1]].tolist()
    # Independent returns have no path to check, only a distribution.
    draw = _by_rank if simulated[0].attrs["role"] == "assets" else _by_date
    caption = (
        "The data (orange) against simulated histories: their median, and bands for 50 %, 90 % "
        "and 98 % of them. Where the data leave the bands, the model misses something."
    )
    with drawing(caption, panels=len(simulated) * len(series), height=2.6) as chart:
        panels = itertools.product(series, simulated)
        for ax, (name, histories) in zip(chart.axes, panels, strict=True):
            title = histories.attrs.get("title", f"From the {histories.attrs['source']}")
            pick = {} if name is None else {"series": name}
            draw(ax, observed.sel(pick), histories.sel(pick))
            ax.set_title(title if name is None else f"{title}: {name}")
            ax.set_ylabel(histories.attrs["long_name"])
            percent(ax.yaxis)
    return chart


def _by_date(ax: "Axes", observed: xr.DataArray, histories: xr.DataArray) -> None:
    fan(ax, observed["date"].values, histories)
    ax.plot(observed["date"].values, observed, color=COLOURS[1], lw=0.9)
    if observed["date"].dtype.kind == "M":
        _date_axis(ax)
    else:
        ax.set_xlabel("Month")


def _by_rank(ax: "Axes", observed: xr.DataArray, histories: xr.DataArray) -> None:
    scores = special.ndtri((np.arange(len(observed)) + 0.5) / len(observed))
    fan(ax, scores, np.sort(histories, axis=1))
    ax.plot(scores, np.sort(observed), ".", color=COLOURS[1], ms=3, clip_on=False)
    ticks = [
        share
        for share in (0.01, 0.1, 0.5, 0.9, 0.99)
        if 0.5 / len(observed) < min(share, 1 - share)
    ]
    ax.set_xticks(special.ndtri(ticks), [f"{100 * share:g} %" for share in ticks])
    ax.set_xlabel("Periods, from the worst to the best")


def season_chart(table: pd.DataFrame) -> Chart:
    """The effect of each calendar month."""
    with drawing("Posterior medians with 90 % intervals.", height=2.4) as chart:
        ax, months = chart.axes[0], [name.split(".")[1][:3].title() for name in table.index]
        reach = [table["median"] - table["q05"], table["q95"] - table["median"]]
        ax.errorbar(months, table["median"], reach, fmt="o", capsize=3)
        ax.axhline(0, color=GREY, lw=1)
        ax.set(title="Seasonal effect", ylabel="Rise in the log index")
        percent(ax.yaxis)
    return chart


def window_parameters(windows: pd.DataFrame) -> list[str]:
    """The long-run mean comes first, since it moves most."""
    names = main_quantities(windows.index.unique("parameter"))
    return sorted(names, key=lambda name: name != "long_run_mean")


def window_chart(windows: pd.DataFrame, labels: Mapping[str, str] | None = None) -> Chart:
    """Both estimates of each parameter as the sample grows."""
    names = window_parameters(windows)[:_MOST_PANELS]
    caption = "Each point is a fit of the data up to that month."
    with drawing(caption, panels=len(names), columns=3, height=2.9) as chart:
        for ax, name in zip(chart.axes, names, strict=True):
            rows = windows.xs(name, level="parameter")
            ends = pd.to_datetime(rows.index).to_numpy()
            ax.fill_between(ends, rows["q05"], rows["q95"], alpha=0.2, lw=0, label="90 % interval")
            ax.plot(ends, rows["median"], ".-", color=COLOURS[0], label="Posterior median")
            ax.plot(
                ends,
                rows["maximum_likelihood"],
                ".--",
                color=COLOURS[1],
                label="Maximum likelihood",
            )
            ax.set(title=(labels or {}).get(name) or label(name), xlabel="End of the data")
            ax.tick_params(axis="x", labelrotation=45)
            _date_axis(ax)
            if is_percent(name):
                percent(ax.yaxis)
        _shared_legend(chart)
    return chart


def comparison_chart(ranking: pd.DataFrame) -> Chart:
    """How far each fit of `compare_fits` is behind the best."""
    with drawing("", height=1.2 + 0.35 * len(ranking)) as chart:
        ax, rows = chart.axes[0], ranking[::-1]
        ax.errorbar(rows["difference"], rows.index, xerr=2 * rows["difference_se"], fmt="o")
        ax.set_xlabel("Log score (LOO) less the best ± two standard errors")
        ax.margins(0.1, 0.3)
    return chart


def coverage_chart(shares: pd.DataFrame) -> Chart:
    """How often each interval held the truth, against how often it claims to."""
    with drawing("") as chart:
        ax = chart.axes[0]
        ax.plot(shares.columns, shares.columns, color=GREY, ls="--", label="As stated")
        for name in main_quantities(shares.index):
            ax.plot(shares.loc[name], "o", label=label(name))
        ax.set(xlabel="Stated coverage", ylabel="Histories with the truth inside")
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        percent(ax.xaxis, ax.yaxis)
    return chart


def _date_axis(ax: "Axes") -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=2, maxticks=6)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.AutoDateFormatter(locator))


def _shared_legend(chart: Chart) -> None:
    entries: dict[str, Any] = {}
    for ax in chart.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    handles, labels = list(entries.values()), list(entries)
    chart.figure.legend(handles, labels, loc="outside lower center", ncols=len(labels))
