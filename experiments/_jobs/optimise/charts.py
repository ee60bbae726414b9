"""A search's way, and the lists that it found."""

from collections.abc import Mapping, Sequence

import numpy as np

from jaxalm._core import is_fraction
from jaxalm.optimise import Optimum

from ..._report import COLOURS, GREY, Chart, drawing, label, percent
from .wording import parameter_label

_MOST_PANELS = 12


def trace_chart(optimum: Optimum) -> Chart:
    names = list(map(str, optimum.trace.data_vars))[:_MOST_PANELS]
    caption = "One line for each start. Statistics are those of small batches; dashes are limits."
    columns = 4 if len(names) > 6 else 3
    with drawing(caption, panels=len(names), columns=columns, height=2.3) as chart:
        for ax, name in zip(chart.axes, names, strict=True):
            values, bounds = optimum.trace[name].values, optimum.trace[name].attrs
            for start, line in enumerate(values.T):
                ax.plot(line, color=COLOURS[start % len(COLOURS)], lw=1)
            for bound in bounds.values():
                ax.axhline(bound, color=GREY, ls="--", lw=1)
            if name.endswith("probability") and bounds.get("max"):
                # The first steps can be a hundred times over a small limit.
                ax.set_ylim(0, max(4 * bounds["max"], 1.2 * np.nanmax(values[-1])))
            ax.set(xlabel="Step")
            ax.set_title(parameter_label(name), fontsize=9.5)
            if is_fraction(name):
                percent(ax.yaxis)
    return chart


def list_chart(lists: Mapping[str, Sequence[float]]) -> Chart:
    with drawing("The best value of each entry, from first to last.", panels=len(lists)) as chart:
        for ax, (name, values) in zip(chart.axes, lists.items(), strict=True):
            ax.plot(range(1, len(values) + 1), values, marker=".")
            ax.set(title=label(name), xlabel="Entry")
            if is_fraction(name):
                percent(ax.yaxis)
    return chart
