"""Incomes side by side, and by age."""

from collections.abc import Mapping

import numpy as np

from jaxalm import Result

from ...._report import COLOURS, FAN_CAPTION, GREY, Chart, drawing, fan
from ..wording import in_money
from .compute import Incomes

# Charts stop at the age that so few reach.
_FEW = 0.01


def summary_chart(results: Mapping[str, Result], real: str) -> Chart:
    marks = {
        f"{real}q05_payment": ("Bad years: 5 % quantile", "v"),
        f"{real}certainty_equivalent_payment": ("Certainty equivalent", "o"),
        f"{real}mean_payment": ("Mean", "s"),
        "first_payment": ("First payment", "x"),
    }
    caption = "The bars through the marks are ± two standard errors."
    with drawing(caption, height=1.3 + 0.5 * len(results)) as chart:
        (ax,) = chart.axes
        rows = np.arange(len(results))
        for number, (statistic, (name, marker)) in enumerate(marks.items()):
            found = [result[statistic] for result in results.values()]
            values, errors = [float(x.value) for x in found], [2 * float(x.se or 0) for x in found]
            heights = rows + 0.12 * (number - 1.5)
            ax.errorbar(values, heights, xerr=errors, fmt=marker, label=name, clip_on=False)
        ax.set_yticks(rows, list(results))
        ax.set(xlim=(0, None), ylim=(len(results) - 0.5, -0.5), xlabel=_amount(bool(real)))
        in_money(ax.xaxis)
        chart.figure.legend(loc="outside lower center", ncols=len(marks))
    return chart


def fans(found: Incomes) -> Chart:
    caption = (
        f"The full payment at each age that {100 * _FEW:g} % or more reach. {FAN_CAPTION} The "
        "dashed line is the first payment. The best paths may lie above the chart."
    )
    with drawing(caption, panels=len(found.incomes), height=2.9) as chart:
        highest = 0.0
        for number, (ax, (label, paths)) in enumerate(
            zip(chart.axes, found.paths.items(), strict=True)
        ):
            worth = np.asarray(paths["payment"] / (paths["price_index"] if found.is_real else 1))
            first = np.asarray(paths["first_payment"])[:, :1]
            steps = max(int(np.sum(np.mean(paths["alive"], axis=0) >= _FEW)), 1)
            worth = np.hstack([first, worth[:, :steps]])
            ages = found.incomes[label].age + np.append(0, paths.times[:steps])
            fan(ax, ages, worth, colour=COLOURS[number % len(COLOURS)])
            ax.axhline(first.mean(), color=GREY, lw=1, ls="--")
            ax.set(title=label, xlabel="Pensioner's age", ylabel=_amount(found.is_real))
            in_money(ax.yaxis)
            highest = max(highest, np.quantile(worth, 0.75, axis=0).max())
        for ax in chart.axes:
            ax.set_ylim(0, 1.3 * highest)
    return chart


def _amount(is_real: bool) -> str:
    return "A year, in today's money" if is_real else "A year"
