"""Schmeiser and Post (2003): the heirs' model, its life table and its worked examples."""

import functools
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import jaxalm
from jaxalm import retirement
from jaxalm.retirement import Heirs, LifeTable

from .cells import Cell, grouped
from .verdicts import Figure, Figures, Progress, Skipped, counted, simulated

TITLE = "Schmeiser and Post (2003), annuity or withdrawal plan"

_PATHS = 100_000
_BIRTH_YEAR = 1937
_YEARS = 46
_REPLICATES = 32
_ESTIMATES = ("1", "A.1")
# A margin that no fund reaches is rule 1, and lets all cases share one compiled program.
_MARGINS = {"1": 1e30, "2": 0.0, "3": 15_000.0}
_STATISTICS = {
    "final_wealth_mean": "mean_final_wealth",
    "final_wealth_std": "std_final_wealth",
    "loss_probability": "loss_probability",
    "expected_loss": "expected_loss",
}


def recompute(cells: Sequence[Cell], data: Path | None, progress: Progress) -> Figures:
    figures: dict[Cell, Figure | Skipped] = {}
    for cell in cells:
        if cell.table in _ESTIMATES:
            figures[cell] = Skipped(
                "It rests on Stehle's DAX and REXP returns before and after tax."
            )
        elif cell.paths is None:
            figures[cell] = Figure(float(_EXACT[cell.statistic](cell)))
    cases = grouped((cell for cell in cells if cell.paths), lambda cell: cell.case)
    for done, group in enumerate(cases.values(), start=1):
        result = _simulate(group[0])
        for cell in group:
            estimate = result[_STATISTICS[cell.statistic]]
            value, se = float(estimate.value), float(estimate.se or 0)
            if cell.statistic == "loss_probability":
                figures[cell] = counted(cell, value, result.paths)
                continue
            if cell.statistic == "final_wealth_std":
                se = max(se, value * _scatter_of_std(_growth_variance(cell)))
            figures[cell] = simulated(cell, value, se, result.paths)
        progress(done / len(cases))
    return figures


def _simulate(cell: Cell) -> jaxalm.Result:
    market = jaxalm.Lognormal(
        equity_mean=cell.number("equity_mean"),
        equity_volatility=cell.number("equity_sd"),
        bond_mean=cell.number("bond_mean"),
        bond_volatility=cell.number("bond_sd"),
        correlation=cell.number("correlation"),
    )
    heirs = Heirs(
        equity_share=cell.number("equity_share"),
        switch_margin=_MARGINS[cell.inputs["switch_rule"]],
        tax_rate=cell.number("tax_rate"),
        tax_gain="until-horizon",
    )
    # Plain sampling makes our standard error a fair, if cautious, guess at the paper's.
    return jaxalm.simulate(
        market, heirs, statistics=_STATISTICS.values(), paths=_PATHS, sampling="independent"
    )


def _growth_variance(cell: Cell) -> float:
    """The log variance of a lognormal number with the mean and variance of the fund's growth."""
    share = cell.number("equity_share")
    means = np.array([cell.number("equity_mean"), cell.number("bond_mean")])
    spreads = np.array([cell.number("equity_sd"), cell.number("bond_sd")])
    correlations = np.where(np.eye(2), 1, cell.number("correlation"))
    parts = np.array([share, 1 - share]) * np.exp(means + spreads**2 / 2)
    second_moment = parts @ np.exp(np.outer(spreads, spreads) * correlations) @ parts
    return _YEARS * math.log(second_moment / parts.sum() ** 2)


@functools.cache
def _scatter_of_std(log_variance: float) -> float:
    """The relative standard error of a standard deviation taken from `_PATHS` lognormal values.

    With many equities it rests on the few largest values. A run that happens to lack them finds
    both the figure and its error too small, so the run's own error is only a lower limit.
    """
    shocks = np.random.default_rng(0).standard_normal((_REPLICATES, _PATHS), np.float32)
    return float(np.log(np.exp(math.sqrt(log_variance) * shocks).std(axis=1)).std(ddof=1))


def _annuitants(birth_year: int = _BIRTH_YEAR) -> LifeTable:
    return LifeTable.published("dav1994r").cohort(birth_year)


def _death_probability(cell: Cell) -> float:
    table = _annuitants(int(cell.number("birth_year")))
    return table.death_probabilities[int(cell.number("age")) - table.first_age]


def _terms(cell: Cell) -> dict[str, Any]:
    return {"annuity": cell.number("annuity"), "rate": cell.number("pricing_rate")}


def _premium(cell: Cell, loading: float = 0.0) -> Any:
    age = int(cell.number("age"))
    return retirement.annuity_premium(_annuitants(), age, loading=loading, **_terms(cell))


def _moneys_worth(cell: Cell) -> Any:
    premium = cell.number("premium_at_65")
    return retirement.moneys_worth(_annuitants(), 65, premium=premium, **_terms(cell))


def _net_annuity(cell: Cell) -> Any:
    age, tax_rate = int(cell.number("age")), cell.number("tax_rate")
    annuity = cell.number("annuity")
    return retirement.net_annuity(annuity, age, tax_rate=tax_rate, tax_table="until-2004")


def _deflator(cell: Cell) -> float:
    return (1 + cell.number("inflation")) ** -cell.number("years")


_EXACT: dict[str, Callable[[Cell], Any]] = {
    "q_dav1994r": _death_probability,
    "fair_premium": _premium,
    "moneys_worth": _moneys_worth,
    "premium_loading": lambda cell: 1 / _moneys_worth(cell) - 1,
    "market_premium": lambda cell: _premium(cell, 1 / _moneys_worth(cell) - 1),
    "net_annuity": _net_annuity,
    "initial_wealth": lambda cell: cell.number("capital") - cell.number("setup_cost"),
    "deflator": _deflator,
    "real_value": lambda cell: cell.number("nominal") * _deflator(cell),
}
