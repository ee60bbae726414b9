"""A member's pension in money: the answer, the plans side by side, and each by age."""

import dataclasses
import re
from collections.abc import Iterator

from jaxalm import Member, Result

from ...._report import DataTable, Number, Report, Section
from ...._study import Setting, comparison_report
from ...retirement import heavy_tails, pools_report
from .charts import age_chart, range_chart
from .compute import HEADLINES, LEVELS, Pensions, measures_by_age, narrowed
from .opening import answer, assumptions, lead_statistic, member_of

_LEVEL_NAMES = ("bad case", "median", "good case")
_UNSEEN = re.compile(r"paths counts? towards")
_TITLES = {"capital": "Capital", "pension": "Pension a year"}


def member_report(found: Pensions, setting: Setting) -> Report:
    member = member_of(setting)
    shared = comparison_report(found.comparison, setting, chart=False)
    # The note under the table covers the chances of 0 and 100 % that nobody asked about.
    warnings = [
        text
        for text in shared.warnings
        if not _UNSEEN.search(text) or any(name in text for name in setting.statistics or ())
    ]
    own = Report(
        answer=list(answer(found, setting)),
        assumptions=assumptions(found, setting),
        warnings=[*warnings, *_warnings(found, member), *heavy_tails(setting)],
        sections=[_overview(found), *_asked_for(found, setting), _by_age(found, member)],
    )
    return dataclasses.replace(shared, sections=(), warnings=()) | own | pools_report(found.pools)


def _warnings(found: Pensions, member: Member) -> Iterator[str]:
    results = found.comparison.in_market().values()
    if not found.is_real:
        yield "The market has no inflation, so all sums are in money of the day."
    if not member.other_pension and any("outliving_probability" in x for x in results):
        yield (
            "A year without any income takes the sure sum of a plan that can be outlived to about "
            "0. Give other_pension, such as the state's, to compare it with lifelong ones."
        )
    if member.pension is not None and lead_statistic(found).endswith("capital"):
        yield "The market or `years` ends before the life table, so no figure covers a lifetime."


def _overview(found: Pensions) -> Section:
    real, results = "real_" * found.is_real, found.comparison.in_market()
    names = {name.format(real): row for name, row in HEADLINES.items()}
    columns = {
        label: {row: _number(name, result) for name, row in names.items() if name in result}
        for label, result in results.items()
    }
    paths = next(iter(results.values())).paths
    note = (
        "Sums are in today's money, and the return is nominal. "
        * found.is_real
        + "One case in twenty is worse than the bad case. A sure sum is the certainty equivalent: "
        "the amount without risk that the member would like as much."
        + f" From {paths:,} paths, with ± one standard error."
        * (paths > 1)
    )
    blocks = [DataTable.of_columns("member", columns), note, range_chart(found)]
    return Section("What the member gets", blocks, in_terminal=True, leads=True)


def _number(name: str, result: Result) -> Number:
    number = Number.of(name, *result[name])
    if number.unit or name.endswith("multiple"):
        return number
    return number._replace(unit="money", decimals=0 if abs(number.value) >= 100 else None)


def _asked_for(found: Pensions, setting: Setting) -> list[Section]:
    """The statistics that the study names, and how the markets differ."""
    if setting.statistics is None and len(found.comparison.results) == 1:
        return []
    names = [*(setting.statistics or [lead_statistic(found)]), "ruin_probability"]
    report = comparison_report(narrowed(found.comparison, names), setting, chart=False)
    return list(report.sections)


def _by_age(found: Pensions, member: Member) -> Section:
    real, blocks = "real_" * found.is_real, []
    for kind, measures in measures_by_age(member).items():
        rows = {
            f"{label}, {shown}": {
                f"Age {age}": _number(name, result)
                for age, measure in measures.items()
                if (name := f"{real}{level}_{measure}") in result
            }
            for label, result in found.by_age.items()
            for level, shown in zip(LEVELS, _LEVEL_NAMES, strict=True)
        }
        if any(rows.values()):
            blocks.append(DataTable(f"member-{kind}-by-age", rows, _TITLES[kind]))
    return Section("By age", [age_chart(found, member), *blocks], leads=True)
