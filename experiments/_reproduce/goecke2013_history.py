"""Goecke (2013): the figures that rest on history, and which of them public data can decide."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jaxalm
from jaxalm.calibration import read_series

from .._jobs.saving import HistoricalTable, History
from .cells import Cell, grouped
from .verdicts import Figure, Progress, Skipped

_FIRST_MONTH, _LAST_MONTH = "1967-02", "2013-02"
# The public DAX has no dividends before this month. The paper's, by Stehle et al. (1996), has.
_FIRST_WITH_DIVIDENDS = "1981-04"
_LACKS_DIVIDENDS = (
    f"The public DAX lacks dividends before {_FIRST_WITH_DIVIDENDS}; the paper's has them."
)
# For another vintage of the series. With half a printed unit it makes 0.02 percentage points.
_DATA_SLACK = 0.00015
_LARGEST_CORRECTION = 0.5
_RULE_KEYS = {
    "a": "exposure_speed",
    "b": "declaration_speed",
    "target_equity_share": "equity_share",
    "max_equity_share": "equity_share_cap",
    "target_reserve_ratio": "target_reserve_ratio",
    "initial_reserve_ratio": "initial_reserve_ratio",
    "volatility": "assumed_volatility",
    "sharpe": "assumed_sharpe_ratio",
}
_INDEX_SHARES = {"rexp": 0, "dax": 1}


def historical_figures(
    cells: Sequence[Cell], data: Path, progress: Progress, dividends: Path | None
) -> dict[Cell, Figure | Skipped]:
    table = HistoricalTable(
        file=str(data),
        equity="equity_index",
        equity_kind="level",
        bond="bond_index",
        bond_kind="level",
        money_rate="money_rate_pct",
        money_rate_unit="percent",
        start=_FIRST_MONTH,
        end=_LAST_MONTH,
    )
    history = table.history(Path.cwd())
    estimated = None if dividends is None else _with_dividends(history, dividends)
    too_early = Skipped(f"They need the paper's own DAX from before {_FIRST_MONTH}.")
    figures: dict[Cell, Figure | Skipped] = dict.fromkeys(cells, too_early)
    covered = (cell for cell in cells if cell.inputs.get("period", _FIRST_MONTH) >= _FIRST_MONTH)
    cases = grouped(covered, lambda cell: cell.case)
    for done, members in enumerate(cases.values(), start=1):
        is_comparable = _is_comparable(members[0])
        remark = "" if is_comparable else _LACKS_DIVIDENDS
        values = _values(members, history)
        closer = [] if is_comparable or estimated is None else _values(members, estimated)
        for cell, value, approximate in itertools.zip_longest(members, values, closer):
            figures[cell] = Figure(
                value,
                slack=_DATA_SLACK,
                comparable=is_comparable,
                remark=remark,
                approximate=approximate,
            )
        progress(done / len(cases))
    return figures


def _with_dividends(history: History, file: Path) -> History:
    """A twelfth of each year's correction joins each of its monthly log returns of equities."""
    corrections = read_series(file, column="log_correction").values
    years = pd.DatetimeIndex(corrections.index).year
    if years.has_duplicates or not corrections.abs().max() < _LARGEST_CORRECTION:
        raise jaxalm.InputError(
            f"dividends = {str(file)!r} is not valid: give one log_correction for each year, as a "
            f"fraction between -{_LARGEST_CORRECTION} and {_LARGEST_CORRECTION}."
        )
    monthly = corrections.set_axis(years).reindex(history.dates.year, fill_value=0).to_numpy() / 12
    returns = np.expm1(np.log1p(np.asarray(history.market.equity_returns, float)) + monthly)
    return history._replace(market=history.market.replace(equity_returns=returns))


def _is_comparable(cell: Cell) -> bool:
    if cell.inputs["strategy"] == "rexp" or cell.number("max_equity_share", 1) == 0:
        return True
    if "end" not in cell.inputs:
        return False
    first = pd.Period(cell.inputs["end"]) - round(12 * cell.number("years")) + 1
    return str(first) >= _FIRST_WITH_DIVIDENDS


def _strategy(cell: Cell) -> jaxalm.AbstractStrategy:
    if cell.inputs["strategy"] in _INDEX_SHARES:
        return jaxalm.ConstantMix(equity_share=_INDEX_SHARES[cell.inputs["strategy"]])
    keys: dict[str, Any] = {ours: cell.number(key) for key, ours in _RULE_KEYS.items()}
    if "min_annual_rate" in cell.inputs:
        keys["declaration_floor"] = math.log1p(cell.number("min_annual_rate"))
    is_annual = cell.number("declaration_months") == 12
    return jaxalm.Collective(**keys, declare_every="year" if is_annual else "step")


def _values(cells: Sequence[Cell], history: History) -> list[float]:
    """Our value for each of the cells of one case."""
    case = cells[0]
    found = jaxalm.backtest(
        history.market,
        _strategy(case),
        years=case.number("years", 1),
        plans=case.inputs.get("plan", "single"),
        dates=history.dates,
    ).squeeze(["plan", "years"])
    return [float(_value(cell, found)) for cell in cells]


def _value(cell: Cell, found: Any) -> Any:
    measure, _, summary = cell.statistic.rpartition("_")
    if measure == "annual_return":
        last = cell.inputs["period"].partition("..")[2]
        return getattr(found["annual_return"].to_series()[:last], summary)()
    if measure == "monthly_declaration":
        return found[f"{summary}_declaration"] / 12
    if measure in ("reserve_ratio", "equity_share"):
        return found[f"{summary}_{measure}"]
    if cell.statistic == "annual_return":
        maturity = pd.Period(cell.inputs["start"]) + round(12 * cell.number("years")) - 1
        return found["annual_return"].sel(date=str(maturity)).item()
    if cell.statistic == "final_value":
        paid = 12 * cell.number("years") * cell.number("instalment")
        return paid * found["final_wealth"].sel(date=cell.inputs["end"]).item()
    if cell.statistic == "assets_after_month":
        accounts = cell.number("initial_assets") * (1 - cell.number("initial_reserve_ratio"))
        return accounts * found["wealth"][0] / (1 - found["reserve_ratio"][0])
    return -found[cell.statistic] if cell.statistic == "max_drawdown" else found[cell.statistic]
