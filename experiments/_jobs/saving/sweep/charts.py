"""Charts of a sweep: return against risk as in Goecke (2012), and each statistic's response."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from jaxalm._core import format_value

from ...._report import COLOURS, Chart, axis_label, drawing, label
from ..grids import MARKET, in_a_phrase, shown
from ..legend import add_legend

RISKS = ("std_return", "path_volatility", "max_drawdown", "max_recovery_months")
_MOST_LINES = 60
_MOST_MARKERS = 30
_MOST_PANELS = 12
_MARKERS = "osD^vP"


def _lines(result: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """A line along the first parameter for each setting of the others, or an even sample."""
    others = list(result[next(iter(result))].dims[1:])
    positions = list(itertools.product(*(range(result.sizes[name]) for name in others)))
    for index in np.unique(np.linspace(0, len(positions) - 1, _MOST_LINES).round().astype(int)):
        line = result.isel(dict(zip(others, positions[index], strict=True)))
        yield in_a_phrase({str(name): line[name].item() for name in others}), line


def _errors(line: xr.Dataset, name: str) -> np.ndarray:
    return 2 * np.nan_to_num(np.atleast_1d(line[f"{name}_se"]))


def risk_return_chart(results: Mapping[str, xr.Dataset]) -> Chart:
    """Mean return against each measure of risk. The design comes first, then its rivals."""
    design = next(iter(results.values()))
    risks = [risk for risk in RISKS if risk in design]
    spans = "; ".join(f"{name}: {_span(x)}" for name, x in results.items() if x.dims)
    caption = "Higher and further left is better. Returns are forces of interest. "
    caption += f"{spans}.{_uncertainty(design)}"
    if "ruin_probability" in design:
        worst = format_value("ruin_probability", design["ruin_probability"].max())
        caption += f" Ruin is not among these risks: its probability reaches {worst}."
    with drawing(caption, panels=len(risks)) as chart:
        handles = {}
        for ax, risk in zip(chart.axes, risks, strict=True):
            styles = zip(itertools.cycle(COLOURS), itertools.cycle(_MARKERS))
            for (name, result), (colour, marker) in zip(results.items(), styles, strict=False):
                for _, line in _lines(result) if risk in result else ():
                    handles[name] = ax.errorbar(
                        np.atleast_1d(line[risk]),
                        np.atleast_1d(line["mean_return"]),
                        _errors(line, "mean_return"),
                        _errors(line, risk),
                        color=colour,
                        marker=marker if line[risk].size <= _MOST_MARKERS else "",
                        markersize=3.5 if line.dims else 7,
                        linewidth=1.2,
                    )[0]
            ax.locator_params(axis="x", nbins=6)
            axis_label(ax.xaxis, risk)
            axis_label(ax.yaxis, "mean_return")
        add_legend(chart, handles)
    return chart


def _span(result: xr.Dataset) -> str:
    name = str(result["mean_return"].dims[0])
    first, last = (shown(name, result[name][end]) for end in (0, -1))
    others = " and ".join(label(str(x)).lower() for x in result["mean_return"].dims[1:])
    lines = f", one line for each {others}" if others else ""
    return f"{label(name).lower()} from {first} to {last}{lines}"


def _uncertainty(result: xr.Dataset) -> str:
    paths = result.attrs["paths"]
    return f" Bars are ± two standard errors, from {paths:,} paths." if paths > 1 else ""


def response_chart(result: xr.Dataset, statistics: Sequence[str]) -> Chart:
    """Each statistic against the first parameter; a map if there are too many lines to name."""
    statistics, result = (
        statistics[:_MOST_PANELS],
        result.transpose(..., MARKET, missing_dims="ignore"),
    )
    dimensions = [str(name) for name in result[statistics[0]].dims]
    lines = dict(_lines(result))
    is_map = len(dimensions) == 2 and len(lines) > len(COLOURS) and result[dimensions[0]].size > 1
    is_map = is_map and MARKET not in dimensions
    caption = "Standard errors are in sweep.csv." if is_map else _uncertainty(result).strip()
    with drawing(caption, panels=len(statistics), columns=3, height=2.7) as chart:
        handles = {}
        for ax, name in zip(chart.axes, statistics, strict=True):
            ax.set_title(label(name), fontsize=9.5)
            axis_label(ax.xaxis, dimensions[0])
            if is_map:
                values = result[name].sortby(dimensions)
                mesh = ax.pcolormesh(*(values[x] for x in dimensions), values.T, cmap="cividis")
                scale = chart.figure.colorbar(mesh).ax.yaxis
                axis_label(ax.yaxis, dimensions[1])
            else:
                for words, line in lines.items():
                    points = (line[dimensions[0]].values, line[name].values, _errors(line, name))
                    handles[words] = ax.errorbar(*points, marker=".", markersize=4, lw=1.2)[0]
                scale = ax.yaxis
            axis_label(scale, name)
            scale.set_label_text("")
        if 1 < len(handles) <= len(COLOURS):
            add_legend(chart, handles)
    return chart
