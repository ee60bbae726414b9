"""A backtest in words and tables."""

import itertools
from collections.abc import Mapping, Sequence

import pandas as pd
import xarray as xr

from jaxalm import Assumptions
from jaxalm._core import RUIN_LEVEL, format_value

from ..._report import format_estimate, label
from ..._study import Run
from .backtest_charts import contract_label, fund_chart, maturity_chart, variation_chart
from .grids import shown

_SUMMARIES = ("lowest", "mean", "highest")
_VARIED = (
    "min_reserve_ratio",
    "max_reserve_ratio",
    "required_reserve_ratio",
    "mean_equity_share",
    "min_declaration",
    "path_volatility",
)


def whole_history(result: xr.Dataset) -> list[str]:
    """The names of the statistics that describe the whole history."""
    names = (str(name) for name in result if not result[name].dims)
    return [x for x in names if not x.endswith(("_low", "_high")) and "resampled" not in x]


def dates_of_extremes(result: xr.Dataset) -> dict[str, str]:
    """The first and last month, and those of the lowest and highest reserve and declaration."""
    dates = {"first": result.indexes["date"][0], "last": result.indexes["date"][-1]}
    for name in ("reserve_ratio", "declaration"):
        if name in result:
            series = result[name].to_series()
            dates |= {f"min_{name}": series.idxmin(), f"max_{name}": series.idxmax()}
    return {name: f"{date:%Y-%m}" for name, date in dates.items()}


def add_backtest(run: Run, results: Mapping[str, xr.Dataset]) -> None:
    """The design comes first, then its rivals."""
    own = next(iter(results.values()))
    run.answer += _describe(own)
    if any(getattr(run.strategy, f"assumed_{name}", 0) is None for name in Assumptions._fields):
        run.warnings.append(
            "The rule uses the volatility or Sharpe ratio of the whole history, which nobody knew "
            "at the time. Set assumed_volatility and assumed_sharpe_ratio to avoid that."
        )
    basis = []
    if "resamples" in own.attrs:
        basis.append(
            f"In brackets: where {100 * own.attrs['level']:g} % of {own.attrs['resamples']:,} "
            f"other histories lie, each pieced together from blocks of "
            f"{own.attrs['block_years']:g} years on average. None has a month worse than the "
            "worst that happened, so they can understate the risk of ruin."
        )
    whole = "For one premium paid in at the outset. Rates are forces of interest a year."
    run.add("The whole history", _whole_table(results), whole, *basis, in_terminal=True)
    run.add("The fund over time", fund_chart(results))
    for prefix in ("", "real_") if "real_annual_return" in own else ("",):
        title = f"{label(prefix + 'annual_return')} of contracts, by maturity"
        chart = maturity_chart(results, f"{prefix}annual_return")
        run.add(title, _contracts_table(results, prefix), chart, in_terminal=not prefix)


def _describe(result: xr.Dataset) -> list[str]:
    def value(name: str) -> str:
        return format_value(name, result[name])

    dates = dates_of_extremes(result)
    course = (
        f"From {dates['first']} to {dates['last']} the design earned {value('mean_return')} a "
        f"year, with a path volatility of {value('path_volatility')} and a deepest fall of "
        f"{value('max_drawdown')}."
    )
    if "min_reserve_ratio" not in result:
        return [course]
    verdict = "ran out" if result["min_reserve_ratio"] < RUIN_LEVEL else "held"
    reserve = (
        f"Its reserve {verdict}: it was lowest in {dates['min_reserve_ratio']} at "
        f"{value('min_reserve_ratio')} of assets, and highest in {dates['max_reserve_ratio']} at "
        f"{value('max_reserve_ratio')}."
    )
    if "required_reserve_ratio" in result:
        reserve += (
            f" Starting from {value('required_reserve_ratio')}, with the target moved along, it "
            "would just have avoided ruin."
        )
    if (ruin := "resampled_ruin_probability") in result:
        share = (
            format_estimate(ruin, result[ruin], result[f"{ruin}_se"]) if result[ruin] else "none"
        )
        reserve += f" It runs out in {share} of {result.attrs['resamples']:,} resampled histories."
    return [course, reserve]


def _with_interval(result: xr.Dataset, name: str) -> str:
    if name not in result:
        return "–"

    def number(key: str) -> str:
        return f"{float(result[key]):.0f}" if "months" in name else format_value(name, result[key])

    if f"{name}_low" not in result:
        return number(name)
    low, high = (number(f"{name}_{end}").removesuffix(" %") for end in ("low", "high"))
    return f"{number(name)} ({low} to {high})"


def _whole_table(results: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    names = list(dict.fromkeys(x for result in results.values() for x in whole_history(result)))
    columns = {key: [_with_interval(result, x) for x in names] for key, result in results.items()}
    return pd.DataFrame(columns, index=[label(name) for name in names])


def _contracts_table(results: Mapping[str, xr.Dataset], prefix: str) -> pd.DataFrame:
    own, rows = next(iter(results.values())), {}
    for plan, years, summary in itertools.product(own.plan.values, own.years.values, _SUMMARIES):
        name = f"{prefix}{summary}_annual_return"
        cells = (result.sel(plan=plan, years=years) for result in results.values())
        rows[f"{contract_label(plan, years)}: {summary}"] = [_with_interval(x, name) for x in cells]
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(results))


def add_variations(run: Run, settings: pd.DataFrame, results: Sequence[xr.Dataset]) -> pd.DataFrame:
    """Report a parameter's table for the first plan's middle term, and return it in full."""
    joined = xr.concat([x.drop_dims("date") for x in results], "setting")
    middle = joined.isel(plan=0, years=(joined.sizes["years"] - 1) // 2)
    names = [x for x in _VARIED if x in middle] + [f"{x}_annual_return" for x in _SUMMARIES]
    columns = {label(x): [shown(x, value) for value in settings[x]] for x in settings}
    columns |= {label(x): [format_value(x, value) for value in middle[x].values] for x in names}
    varied = settings.columns[0]
    contract = contract_label(middle.plan.item(), middle.years.item())
    chart = variation_chart(settings[varied], middle[names])
    table = pd.DataFrame(columns).set_index(label(varied))
    run.add(
        f"Varying the {label(varied).lower()}", f"Annual returns: {contract.lower()}.", table, chart
    )
    return settings.join(joined.to_dataframe().reset_index(["plan", "years"]))
