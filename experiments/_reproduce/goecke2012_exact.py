"""Goecke (2012): a cell's inputs as our models, and the figures that need no simulation."""

import functools
import math
import re
from collections.abc import Callable
from typing import Any

import jaxalm
from jaxalm import closed_forms

from .cells import Cell
from .verdicts import Figure

STRATEGIES: dict[str, Callable[..., jaxalm.AbstractStrategy]] = {
    "constant_mix": jaxalm.ConstantMix,
    "buy_and_hold": jaxalm.BuyAndHold,
    "cppi": jaxalm.CPPI,
    "cppi_unconstrained": functools.partial(jaxalm.CPPI, borrowing=True),
    "collective": jaxalm.Collective,
}
_RENAMED = {
    "a": "exposure_speed",
    "b": "declaration_speed",
    "equity_share": "equity_share",
    "multiplier": "multiplier",
    "floor": "guarantee",
    "min_declaration": "declaration_floor",
}
_LOG_RESERVES = {"min_log_reserve": "reserve_floor", "max_log_reserve": "reserve_cap"}
# Tables 14-16 measure falls from the target, which are the same for any target.
_ANY_LOG_RESERVE = 0.15
_PUT_PARTS = {
    "safe_part_at_maturity": "safe_at_maturity",
    "put_strike": "strike",
    "equity_amount": "equities",
    "put_price": "put_price",
}


def market_of(cell: Cell) -> jaxalm.BlackScholes:
    return jaxalm.BlackScholes(
        safe_rate=cell.number("rate"),
        volatility=cell.number("volatility"),
        sharpe_ratio=cell.number("sharpe"),
    )


@functools.cache
def _ratio(log_reserve: float) -> float:
    return float(closed_forms.reserve_ratio(log_reserve))


def parameters_of(cell: Cell) -> dict[str, float]:
    """The strategy's parameters, under our names and in our units."""
    values = {ours: cell.number(key) for key, ours in _RENAMED.items() if key in cell.inputs}
    if "exposure" in cell.inputs:
        target = _ratio(cell.number("log_reserve", _ANY_LOG_RESERVE))
        values["equity_share"] = cell.number("exposure") / cell.number("volatility")
        values |= {"target_reserve_ratio": target, "initial_reserve_ratio": target}
    given = {ours: key for key, ours in _LOG_RESERVES.items() if key in cell.inputs}
    return values | {ours: _ratio(cell.number(key)) for ours, key in given.items()}


def exact_figure(cell: Cell) -> Figure:
    if "strategy" in cell.inputs:
        return Figure(float(_from_law(cell)))
    if cell.statistic in _PUT_PARTS:
        capital = cell.number("capital")
        cost = closed_forms.guarantee_cost(
            market_of(cell),
            safe_share=cell.number("safe_share"),
            guarantee=cell.number("guarantee") / capital,
            years=cell.number("months") / 12,
        )
        return Figure(capital * float(getattr(cost, _PUT_PARTS[cell.statistic])))
    return Figure(float(_WORKED_EXAMPLES[cell.statistic](cell)))


def _from_law(cell: Cell) -> Any:
    strategy = STRATEGIES[cell.inputs["strategy"]](**parameters_of(cell))
    years = cell.number("years")
    law = closed_forms.maturity_law(market_of(cell), strategy, years=years)
    if level := re.fullmatch(r"return_q(\d\d)", cell.statistic):
        return law.return_quantile(int(level[1]) / 100)
    if rate := re.fullmatch(r"shortfall_(\d+)pct", cell.statistic):
        return law.shortfall_probability(int(rate[1]) / 100)
    formulas: dict[str, Callable[[], Any]] = {
        "value_mean": law.mean_wealth,
        "value_median": lambda: law.wealth_quantile(0.5),
        "return_mean": law.mean_return,
        "return_median": lambda: law.return_quantile(0.5),
        "return_std": law.std_return,
        "return_of_value_mean": lambda: math.log(law.mean_wealth()) / years,
        # Printed only for the constant mix, whose log wealth is a Brownian motion with drift.
        "path_volatility_mean": lambda: law.std_return() * math.sqrt(years),
    }
    return formulas[cell.statistic]()


def _first_declaration(cell: Cell) -> Any:
    rule = STRATEGIES["collective"](**parameters_of(cell))
    paths = jaxalm.trajectories(market_of(cell), rule, years=1 / 12, paths=2, float64=True)
    return paths["declaration"][0, 0]


def _drawdown(cell: Cell) -> Any:
    fall = cell.number("trough") / cell.number("peak") - 1
    history = jaxalm.Historical(equity_returns=[fall], safe_rates=[0.0])  # type: ignore[arg-type]
    equities = jaxalm.ConstantMix(equity_share=1)
    return jaxalm.simulate(history, equities, statistics=["max_drawdown"])["max_drawdown"].value


def _log_reserve(cell: Cell) -> Any:
    if "reserve_ratio" in cell.inputs:
        return closed_forms.log_reserve(cell.number("reserve_ratio"))
    return cell.number("reserve_multiplier") * cell.number("exposure")


def _safety_level(cell: Cell) -> float:
    return (1 - cell.number("annual_ruin_level")) ** cell.number("years")


_WORKED_EXAMPLES: dict[str, Callable[[Cell], Any]] = {
    "effective_annual_rate": lambda c: closed_forms.annual_return(
        math.exp(c.number("rate")), years=1
    ),
    "first_declaration": _first_declaration,
    "max_drawdown": _drawdown,
    "log_reserve": _log_reserve,
    "reserve_ratio": lambda c: closed_forms.reserve_ratio(c.number("log_reserve")),
    "safety_level": _safety_level,
    "ruin_level": lambda c: 1 - _safety_level(c),
    "yearly_cost_of_building_reserve": lambda c: c.number("log_reserve") / c.number("years"),
}
