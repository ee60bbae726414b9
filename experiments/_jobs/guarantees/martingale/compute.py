"""Simulated prices beside their exact values."""

import dataclasses
from typing import Any

import pandas as pd

from jaxalm import AbstractMarket, ConstantMix
from jaxalm._engine import settle
from jaxalm.rates import martingale_checks


@dataclasses.dataclass(frozen=True)
class PriceChecks:
    """The table of `rates.martingale_checks`, and the number of paths behind it."""

    table: pd.DataFrame
    paths: int


def check_prices(market: AbstractMarket, **options: Any) -> PriceChecks:
    paths = settle(market, ConstantMix(), options).paths
    return PriceChecks(martingale_checks(market, **options), paths)
