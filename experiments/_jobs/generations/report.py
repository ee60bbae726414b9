"""Which cohorts gain from the fund, what does each get, and who pays for the first reserve?"""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm._saving import full_reserve_ratio

from ..._report import Block, DataTable, Number, Report, Section, as_json
from ..._study import Setting, comparison_report
from ..simulate import against_others
from .charts import benefits_chart, cost_chart, fund_chart, gain_chart
from .compute import GenerationsResult
from .wording import (
    against_merton,
    assumptions,
    before_retirement,
    who_gains,
    who_gets_what,
    who_pays,
)

_SHOWN_COHORTS = 8
_BENEFITS = {
    "mean_benefit": ("Mean", "money"),
    "q05_benefit": ("Bad case (5 %)", "money"),
    "certainty_equivalent": ("Worth a sure", "money"),
    "mean_first_pension": ("First pension", "money"),
    "mean_replacement_rate": ("Of last salary", "%"),
}
_GAINS = {
    "certainty_equivalent": ("This fund", "money"),
    "individual_certainty_equivalent": ("Life-cycle fund", "money"),
    "gain": ("Gain", "%"),
    "capital_gain": ("Gain up to retirement", "%"),
}
_LEVEL = (
    " A collective pension moves, so each path's is restated as the level pension that is as good "
    "over a lifetime."
)
_EXHAUSTION = (
    "If the assets cannot pay a benefit that is due, all accounts are cut in proportion until they "
    "can, and the fund goes on. Such a path counts with the benefits it really pays. Welfare puts "
    "no value on the reserve or deficit that is left at the end."
)
_GLOSSARY = (
    "Welfare is the one sure benefit for all cohorts that is as good as those they receive. Ruin "
    "is a negative reserve at any time; exhaustion is assets too small for a benefit that is due."
)


def generations_report(result: GenerationsResult, setting: Setting) -> Report:
    fund: Any = setting.strategy
    # Over a century, only sums in today's money can be set side by side.
    real, tables = bool(result.real_cohorts), result.real_cohorts or result.cohorts
    own, table = result.comparison.in_market()[setting.label], tables[setting.label]
    place = f" in {next(iter(setting.built_markets))}" * (len(setting.built_markets) > 1)
    answer = [who_gains(setting.label, place, table), *before_retirement(table)]
    answer += who_pays(fund, table)
    answer.append(who_gets_what(fund, table, own, real=real))
    if result.individual is not None and table.sizes["cohort"] >= fund.cohorts:
        answer.append(against_merton(fund, result.cohorts[setting.label], result.individual))
    unit = ", in today's money" * real
    sections = [
        Section(f"Who gains against saving alone{place}{unit}", _gains(tables, fund), True, True),
        Section(f"What each cohort receives{unit}", _benefits(tables, result, fund, real), True),
    ]
    if real:
        blocks = _benefits(result.cohorts, result, fund, False)
        sections.append(Section("The same in money of the day", blocks))
    if full_reserve_ratio(fund) > 0:
        sections.append(Section("Who pays for the first reserve", [cost_chart(table)]))
    sections.append(Section("The fund over time", [fund_chart(result.paths), _EXHAUSTION]))
    stored = {"cohorts": result.cohorts, "real_cohorts": result.real_cohorts}
    report = Report(
        answer=answer,
        assumptions=assumptions(setting),
        warnings=table.attrs["warnings"].splitlines(),
        sections=sections,
        tables={name: _stacked(each) for name, each in stored.items() if each},
        summary={"statistics": _statistics(result, setting)},
    )
    compared = comparison_report(result.comparison, setting)
    *others, last = compared.sections
    last = dataclasses.replace(last, blocks=[*last.blocks, _GLOSSARY])
    compared = dataclasses.replace(compared, sections=[*others, last])
    return report | compared | Report(answer=against_others(result.comparison))


def _gains(tables: Mapping[str, xr.Dataset], fund: Any) -> list[Block]:
    own = next(iter(tables.values()))
    basis = "Each sum is the sure benefit that is as good as the uncertain one."
    return [
        gain_chart(tables, fund),
        _shown("cohorts-gains", own, _GAINS),
        *[basis] * (own.attrs["paths"] > 1),
    ]


def _benefits(
    tables: Mapping[str, xr.Dataset], result: GenerationsResult, fund: Any, real: bool
) -> list[Block]:
    own = next(iter(tables.values()))
    columns = dict(_BENEFITS)
    if own.attrs["paths"] == 1:
        del columns["q05_benefit"], columns["certainty_equivalent"]
        columns["mean_benefit"] = ("Benefit", "money")
    basis = "Lump sums for one member." if fund.pension is None else f"Yearly pensions.{_LEVEL}"
    if real and fund.salary is None:
        basis += " Contributions stay fixed in money, so inflation erodes them too."
    chart = benefits_chart(tables, fund, None if real else result.individual)
    return [_shown(f"{'real-' * real}cohorts-shown", own, columns), basis, chart]


def _statistics(result: GenerationsResult, setting: Setting) -> dict[str, Any]:
    fund: Any = setting.strategy
    found: dict[str, Any] = {}
    for prefix, tables in (("", result.cohorts), ("real_", result.real_cohorts)):
        if (table := tables.get(setting.label)) is None:
            continue
        rows = {x: (table, x) for x in ("welfare_gain", "welfare_gain_without_reserve")}
        if full_reserve_ratio(fund) > 0:
            worst = table.sel(cohort=table["reserve_cost"].idxmax())
            rows["reserve_welfare_cost"] = (table, "welfare_cost")
            rows["largest_reserve_cost"] = (worst, "reserve_cost")
        found |= {prefix + x: (row[key], row[f"{key}_se"]) for x, (row, key) in rows.items()}
    return as_json(found.items())


def _stacked(tables: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    frames: Any = {name: table.to_dataframe() for name, table in tables.items()}
    return pd.concat(frames, names=["strategy"]).reset_index()


def _number(value: Any, se: Any, unit: str) -> Number:
    return Number(float(value), float(se), unit, 1 if unit == "%" else 0 if value >= 1000 else 2)


def _shown(name: str, table: xr.Dataset, columns: Mapping[str, tuple[str, str]]) -> DataTable:
    """The first cohort and a few more at even distances."""
    count = table.sizes["cohort"]
    cohorts = np.unique([1, *np.ceil(np.linspace(0, count, _SHOWN_COHORTS + 1)[1:]).astype(int)])
    rows = table.to_dataframe().loc[cohorts]
    cells = {
        heading: {int(x): _number(rows.at[x, key], rows.at[x, f"{key}_se"], unit) for x in cohorts}
        for key, (heading, unit) in columns.items()
        if key in table
    }
    return DataTable.of_columns(name, cells, "Retires after year")
