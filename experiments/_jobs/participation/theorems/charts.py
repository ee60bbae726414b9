"""Payouts found by free search, beside those that the theorems claim."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxalm.optimise._theorems import TheoremCheck

from ...._report import COLOURS, GREY, Chart, drawing, percent

# Returns rarer than this on either side are searched, but not drawn.
_TAIL = 0.005


def search_chart(checks: Mapping[Any, TheoremCheck], claims: Mapping[str, str]) -> Chart:
    """A panel for each theorem and distribution, with the first utility."""
    panels: dict[tuple[str, str], TheoremCheck] = {}
    for case, check in checks.items():
        panels.setdefault((case.theorem, case.returns), check)
    caption = (
        "Every dot is a variable of the search. One start and one utility are shown, and the "
        "central 99 % of the returns."
    )
    with drawing(caption, panels=len(panels), columns=3, height=2.5) as chart:
        for ax, ((theorem, returns), check) in zip(chart.axes, panels.items(), strict=True):
            _draw(ax, check, f"{claims[theorem]}\n{returns} returns")
        _add_legend(chart)
    return chart


def control_chart(controls: Mapping[Any, TheoremCheck], claims: Mapping[str, str]) -> Chart:
    panels = {case.theorem: x for case, x in controls.items() if case.returns == "historical"}
    caption = "With a convex utility the search leaves the claim and gambles. Historical returns."
    with drawing(caption, panels=len(panels), columns=3, height=3) as chart:
        for ax, (theorem, check) in zip(chart.axes, panels.items(), strict=True):
            _draw(ax, check, claims[theorem])
        _add_legend(chart)
    return chart


def _draw(ax: Any, check: TheoremCheck, title: str) -> None:
    below = np.cumsum(check.probabilities)
    shown = (below > _TAIL) & (below - check.probabilities < 1 - _TAIL)
    returns = check.returns[shown]
    ax.plot(returns, check.starts[0, shown], ".", ms=3, c=GREY, alpha=0.5, label="Random start")
    ax.plot(returns, check.found[0, shown], "o", ms=3.5, c=COLOURS[0], label="Found by the search")
    ax.plot(returns, check.claimed[shown], c=COLOURS[4], lw=1.2, label="Claimed by the theorem")
    ax.set(title=title, xlabel="Return of the assets", ylabel="Credited")
    percent(ax.xaxis, ax.yaxis)


def _add_legend(chart: Chart) -> None:
    handles, labels = chart.axes[0].get_legend_handles_labels()
    chart.figure.legend(handles, labels, loc="outside upper center", ncols=len(labels))
