"""Charts of chance and risk by guarantee level."""

from typing import Any

import numpy as np

from ..._report import COLOURS, Chart, drawing, percent
from .common import in_percent
from .levels_claims import Setting, safest

_TERMS = {"": ("Nominal", COLOURS[0]), "real_": ("Real", COLOURS[1])}


def _columns(settings: list[Setting]) -> int:
    return len({setting.volatility for setting in settings})


def _basis(settings: list[Setting]) -> str:
    return f"Bars are ± two standard errors, from {settings[0].levels.attrs['paths']:,} paths."


def _with_errors(setting: Setting, name: str) -> tuple[np.ndarray, np.ndarray]:
    return setting.levels[name].values, 2 * np.nan_to_num(setting.levels[f"{name}_se"].values)


def profile_chart(settings: list[Setting]) -> Chart:
    """Chance against the bad case, along the guarantee levels, for each market."""
    caption = (
        "Each dot is a guarantee level, the ends are labelled, and the ring marks the safest. "
        f"Higher and further right is better. {_basis(settings)}"
    )
    with drawing(caption, panels=len(settings), columns=_columns(settings), height=3.0) as chart:
        for ax, setting in zip(chart.axes, settings, strict=True):
            levels = setting.levels["guarantee_level"].values
            for prefix, (name, colour) in _TERMS.items():
                risk, risk_error = _with_errors(setting, prefix + setting.risk)
                chance, chance_error = _with_errors(setting, prefix + setting.chance)
                ax.errorbar(risk, chance, chance_error, risk_error, ".-", c=colour, label=name)
                best = levels == safest(setting, prefix)
                ax.plot(risk[best], chance[best], "o", ms=9, mfc="none", color=colour)
                for end, rise in ((0, 7), (-1, -13)):
                    style: Any = {"textcoords": "offset points", "ha": "center", "fontsize": 8}
                    ax.annotate(
                        in_percent(levels[end]), (risk[end], chance[end]), (0, rise), **style
                    )
            ax.margins(0.15)
            _finish(ax, setting.name, "Bad case, a year", "Chance, a year")
        _legend(chart)
    return chart


def by_level_chart(settings: list[Setting]) -> Chart:
    """Chance, bad case and equity share against the level: a row for each rate."""
    rates = list(dict.fromkeys(setting.rate for setting in settings))
    caption = f"Solid lines are nominal, dashed ones real. {_basis(settings)}"
    with drawing(caption, panels=3 * len(rates), columns=3, height=3.0) as chart:
        for position, setting in enumerate(settings):
            row, colour = rates.index(setting.rate), COLOURS[position % _columns(settings)]
            panels = {"Chance, a year": setting.chance, "Bad case, a year": setting.risk}
            panels["Mean equity share"] = "mean_equity_share"
            known = setting.volatility
            name = None if known is None else f"Equity volatility {in_percent(known)}"
            levels = setting.levels["guarantee_level"].values
            for ax, (words, statistic) in zip(chart.axes[3 * row :], panels.items(), strict=False):
                ax.errorbar(levels, *_with_errors(setting, statistic), color=colour, label=name)
                if (twin := f"real_{statistic}") in setting.levels:
                    ax.errorbar(levels, *_with_errors(setting, twin), color=colour, ls="--")
                _finish(ax, f"At {setting.rate_name}", "Guarantee, share of premiums", words)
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
