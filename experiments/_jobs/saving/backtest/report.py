"""A backtest's tables, charts, files and JSON."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from jaxalm import Assumptions

from ...._report import DataTable, Number, Report, Section, as_json, free_name, in_words, label
from ...._study import Setting, comparison_report
from ..grids import shown
from .charts import contract_label, fund_chart, maturity_chart, variation_chart
from .compute import BacktestResult, Variation, dates_of_extremes, whole_history
from .opening import opening

_SUMMARIES = ("lowest", "mean", "highest")
_VARIED = (
    "min_reserve_ratio",
    "max_reserve_ratio",
    "required_reserve_ratio",
    "mean_equity_share",
    "min_declaration",
    "path_volatility",
)
_HINDSIGHT = (
    "The rule uses the volatility or Sharpe ratio of the whole history, which nobody knew at the "
    "time. Set assumed_volatility and assumed_sharpe_ratio to avoid that."
)


def backtest_report(result: BacktestResult, setting: Setting) -> Report:
    own, *rivals = result.datasets.values()
    tables = {
        "backtest-fund": result.to_pandas("date"),
        "backtest-contracts": result.to_pandas("plan", "years", "date").dropna(),
        "backtest-returns": result.to_pandas("plan", "years"),
    }
    tables |= {f"backtest-vary-{n}": x.to_pandas() for n, x in enumerate(result.variations, 1)}
    datasets = {f"backtest-compare-{number}": x for number, x in enumerate(rivals, start=1)}
    has_hindsight = any(
        getattr(strategy, f"assumed_{name}", 0) is None
        for strategy, name in itertools.product(setting.strategies.values(), Assumptions._fields)
    )
    report = Report(
        answer=opening(result),
        assumptions={"Horizon": _horizon(own)},
        warnings=[_HINDSIGHT] * has_hindsight,
        sections=[*_sections(result)],
        summary=_summary(result, setting),
        tables=tables,
        datasets={"backtest": own, **datasets},
    )
    if result.comparison is None:
        return report
    return report | comparison_report(result.comparison, setting)


def _horizon(found: xr.Dataset) -> str:
    terms = ", ".join(f"{years:g}" for years in found.years.values)
    return (
        f"One premium through all {found.sizes['date']:,} months, and contracts of {terms} years "
        "that start in every month."
    )


def _summary(result: BacktestResult, setting: Setting) -> dict[str, Any]:
    own, names = result.design, whole_history(result.design)
    _, *rivals = figures = [
        (name, as_json((x, (found[x], None)) for x in whole_history(found)))
        for name, found in result.datasets.items()
    ]
    statistics = figures[0][1]
    if (ruin := "resampled_ruin_probability") in own:
        statistics |= as_json([(ruin, (own[ruin], own[f"{ruin}_se"]))])
    summary = {
        "statistics": statistics,
        "parameters": {name: float(x) for name, x in setting.strategy.parameters().items()},
        "markets": {next(iter(setting.built_markets)): statistics},
        "dates": dates_of_extremes(own),
    }
    if "resamples" in own.attrs:
        ends = ("low", "high")
        summary["intervals"] = {x: {end: float(own[f"{x}_{end}"]) for end in ends} for x in names}
    return summary | ({"comparison": dict(rivals)} if rivals else {})


def _sections(result: BacktestResult) -> Iterator[Section]:
    datasets, own = result.datasets, result.design
    columns = {name: _column(found) for name, found in datasets.items()}
    whole = "For one premium paid in at the outset. Rates are forces of interest a year."
    yield Section(
        "The whole history", [DataTable.of_columns("whole-history", columns), whole], True
    )
    yield Section("The fund over time", [fund_chart(datasets)])
    for prefix in ("", "real_") if "real_annual_return" in own else ("",):
        columns = {name: _contracts(found, prefix) for name, found in datasets.items()}
        table = DataTable.of_columns(f"{prefix.replace('_', '-')}contract-returns", columns)
        chart = maturity_chart(datasets, f"{prefix}annual_return")
        title = f"{label(prefix + 'annual_return')} of contracts, by maturity"
        yield Section(title, [table, chart], in_terminal=not prefix)
    if "resamples" in own.attrs:
        yield from _intervals(datasets)
    for number, variation in enumerate(result.variations, start=1):
        yield _varied(f"varied-{number}", variation)


def _number(found: xr.Dataset, name: str, suffix: str = "") -> Number:
    number = Number.of(name, found[name + suffix])
    return number._replace(decimals=0) if "months" in name else number


def _column(found: xr.Dataset, suffix: str = "") -> dict[str, Number]:
    return {label(name): _number(found, name, suffix) for name in whole_history(found)}


def _contracts(found: xr.Dataset, prefix: str, suffix: str = "") -> dict[str, Number]:
    cells = itertools.product(found.plan.values, found.years.values, _SUMMARIES)
    return {
        f"{contract_label(plan, years)}: {summary}": _number(
            found.sel(plan=plan, years=years), f"{prefix}{summary}_annual_return", suffix
        )
        for plan, years, summary in cells
    }


def _intervals(datasets: Mapping[str, xr.Dataset]) -> Iterator[Section]:
    for number, (name, found) in enumerate(datasets.items(), start=1):
        basis = (
            f"{100 * found.attrs['level']:g} % of {found.attrs['resamples']:,} other histories lie "
            f"between the two ends. Each is pieced together from blocks of "
            f"{found.attrs['block_years']:g} years on average. None has a month worse than the "
            "worst that happened, so they can understate the risk of ruin."
        )
        suffixes = {"As it happened": "", "Low end": "_low", "High end": "_high"}
        columns = {k: _column(found, x) | _contracts(found, "", x) for k, x in suffixes.items()}
        table = DataTable.of_columns(f"other-histories-{number}", columns)
        yield Section(f"In other histories: {name}", [basis, table] if number == 1 else [table])


def _varied(name: str, variation: Variation) -> Section:
    """For the first plan's middle term. The stored table has all."""
    values, figures = variation
    middle = figures.isel(plan=0, years=(figures.sizes["years"] - 1) // 2)
    names = [x for x in _VARIED if x in middle] + [f"{x}_annual_return" for x in _SUMMARIES]
    varied, *linked = map(str, values.columns)
    rows: dict[str, dict[str, Number]] = {}
    for position, row in enumerate(values.to_dict("records")):
        cells = {label(x): Number.of(x, row[x]) for x in linked}
        cells |= {label(x): _number(middle.isel(setting=position), x) for x in names}
        rows[free_name(shown(varied, row[varied]), rows)] = cells
    contract = contract_label(middle.plan.item(), middle.years.item()).lower()
    table = DataTable(name, rows, label(varied))
    chart = variation_chart(values[varied], middle[names])
    return Section(
        f"Varying the {in_words(varied)}", [f"Annual returns: {contract}.", table, chart]
    )
