"""Which income is worth most to the pensioner, and which wins on what."""

from collections.abc import Iterator

from ...._report import Report, Section
from ...._study import Setting, comparison_report
from ..pool import pools_report
from ..wording import about_income, best_on, figure, heavy_tails, money, ranking
from .charts import fans, summary_chart
from .compute import Incomes

_READING = (
    "All amounts are a year and before tax, and real ones are in today's money. The mean, the "
    "quantile and the certainty equivalent of the payment are over all markets and all years of "
    "retirement, each year weighted by the chance of living to see it. The minimum and the total "
    "are those of one lifetime."
)
_NOMINAL = (
    "The market has no inflation, so all amounts are nominal. Add [market.inflation] to compare "
    "purchasing power."
)


def incomes_report(found: Incomes, setting: Setting) -> Report:
    results = {label: found.comparison.in_market()[label] for label in found.incomes}
    real = "real_" * found.is_real
    by_age = "Purchasing power by age" if real else "Payment by age"
    design, *rivals = (f"{label}: {about_income(x)}." for label, x in found.incomes.items())
    own = Report(
        answer=list(_answer(found, float(setting.settings.risk_aversion))),
        assumptions={"Design": design} | ({"Compared with": " ".join(rivals)} if rivals else {}),
        warnings=[*([] if real else [_NOMINAL]), *heavy_tails(setting)],
        sections=[
            Section("Reading the figures", [_READING, summary_chart(results, real)]),
            Section(by_age, [fans(found)]),
        ],
    )
    return (
        comparison_report(found.comparison, setting, chart=False) | own | pools_report(found.pools)
    )


def _answer(found: Incomes, aversion: float) -> Iterator[str]:
    results = {label: found.comparison.in_market()[label] for label in found.incomes}
    (label, design), real = next(iter(found.incomes.items())), "real_" * found.is_real
    sure = f"{real}certainty_equivalent_payment"
    worth = "as much as a sure {} a year" + " in today's money" * found.is_real
    start = f"A capital of {money(design.capital)} at age {design.age}"
    pensioner = f"To a pensioner with a relative risk aversion of {aversion:g},"
    if len(results) == 1:
        yield (
            f"{start} buys a first payment of {figure('first_payment', results[label])}. "
            f"{pensioner} {label} is worth {worth.format(figure(sure, results[label]))}."
        )
    else:
        ranked = ranking(sure, results, worth)
        yield f"{start} is paid out in {len(results)} ways. {pensioner} {ranked}"
        claims = {
            "first_payment": "the highest first payment",
            f"{real}mean_payment": "the highest mean payment",
            f"{real}q05_payment": "the most in a bad year, one in twenty",
        }
        yield " ".join(best_on(claims, results))
    for label, result in results.items():
        if "outliving_probability" in result:
            yield (
                f"The pensioner outlives {label} with probability "
                f"{figure('outliving_probability', result)}, which weighs heavily on its worth. It "
                f"leaves the heirs {figure(f'{real}mean_bequest', result)} on average."
            )
