"""Who gets what, and who pays for the first reserve?"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm import Generations, Result
from jaxalm._core import format_value
from jaxalm._saving import full_reserve_ratio

from ..._report import Block, DataTable, Number, Report, Section, as_json, format_estimate, label
from ..._study import Setting, comparison_report
from ..simulate import against_others
from .charts import benefits_chart, cost_chart, fund_chart
from .compute import GenerationsResult

_SHOWN_COHORTS = 8
_COLUMNS = ("mean_benefit", "q05_benefit", "certainty_equivalent")
_EXHAUSTION = (
    "If the assets cannot pay a benefit that is due, all accounts are cut in proportion until they "
    "can, and the fund goes on. Such a path counts with the benefits it really pays. Welfare puts "
    "no value on the reserve or deficit that is left at the end."
)


def generations_report(result: GenerationsResult, setting: Setting) -> Report:
    fund: Any = setting.strategy
    own, table = result.comparison.in_market()[setting.label], result.cohorts[setting.label]
    answer = [_who_gets_what(fund, own, table), *_exhaustion(own)]
    if result.individual is not None and table.sizes["cohort"] >= fund.cohorts:
        answer.append(_against_individual(fund, table, result.individual))
    basis = f"Lump sums for a yearly contribution of {float(fund.contribution):,g}."
    if own.paths > 1:
        basis += (
            " The certainty equivalent is the sure sum that is as good at a relative risk aversion "
            f"of {float(setting.settings.risk_aversion):g}."
        )
    chart = benefits_chart(result.cohorts, fund.cohorts, result.individual)
    blocks: list[Block] = [_shown("cohorts-shown", table), basis, chart]
    report = comparison_report(result.comparison, setting) | Report(
        answer=answer,
        sections=[Section("What each cohort receives", blocks, in_terminal=True)],
        tables={"cohorts": _stacked(result.cohorts)},
    )
    if result.real_cohorts:
        report |= _in_real_terms(result.real_cohorts, fund)
    if full_reserve_ratio(fund) > 0:
        report |= _reserve_cost(fund, table)
    over_time = Section("The fund over time", [fund_chart(result.paths), _EXHAUSTION])
    return report | Report(answer=against_others(result.comparison), sections=[over_time])


def _in_real_terms(tables: Mapping[str, xr.Dataset], fund: Generations) -> Report:
    blocks: list[Block] = [
        _shown("real-cohorts-shown", next(iter(tables.values()))),
        "Contributions stay fixed in money, so inflation erodes them too.",
        benefits_chart(tables, fund.cohorts, None),
    ]
    section = Section("The same in today's money", blocks)
    return Report(sections=[section], tables={"real_cohorts": _stacked(tables)})


def _who_gets_what(fund: Generations, result: Result, table: xr.Dataset) -> str:
    sure = table["certainty_equivalent"].to_series()
    benefit = "certainty-equivalent benefit" if result.paths > 1 else "benefit on this one path"
    text = (
        f"For {fund.cohorts} yearly contributions of {float(fund.contribution):,g}, the "
        f"{benefit} ranges from {format_value('benefit', sure.min())} (cohort "
        f"{sure.idxmin()}) to {format_value('benefit', sure.max())} (cohort {sure.idxmax()})."
    )
    if "welfare" not in result:
        return text
    return (
        f"{text} Over all {len(sure)} cohorts, welfare equals a sure "
        f"{format_value('welfare', result['welfare'].value)} for each."
    )


def _exhaustion(result: Result) -> list[str]:
    name = "exhaustion_probability"
    if name not in result:
        return []
    if result.paths == 1:
        return ["The assets run out, and all accounts are cut."] if result[name].value else []
    if result[name].value == 0:
        return ["On no path do the assets fail to cover a benefit that is due."]
    return [
        f"With probability {format_estimate(name, *result[name])} the assets run out at some "
        "time, and all accounts are cut."
    ]


def _against_individual(fund: Generations, table: xr.Dataset, individual: float) -> str:
    whole_lives = table["certainty_equivalent"].sel(cohort=slice(fund.cohorts, None))
    return (
        "Saving alone in the best way, with borrowing, is worth a sure "
        f"{format_value('benefit', individual)}. The fund beats that for "
        f"{int((whole_lives > individual).sum()) or 'none'} of the {len(whole_lives)} cohorts that "
        "spend their whole working life in it."
    )


def _reserve_cost(fund: Generations, table: xr.Dataset) -> Report:
    worst = table.sel(cohort=table["reserve_cost"].idxmax())
    statistics = as_json(
        (name, (row[key], float(row[f"{key}_se"])))
        for name, row, key in (
            ("reserve_welfare_cost", table, "welfare_cost"),
            ("largest_reserve_cost", worst, "reserve_cost"),
        )
    )
    reserve, welfare, most = (
        format_value("share", x)
        for x in (full_reserve_ratio(fund), table["welfare_cost"], worst["reserve_cost"])
    )
    answer = (
        f"Building a reserve of {reserve} of the assets from zero, instead of inheriting it, costs "
        f"{welfare} of welfare. Cohort {int(worst['cohort'])} pays most: {most} of its certainty "
        "equivalent."
    )
    section = Section("Who pays for the first reserve", [cost_chart(table)])
    return Report(answer=[answer], sections=[section], summary={"statistics": statistics})


def _stacked(tables: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    frames: Any = {name: table.to_dataframe() for name, table in tables.items()}
    return pd.concat(frames, names=["strategy"]).reset_index()


def _shown(name: str, table: xr.Dataset) -> DataTable:
    """The first cohort and a few more at even distances."""
    count = table.sizes["cohort"]
    cohorts = np.unique([1, *np.ceil(np.linspace(0, count, _SHOWN_COHORTS + 1)[1:]).astype(int)])
    rows, is_random = table.to_dataframe().loc[cohorts], table.attrs["paths"] > 1
    columns = {
        label(key) if is_random else "Benefit": {
            int(cohort): Number.of(key, *rows.loc[cohort, [key, f"{key}_se"]]) for cohort in cohorts
        }
        for key in (_COLUMNS if is_random else _COLUMNS[:1])
    }
    return DataTable.of_columns(name, columns, "Retires after year")
