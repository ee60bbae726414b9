"""Goecke (2013): the backtest on DAX, REXP and one-month money, and its worked examples."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jaxalm
from jaxalm import closed_forms

from .cells import Cell, read_cells
from .goecke2013_history import historical_figures
from .verdicts import Figure, Figures, Progress, Skipped

TITLE = "Goecke (2013), collective saving in a backtest"

_NEEDS_DATA = Skipped(
    "They need --data with monthly columns equity_index (DAX), bond_index (REXP) and "
    "money_rate_pct."
)
# The paper's σ of the DAX. A first declaration depends only on its product with the equity share.
_VOLATILITY = 0.2


def recompute(
    cells: Sequence[Cell], data: Path | None, progress: Progress, dividends: Path | None = None
) -> Figures:
    examples = [c for c in cells if "strategy" not in c.inputs or c.statistic.endswith("_label")]
    figures: dict[Cell, Figure | Skipped] = dict.fromkeys(cells, _NEEDS_DATA)
    if data is not None:
        historical = [cell for cell in cells if cell not in examples]
        figures |= historical_figures(historical, data, progress, dividends)
    return figures | {cell: Figure(float(_EXAMPLES[cell.statistic](cell))) for cell in examples}


def _first_declaration(cell: Cell) -> float:
    market = jaxalm.BlackScholes(
        safe_rate=math.log1p(cell.number("money_market_rate")),
        volatility=_VOLATILITY,
        sharpe_ratio=cell.number("sharpe"),
    )
    rule = jaxalm.Collective(equity_share=cell.number("exposure") / _VOLATILITY)
    paths = jaxalm.trajectories(market, rule, years=1 / 12, paths=2, float64=True)
    return float(paths["declaration"][0, 0])


def _accounts_after_month(cell: Cell) -> float:
    return cell.number("initial_accounts") * math.exp(_first_declaration(cell) / 12)


def _reserve_after_month(cell: Cell) -> float:
    return 1 - _accounts_after_month(cell) / cell.number("assets_after_month")


def _savings_return(cell: Cell) -> Any:
    paid = 12 * cell.number("years") * cell.number("instalment")
    wealth = cell.number("final_value") / paid
    return closed_forms.annual_return(wealth, years=cell.number("years"), plan="savings")


def _gap(cell: Cell) -> Any:
    ratios = [cell.number(f"{name}_reserve_ratio") for name in ("initial", "target")]
    initial, target = closed_forms.log_reserve(ratios)
    return initial - target


def _implied_floor(cell: Cell) -> float:
    """The annual rate that a row's printed lowest monthly declaration stands for."""
    row = (other for other in read_cells("goecke2013") if other.case == cell.case)
    lowest = next(other for other in row if other.statistic == "monthly_declaration_min")
    return math.expm1(12 * lowest.printed)


_EXAMPLES: dict[str, Callable[[Cell], Any]] = {
    "annual_return": _savings_return,
    "risk_premium": lambda c: c.number("sharpe") * c.number("volatility"),
    "log_reserve": lambda c: closed_forms.log_reserve(
        1 - c.number("accounts") / c.number("assets")
    ),
    "force_of_interest": lambda c: math.log1p(c.number("money_market_rate")),
    "first_declaration": _first_declaration,
    "first_monthly_declaration": lambda c: _first_declaration(c) / 12,
    "accounts_after_month": _accounts_after_month,
    "reserve_ratio_after_month": _reserve_after_month,
    "log_reserve_after_month": lambda c: closed_forms.log_reserve(_reserve_after_month(c)),
    "log_reserve_gap": _gap,
    "required_reserve_ratio": lambda c: closed_forms.required_reserve_ratio(
        c.number("target_reserve_ratio"), c.number("reserve_ratio_min")
    ),
    "min_annual_rate_label": _implied_floor,
}
