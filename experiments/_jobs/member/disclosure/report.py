"""Which of PEPP's tests the design passes, its risk category, percentiles and costs."""

from collections.abc import Iterator, Mapping

import numpy as np

from jaxalm import Disclosure, Member
from jaxalm._member import GROSS_RETURNS, PEPP_TESTS, PERCENTILES, risk_bands

from ...._report import (
    COLOURS,
    Cell,
    Chart,
    DataTable,
    Number,
    Report,
    Section,
    as_json,
    drawing,
    listed,
    percent,
)
from ...._study import Setting
from ...retirement import figure, share

_TESTED = {
    "pepp_loss": "Loss at the 5th percentile",
    "beats_inflation_probability": "Chance of beating inflation",
    "money_back_probability": "Chance of money back",
}
_RISK = {
    "pepp_risk_probability": "Chance of losing purchasing power",
    "pepp_shortfall": "Mean shortfall in that case",
    "pepp_reward": "Reward: median multiple of indexed payments",
}
_COSTS = {
    "reduction_in_yield": "Reduction in yield",
    "reduction_in_wealth": "Reduction in wealth",
    **{
        f"effective_costs_{number}": f"Effektivkosten, class {number} ({share(gross)} gross)"
        for number, gross in GROSS_RETURNS.items()
    },
}
_SUMS = {
    "mean_paid_in": "Paid in",
    **{
        f"{real}{level}_{measure}": f"{name}{unit}, {shown} percentile"
        for measure, name in {
            "capital": "Capital",
            "first_monthly_pension": "Monthly pension",
        }.items()
        for real, unit in {"": "", "real_": " in today's money"}.items()
        for level, shown in zip(PERCENTILES, ("5th", "15th", "50th", "85th"), strict=True)
    },
}
_ABOUT_TESTS = (
    "The tests are those of article 14 of Regulation (EU) 2021/473. At the 5th percentile the "
    "capital may fall short of the payments by at most 20 %; a negative loss is a gain. Over 40 "
    "years it should beat inflation with probability 80 %. It must return the payments with "
    "probability 92.5 %, or 80 % with 10 years or less to go. The risk category, from 1 to 4, goes "
    "by the chance of losing purchasing power, and the highest counts."
)
_ABOUT_COSTS = (
    "The reductions are medians of what the same rule would earn without charges on the same "
    "path, less what it does earn: in effective yearly return, and in money at retirement. "
    "Effektivkosten are the reduction in yield if all assets earn the class's gross return."
)


def disclosure_report(found: Disclosure, setting: Setting) -> Report:
    saver = (
        "the same member"
        if isinstance(setting.strategy, Member)
        else "someone who pays 100 a month"
    )
    scope = (
        f"Each column is {saver}, with that many years to go. The figures rest on this study's "
        "market and not on a regulator's, so none of them is official."
    )
    tests = [scope, _tests_table(found), _ABOUT_TESTS, _chart(found)]
    summary = {
        "statistics": {str(x): as_json(result.items()) for x, result in found.results.items()},
        "tests": {str(years): verdicts for years, verdicts in found.tests.items()},
        "risk_categories": {str(years): x for years, x in found.risk_categories.items()},
        "risk_category": found.risk_category,
        "official": False,
    }
    return Report(
        answer=[" ".join(_answer(found, setting.label))],
        warnings=list(_warnings(found)),
        sections=[
            Section("PEPP's tests and risk category", tests, in_terminal=True),
            Section("Percentiles at retirement", [_table("percentiles", _SUMS, found)]),
            Section("What the charges cost", [_table("costs", _COSTS, found), _ABOUT_COSTS]),
        ],
        summary={"disclosure": summary},
    )


def _answer(found: Disclosure, label: str) -> Iterator[str]:
    failures = [
        f"article {test.article} with {years} years to go ({_TESTED[test.statistic].lower()} "
        f"{figure(test.statistic, found.results[years])}, against {share(test.limit(years))})"
        for test in PEPP_TESTS
        for years, verdicts in found.tests.items()
        if verdicts.get(test.article) is False
    ]
    horizons = listed([str(years) for years in found.results])
    tests = (
        "PEPP's tests" if found.risk_categories else "those of PEPP's tests that need no inflation"
    )
    verdict = (
        f"fails {listed(failures)}" if failures else f"passes {tests} with {horizons} years to go"
    )
    yield f"On this study's market, which is not an official one, {label} {verdict}."
    if found.risk_category is not None:
        yield f"Its risk category would be {found.risk_category} of 4."
    years = max(found.results)
    if (result := found.results[years])["reduction_in_yield"].value > 0:
        yield (
            f"Over {years} years, charges take {100 * result['reduction_in_yield'].value:.2f} "
            "points off the effective yearly return."
        )


def _warnings(found: Disclosure) -> Iterator[str]:
    if not found.risk_categories:
        yield "Without inflation there is no risk category, and no test of purchasing power."
    calls = [
        f"{'the risk category' if verdict == 'category' else f'article {verdict}'} at {years} years"
        for years, verdict in found.close_calls
    ]
    if calls:
        yield f"The verdict on {listed(calls)} lies within two standard errors of its limit."
    for years, result in found.results.items():
        yield from (f"With {years} years to go: {text}" for text in result.warnings)


def _columns(rows: Mapping[str, str], found: Disclosure) -> dict[str, dict[str, Cell]]:
    return {
        f"{years} years": {row: Number.of(x, *result[x]) for x, row in rows.items() if x in result}
        for years, result in found.results.items()
    }


def _table(name: str, rows: Mapping[str, str], found: Disclosure) -> DataTable:
    return DataTable.of_columns(f"disclosure-{name}", _columns(rows, found))


def _tests_table(found: Disclosure) -> DataTable:
    columns, words = _columns(_TESTED | _RISK, found), {True: "met", False: "not met", None: None}
    for (years, verdicts), cells in zip(found.tests.items(), columns.values(), strict=True):
        cells |= {f"Article {x.article}": words[verdicts.get(x.article)] for x in PEPP_TESTS}
        if years in found.risk_categories:
            cells["Risk category"] = found.risk_categories[years]
    return DataTable.of_columns("disclosure-tests", columns)


def _chart(found: Disclosure) -> Chart:
    horizons = sorted(found.results)
    limits = {x.statistic: [[x.limit(years)] for years in horizons] for x in PEPP_TESTS}
    limits["pepp_risk_probability"] = [list(risk_bands(years)) for years in horizons]
    names = [name for name in limits if name in found.results[horizons[0]]]
    caption = "Black marks are the limits, and the upper ends of risk categories 1 to 3."
    with drawing(caption, panels=len(names), height=2.4) as chart:
        for ax, name in zip(chart.axes, names, strict=True):
            ax.plot(
                horizons, [found.results[x][name].value for x in horizons], "o-", color=COLOURS[0]
            )
            ax.plot(horizons, np.array(limits[name], float), "_", color="black", markersize=16)
            ax.set(title=(_TESTED | _RISK)[name], xlabel="Years to go", xticks=horizons)
            percent(ax.yaxis)
    return chart
