"""Crediting strategies side by side, and the ruin of each by its opening reserve."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

import jaxalm
from jaxalm import AbstractMarket
from jaxalm._engine import settle
from jaxalm.participation import Crediting

from ...._study import Setting
from ...simulate import SimulationResult, simulate_all
from ..wording import factor_warnings

RESERVES = np.linspace(0, 0.8, 17)
_CURVE_PATHS = 10_000


@dataclasses.dataclass(frozen=True)
class CreditingResult(SimulationResult):
    """Also each crediting strategy's ruin along `initial_reserve_ratio`, in the first market."""

    ruin_by_reserve: Mapping[str, xr.Dataset]
    warnings: tuple[str, ...]


def simulate_crediting(setting: Setting) -> CreditingResult:
    funds = {name: x for name, x in setting.strategies.items() if isinstance(x, Crediting)}
    with factor_warnings() as warnings:
        found = simulate_all(setting)
        with setting.progress("Ruin by opening reserve"):
            curves = {k: _ruin_curve(setting.market, x, setting.options) for k, x in funds.items()}
    return CreditingResult(found.comparison, found.paths, curves, tuple(warnings))


def _ruin_curve(market: AbstractMarket, strategy: Crediting, options: Any) -> xr.Dataset:
    options = options | {"paths": min(settle(market, strategy, options).paths, _CURVE_PATHS)}
    grid: Any = {"initial_reserve_ratio": RESERVES}
    return jaxalm.sweep(market, strategy, grid, statistics=["ruin_probability"], **options)
