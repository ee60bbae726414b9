"""The report that sets annuities against each other in purchasing power."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxalm._engine import settle
from jaxalm.retirement import FixedAnnuity, HybridAnnuity
from jaxalm.retirement import _AbstractAnnuity as AbstractAnnuity

from ..._report import COLOURS, FAN_CAPTION, GREY, Chart, drawing, fan, label
from ..._study import Run, simulate_design
from .common import also_report, chart_paths, has_inflation, in_money, money, warn_of_heavy_tails
from .tables import FixedAnnuityTable

# Charts stop at the age that so few reach.
_FEW = 0.01

_Figures = Mapping[str, Mapping[str, Mapping[str, Any]]]


def simulate_annuities(run: Run) -> None:
    annuity = run.strategy
    assert isinstance(annuity, AbstractAnnuity)
    if not run.rivals and not isinstance(annuity, FixedAnnuity):
        run.rivals["Fixed annuity"] = FixedAnnuityTable().build(run)
    real = "real_" if has_inflation(run) else ""
    if not real:
        run.warnings.append(
            "The market has no inflation, so all amounts are nominal. Add [market.inflation] to "
            "compare purchasing power."
        )
    warn_of_heavy_tails(run)
    names = ("mean_payment", "q05_payment", "certainty_equivalent_payment")
    needed = ["first_payment", *(real + name for name in names)]
    also_report(run, needed)
    name = label(run.study["strategy"]["model"]).replace(" linked", "-linked")
    name += " (this study)" * (name in run.rivals)
    products = {name: annuity} | {
        heading: rival
        for heading, rival in run.rivals.items()
        if isinstance(rival, AbstractAnnuity)
    }
    usual = [*needed, f"{real}mean_min_payment", f"{real}mean_total_payments"]
    if any(isinstance(x, HybridAnnuity) and x.multiplier > 1 for x in products.values()):
        usual.append("gap_probability")
    simulate_design(run, usual, name)
    figures = {name: run.summary["statistics"], **run.summary.get("comparison", {})}
    figures = {heading: figures[heading] for heading in products}
    aversion = float(settle(run.market, annuity, run.options).risk_aversion)
    run.answer.append(_answer(figures, real, aversion))
    run.add(
        "Reading the figures",
        "All amounts are a year and before tax, and real ones are in today's money. The mean, the "
        "quantile and the certainty equivalent of the payment are over all markets and all years "
        "of retirement, each year weighted by the chance of living to see it. The minimum and the "
        "total are those of one lifetime.",
        _summary_chart(figures, real),
    )
    run.add("Purchasing power by age" if real else "Payment by age", _fans(run, products, real))


def _answer(figures: _Figures, real: str, aversion: float) -> str:
    sure = {
        heading: found[f"{real}certainty_equivalent_payment"]["value"]
        for heading, found in figures.items()
    }
    ranked = [
        f"{money(sure[name])} for {name} (first payment "
        f"{money(figures[name]['first_payment']['value'])})"
        for name in sorted(sure, key=lambda name: -sure[name])
    ]
    unit = " in today's money" if real else ""
    return (
        f"To a pensioner with a relative risk aversion of {aversion:g}, the payments are worth as "
        f"much as a sure yearly sum{unit} of {'; '.join(ranked)}."
    )


def _summary_chart(figures: _Figures, real: str) -> Chart:
    marks = {
        f"{real}q05_payment": ("Bad years: 5 % quantile", "v"),
        f"{real}certainty_equivalent_payment": ("Certainty equivalent", "o"),
        f"{real}mean_payment": ("Mean", "s"),
        "first_payment": ("First payment", "x"),
    }
    caption = "The bars through the marks are ± two standard errors."
    with drawing(caption, height=1.3 + 0.5 * len(figures)) as chart:
        (ax,) = chart.axes
        rows = np.arange(len(figures))
        for number, (statistic, (name, marker)) in enumerate(marks.items()):
            found = [each[statistic] for each in figures.values()]
            values, errors = [x["value"] for x in found], [2 * (x["se"] or 0) for x in found]
            heights = rows + 0.12 * (number - 1.5)
            ax.errorbar(values, heights, xerr=errors, fmt=marker, label=name)
        ax.set_yticks(rows, list(figures))
        ax.set(xlim=(0, None), ylim=(len(figures) - 0.5, -0.5), xlabel=_amount(real))
        in_money(ax.xaxis)
        chart.figure.legend(loc="outside lower center", ncols=len(marks))
    return chart


def _fans(run: Run, products: Mapping[str, AbstractAnnuity], real: str) -> Chart:
    caption = (
        f"The full payment at each age that {100 * _FEW:g} % or more reach. {FAN_CAPTION} The "
        "dashed line is the first payment. The best paths may lie above the chart."
    )
    with drawing(caption, panels=len(products), height=2.9) as chart:
        highest = 0.0
        for number, (ax, (name, annuity)) in enumerate(
            zip(chart.axes, products.items(), strict=True)
        ):
            paths = chart_paths(run, annuity)
            worth = np.asarray(paths["payment"] / (paths["price_index"] if real else 1))
            first = np.asarray(paths["first_payment"])[:, :1]
            steps = max(int(np.sum(np.mean(paths["alive"], axis=0) >= _FEW)), 1)
            worth = np.hstack([first, worth[:, :steps]])
            ages = annuity.age + np.append(0, paths.times[:steps])
            fan(ax, ages, worth, colour=COLOURS[number % len(COLOURS)])
            ax.axhline(first.mean(), color=GREY, lw=1, ls="--")
            ax.set(title=name, xlabel="Pensioner's age", ylabel=_amount(real))
            in_money(ax.yaxis)
            highest = max(highest, np.quantile(worth, 0.75, axis=0).max())
        for ax in chart.axes:
            ax.set_ylim(0, 1.3 * highest)
    return chart


def _amount(real: str) -> str:
    return "A year, in today's money" if real else "A year"
