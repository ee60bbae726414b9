"""Funds with overlapping cohorts side by side, and what each cohort receives."""

import dataclasses
from collections.abc import Mapping

import xarray as xr

import jaxalm
from jaxalm import AbstractMarket, BlackScholes, Generations
from jaxalm._saving import life_cycle_equivalent

from ..._study import Setting
from ..simulate import SimulationResult, simulate_all


@dataclasses.dataclass(frozen=True)
class GenerationsResult(SimulationResult):
    """Also the cohorts in the first market.

    Attributes:
        cohorts, real_cohorts: Each fund's `cohort_table`. The second is empty without inflation.
        individual: The certainty equivalent of Merton's individual plan, where it is known.
    """

    cohorts: Mapping[str, xr.Dataset]
    real_cohorts: Mapping[str, xr.Dataset]
    individual: float | None


def simulate_generations(setting: Setting) -> GenerationsResult:
    found = simulate_all(setting)
    funds = {name: x for name, x in setting.strategies.items() if isinstance(x, Generations)}

    def cohorts(name: str, *, real: bool) -> xr.Dataset:
        with setting.progress(f"Cohorts: {name}") as progress:
            return jaxalm.cohort_table(
                setting.market, funds[name], real=real, progress=progress, **setting.options
            )

    risk_aversion = float(setting.settings.risk_aversion)
    return GenerationsResult(
        found.comparison,
        found.paths,
        {name: cohorts(name, real=False) for name in funds},
        {name: cohorts(name, real=True) for name in funds if "inflation" in found.paths},
        _individual_plan(setting.market, funds[setting.label], risk_aversion),
    )


def _individual_plan(
    market: AbstractMarket, fund: Generations, risk_aversion: float
) -> float | None:
    if not isinstance(market, BlackScholes) or risk_aversion < 1 or market.volatility == 0:
        return None
    is_plain = fund.salary is fund.pension is None and all(x is None for x in fund._engine_charges)
    if not is_plain:
        return None
    unit = life_cycle_equivalent(fund.cohorts, market.safe_rate, market.sharpe_ratio, risk_aversion)
    return float(fund._first_contribution * unit)
