"""Charts of chance and risk by guarantee level."""

from typing import Any

import numpy as np

from ...._report import COLOURS, Chart, drawing, percent
from ..common import in_percent
from .compute import Case, safest
from .opening import return_in_words

_BAD_CASE = "Return in a bad case"
_TERMS = {"": ("In money", COLOURS[0]), "real_": ("After inflation", COLOURS[1])}


def _columns(cases: list[Case]) -> int:
    return len({case.volatility for case in cases})


def _basis(cases: list[Case]) -> str:
    return (
        "Returns are effective yearly rates. Bars are two standard errors either way, from "
        f"{cases[0].levels.attrs['paths']:,} paths."
    )


def _typical(case: Case) -> str:
    words = return_in_words(case.chance)
    return words[:1].upper() + words[1:]


def _with_errors(case: Case, name: str) -> tuple[np.ndarray, np.ndarray]:
    return case.levels[name].values, 2 * np.nan_to_num(case.levels[f"{name}_se"].values)


def profile_chart(cases: list[Case]) -> Chart:
    """Chance against the bad case, along the guarantee levels, for each market."""
    caption = (
        "Each dot is a guarantee level, the ends are labelled, and the ring marks the safest. "
        f"Higher and further right is better. {_basis(cases)}"
    )
    with drawing(caption, panels=len(cases), columns=_columns(cases), height=3.0) as chart:
        for ax, case in zip(chart.axes, cases, strict=True):
            levels = case.levels["guarantee_level"].values
            for prefix, (name, colour) in _TERMS.items():
                risk, risk_error = _with_errors(case, prefix + case.risk)
                chance, chance_error = _with_errors(case, prefix + case.chance)
                ax.errorbar(risk, chance, chance_error, risk_error, ".-", c=colour, label=name)
                best = levels == safest(case, prefix)
                ax.plot(risk[best], chance[best], "o", ms=9, mfc="none", color=colour)
                for end, rise in ((0, 7), (-1, -13)):
                    style: Any = {"textcoords": "offset points", "ha": "center", "fontsize": 8}
                    ax.annotate(
                        in_percent(levels[end]), (risk[end], chance[end]), (0, rise), **style
                    )
            ax.margins(0.15)
            _finish(ax, case.name, _BAD_CASE, _typical(case))
        _legend(chart)
    return chart


def by_level_chart(cases: list[Case]) -> Chart:
    """Chance, bad case and equity share against the level: a row for each rate."""
    rates = list(dict.fromkeys(case.rate for case in cases))
    caption = f"Solid lines are in money, dashed ones after inflation. {_basis(cases)}"
    with drawing(caption, panels=3 * len(rates), columns=3, height=3.0) as chart:
        for position, case in enumerate(cases):
            row, colour = rates.index(case.rate), COLOURS[position % _columns(cases)]
            panels = {_typical(case): case.chance, _BAD_CASE: case.risk}
            panels["Mean equity share"] = "mean_equity_share"
            known = case.volatility
            name = None if known is None else f"Equity volatility {in_percent(known)}"
            levels = case.levels["guarantee_level"].values
            for ax, (words, statistic) in zip(chart.axes[3 * row :], panels.items(), strict=False):
                ax.errorbar(levels, *_with_errors(case, statistic), color=colour, label=name)
                if (twin := f"real_{statistic}") in case.levels:
                    ax.errorbar(levels, *_with_errors(case, twin), color=colour, ls="--")
                _finish(ax, f"At {case.rate_name}", "Guarantee, share of premiums", words)
        _legend(chart)
    return chart


def _finish(ax: Any, title: str, across: str, up: str) -> None:
    ax.set(title=title, xlabel=across, ylabel=up)
    ax.locator_params(nbins=5, steps=[1, 2, 5, 10])
    percent(ax.xaxis, ax.yaxis)


def _legend(chart: Chart) -> None:
    figure: Any = chart.figure
    bars, names = figure.axes[0].get_legend_handles_labels()
    if names:
        figure.legend([bar[0] for bar in bars], names, loc="outside upper center", ncols=5)
