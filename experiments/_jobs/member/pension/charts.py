"""The range of each plan's capital and pension, at retirement and by age."""

import numpy as np

from jaxalm import Member, Result

from ...._report import COLOURS, Chart, drawing
from ...retirement import in_money, money
from .compute import LEVELS, Pensions, measures_by_age

_AT_RETIREMENT = {"first_pension": "First pension a year", "capital": "Capital at retirement"}
_BY_AGE = {"capital": "Capital", "pension": "Pension a year, while alive"}


def _levels(found: Pensions, result: Result, measure: str) -> list[float]:
    """The bad case, the median and the good case; none if the plan lacks this measure."""
    names = (f"{'real_' * found.is_real}{level}_{measure}" for level in LEVELS)
    return [float(result[name].value) for name in names if name in result]


def _unit(found: Pensions) -> str:
    return "In today's money" if found.is_real else "In money of the day"


def range_chart(found: Pensions) -> Chart:
    results = found.by_age
    measures = [x for x in _AT_RETIREMENT if all(_levels(found, r, x) for r in results.values())]
    caption = "The dot is the median. One case in twenty lies below the bar, and one above it."
    with drawing(caption, panels=len(measures), height=1.2 + 0.5 * len(results)) as chart:
        for ax, measure in zip(chart.axes, measures, strict=True):
            for row, result in enumerate(results.values()):
                (low, median, high), colour = (
                    _levels(found, result, measure),
                    COLOURS[row % len(COLOURS)],
                )
                ax.barh(row, high - low, 0.3, left=low, color=colour, alpha=0.35)
                ax.plot(median, row, "o", color=colour)
                ax.text(median, row - 0.22, money(median), ha="center", fontsize=8.5)
            ax.set_yticks(
                range(len(results)), list(results) if ax is chart.axes[0] else [""] * len(results)
            )
            ax.use_sticky_edges = False
            ax.set(title=_AT_RETIREMENT[measure], xlabel=_unit(found), xlim=(0, None))
            ax.set_ylim(len(results) - 0.5, -0.7)
            ax.grid(axis="y", visible=False)
            ax.locator_params(axis="x", nbins=4)
            in_money(ax.xaxis)
    return chart


def age_chart(found: Pensions, member: Member) -> Chart:
    kinds = {x: y for x, y in measures_by_age(member).items() if x == "capital" or member.pension}
    caption = (
        "Solid lines are medians. At each age, nine cases in ten lie between the dashed lines."
    )
    with drawing(caption, panels=len(kinds), height=3.8) as chart:
        for ax, (kind, measures) in zip(chart.axes, kinds.items(), strict=True):
            for number, (label, result) in enumerate(found.by_age.items()):
                points = {member.age: [float(member.capital)] * 3} if kind == "capital" else {}
                points |= {
                    age: x for age, name in measures.items() if (x := _levels(found, result, name))
                }
                low, median, high = np.reshape([*points.values()], (-1, 3)).T
                ages, colour = list(points), COLOURS[number % len(COLOURS)]
                ax.fill_between(ages, low, high, color=colour, alpha=0.08, lw=0)
                ax.plot(ages, np.transpose([low, high]), color=colour, lw=0.8, ls="--")
                ax.plot(ages, median, color=colour, marker=".", label=label)
            ax.set(title=_BY_AGE[kind], xlabel="Age", ylabel=_unit(found), ylim=(0, None))
            ax.locator_params(axis="x", integer=True)
            in_money(ax.yaxis)
        handles = chart.axes[0].get_legend_handles_labels()
        chart.figure.legend(*handles, loc="outside lower center", ncols=min(len(found.by_age), 3))
    return chart
