"""The simulation of overlapping cohorts: who gets what, and who pays for the first reserve?"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import jaxalm
from jaxalm import BlackScholes, Generations, Result
from jaxalm._core import format_value
from jaxalm._engine import settle
from jaxalm._saving import full_reserve_ratio, life_cycle_equivalent

from ..._report import format_estimate, label
from ..._study import Run, sample_paths, simulate_design
from ..saving import strategies_of
from .charts import benefits_chart, cost_chart, fund_chart

if TYPE_CHECKING:
    import xarray as xr

_SHOWN_COHORTS = 8
_COLUMNS = ("mean_benefit", "q05_benefit", "certainty_equivalent")


def simulate_generations(run: Run) -> None:
    result = simulate_design(run)
    paths = sample_paths(run)
    funds = {name: x for name, x in strategies_of(run).items() if isinstance(x, Generations)}
    tables = {name: _cohorts(run, name, fund) for name, fund in funds.items()}
    name, fund = next(iter(funds.items()))
    aversion = float(settle(run.market, fund, run.options).risk_aversion)
    individual = _individual_plan(run, fund, aversion)
    run.answer += [_who_gets_what(fund, result, tables[name]), *_exhaustion(result)]
    if individual is not None and tables[name].sizes["cohort"] >= fund.cohorts:
        run.answer.append(_against_individual(fund, tables[name], individual))
    run.tables["cohorts"] = _stacked(tables)
    meaning = (
        " The certainty equivalent is the sure sum that is as good at a relative risk aversion of "
        f"{aversion:g}."
    )
    run.add(
        "What each cohort receives",
        _formatted(tables[name]),
        f"Lump sums for a yearly contribution of {float(fund.contribution):,g}."
        + (meaning if result.paths > 1 else ""),
        benefits_chart(tables, fund.cohorts, individual),
        in_terminal=True,
    )
    if "inflation" in paths:
        real = {name: _cohorts(run, name, fund, real=True) for name, fund in funds.items()}
        run.tables["real_cohorts"] = _stacked(real)
        run.add(
            "The same in today's money",
            _formatted(real[name]),
            "Contributions stay fixed in money, so inflation erodes them too.",
            benefits_chart(real, fund.cohorts, None),
        )
    if full_reserve_ratio(fund) > 0:
        _add_reserve_cost(run, fund, tables[name])
    run.add(
        "The fund over time",
        fund_chart(paths),
        "If the assets cannot pay a benefit that is due, all accounts are cut in proportion until "
        "they can, and the fund goes on. Such a path counts with the benefits it really pays. "
        "Welfare puts no value on the reserve or deficit that is left at the end.",
    )


def _cohorts(run: Run, name: str, fund: Generations, *, real: bool = False) -> "xr.Dataset":
    with run.progress(f"Cohorts: {name}") as progress:
        return jaxalm.cohort_table(run.market, fund, real=real, progress=progress, **run.options)


def _individual_plan(run: Run, fund: Generations, risk_aversion: float) -> float | None:
    """The certainty equivalent of saving alone in the best way, where that is known."""
    market = run.market
    if not isinstance(market, BlackScholes) or risk_aversion < 1 or market.volatility == 0:
        return None
    unit = life_cycle_equivalent(fund.cohorts, market.safe_rate, market.sharpe_ratio, risk_aversion)
    return float(fund.contribution * unit)


def _who_gets_what(fund: Generations, result: Result, table: "xr.Dataset") -> str:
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


def _against_individual(fund: Generations, table: "xr.Dataset", individual: float) -> str:
    whole_lives = table["certainty_equivalent"].sel(cohort=slice(fund.cohorts, None))
    return (
        "Saving alone in the best way, with borrowing, is worth a sure "
        f"{format_value('benefit', individual)}. The fund beats that for "
        f"{int((whole_lives > individual).sum()) or 'none'} of the {len(whole_lives)} cohorts that "
        "spend their whole working life in it."
    )


def _add_reserve_cost(run: Run, fund: Generations, table: "xr.Dataset") -> None:
    worst = table.sel(cohort=table["reserve_cost"].idxmax())
    run.record(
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
    run.answer.append(
        f"Building a reserve of {reserve} of the assets from zero, instead of inheriting it, costs "
        f"{welfare} of welfare. Cohort {int(worst['cohort'])} pays most: {most} of its certainty "
        "equivalent."
    )
    run.add("Who pays for the first reserve", cost_chart(table))


def _stacked(tables: "dict[str, xr.Dataset]") -> pd.DataFrame:
    frames: Any = {name: table.to_dataframe() for name, table in tables.items()}
    return pd.concat(frames, names=["strategy"]).reset_index()


def _formatted(table: "xr.Dataset") -> pd.DataFrame:
    """The first cohort and a few more at even distances."""
    count = table.sizes["cohort"]
    cohorts = np.unique([1, *np.ceil(np.linspace(0, count, _SHOWN_COHORTS + 1)[1:]).astype(int)])
    rows, is_random = table.to_dataframe().loc[cohorts], table.attrs["paths"] > 1
    columns = {
        label(name) if is_random else "Benefit": [
            format_estimate(name, *x) for x in zip(rows[name], rows[f"{name}_se"], strict=True)
        ]
        for name in (_COLUMNS if is_random else _COLUMNS[:1])
    }
    return pd.DataFrame(columns, index=pd.Index(cohorts, name="Retires after year"))
