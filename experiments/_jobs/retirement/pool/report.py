"""The chance, size and frequency of a collective pension's cuts."""

import math
from collections.abc import Mapping

import numpy as np

from jaxalm import Result
from jaxalm._saving import HIGHEST_FUNDING, LOWEST_FUNDING

from ...._report import (
    COLOURS,
    FAN_CAPTION,
    GREY,
    Chart,
    DataTable,
    Number,
    Report,
    Section,
    as_json,
    drawing,
    fan,
    percent,
)
from ..wording import share
from .compute import Pool

_ROWS = {
    "cut_probability": ("Chance of living to see a cut", "%"),
    "mean_cut_count": ("Cuts in a lifetime, on average", ""),
    "mean_cut_frequency": ("Share of years with a cut", "%"),
    "mean_deepest_cut": ("Deepest cut of a lifetime, on average", "%"),
    "median_payment_at_85": ("Median pension at 85, in money of the day", "money"),
    "median_pension_at_85": ("Median pension at 85, in money of the day", "money"),
}
# Charts stop at the age that so few reach.
_FEW = 0.01


def pools_report(pools: Mapping[str, Pool]) -> Report:
    report = Report()
    for label, pool in pools.items():
        figures = {"unshocked": as_json(pool.unshocked.items())}
        figures["shocked"] = as_json(pool.shocked.items())
        size = {"longevity_shock": float(pool.pension.longevity_shock)}
        report |= Report(
            answer=[_answer(label, pool)],
            sections=[_section(label, pool)],
            summary={"cuts": {label: size | figures}},
        )
    return report


def _size_of_a_cut(result: Result) -> Number | None:
    """A ratio of two means that rise together, so their errors in quadrature bound its own."""
    total, count = (Number.of(x, *result[x]) for x in ("mean_summed_cut", "mean_cut_count"))
    if count.value == 0:
        return None
    size = total.value / count.value
    if total.se is None or count.se is None:
        return Number(size, unit="%")
    return Number(size, math.hypot(total.se, size * count.se) / count.value, "%")


def _answer(label: str, pool: Pool) -> str:
    calm, size = pool.unshocked, _size_of_a_cut(pool.unshocked)
    text = f"With mortality as assumed, the pension under {label} is not cut on any path."
    if size is not None:
        text = (
            f"With mortality as assumed, a pensioner under {label} lives to see a cut with "
            f"probability {share(calm['cut_probability'].value)}. Cuts come in "
            f"{share(calm['mean_cut_frequency'].value)} of all years, and take {share(size.value)} "
            "of the pension on average."
        )
    return (
        f"{text} If mortality falls by {share(pool.pension.longevity_shock)} after "
        f"{pool.pension.shock_year} years, the probability is "
        f"{share(pool.shocked['cut_probability'].value)}."
    )


def _section(label: str, pool: Pool) -> Section:
    pension = pool.pension
    shocked = f"Mortality {share(pension.longevity_shock)} lower"
    columns = {}
    for heading, result in {"Mortality as assumed": pool.unshocked, shocked: pool.shocked}.items():
        columns[heading] = {
            row: Number.of(name, *result[name])._replace(unit=unit)
            for name, (row, unit) in _ROWS.items()
            if name in result
        } | {"Size of a cut, on average": _size_of_a_cut(result)}
    rule = (
        "On each birthday the pool's assets are set against the value of its pensions. Below "
        f"100 % all pensions are cut until this funding ratio is "
        f"{share(pension.funding_ratio_after_cut)}, and above 125 % they rise until it is "
        f"{share(pension.funding_ratio_after_rise)}. Cuts are those of the amount in money; each "
        "year counts by the chance of living to see it. The longevity shock lowers all death "
        f"probabilities for good, and the review after {pension.shock_year} years learns of it."
    )
    blocks = [rule, DataTable.of_columns("cuts", columns), _chart(pool, shocked)]
    return Section(f"Cuts under {label}", blocks, in_terminal=True)


def _chart(pool: Pool, shocked: str) -> Chart:
    pension = pool.pension
    years = max(
        int(np.sum(pension._lives[0].survival(pension.years, as_priced=False)[1:] >= _FEW)), 1
    )
    ratios, ages = pool.funding_ratios[:, :years], pension.age + 1 + np.arange(years)
    caption = f"Left, {len(ratios):,} paths, with the corridor dashed. {FAN_CAPTION}"
    with drawing(caption, panels=2) as chart:
        left, right = chart.axes
        fan(left, ages, ratios)
        for edge in (LOWEST_FUNDING, HIGHEST_FUNDING):
            left.axhline(edge, color=GREY, lw=1, ls="--")
        left.set(title="Funding ratio before the review", xlabel="Pensioner's age")
        names = ["cut_probability", "mean_cut_frequency", "mean_deepest_cut"]
        cases = {"Mortality as assumed": pool.unshocked, shocked: pool.shocked}
        for number, (heading, result) in enumerate(cases.items()):
            values = [float(result[name].value) for name in names]
            rows = np.arange(len(names)) + 0.36 * (number - 0.5)
            bars = right.barh(rows, values, 0.34, color=COLOURS[number], label=heading)
            right.bar_label(bars, [share(x) for x in values], padding=3, fontsize=8.5)
        right.set_yticks(range(len(names)), ["Sees a cut", "Years with a cut", "Deepest cut"])
        right.set(title="What longer lives do", ylim=(len(names) - 0.4, -0.6))
        right.margins(x=0.2)
        right.grid(axis="y", visible=False)
        right.legend(loc="lower right")
        percent(left.yaxis, right.xaxis)
    return chart
