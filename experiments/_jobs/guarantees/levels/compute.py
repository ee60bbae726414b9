"""A product at each guarantee level, in a market at each rate and volatility."""

import dataclasses
import itertools
import math
from collections.abc import Callable, MutableMapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import jaxalm
from jaxalm import AbstractMarket, AbstractStrategy, Outcome, Outlook, Result, Returns
from jaxalm._core import Scalar, log_return, parameter
from jaxalm.products import AbstractGuaranteedProduct
from jaxalm.rates import _with_fixed as with_fixed

from ..common import in_percent

# Rounding alone moves a return by this much.
_LEAST_ERROR = 1e-6


class Figure(NamedTuple):
    """An estimate whose differences keep a standard error."""

    value: float
    se: float

    def __sub__(self, other: "Figure") -> "Figure":
        return Figure(self.value - other.value, math.hypot(self.se, other.se))

    def over(self, divisor: float) -> "Figure":
        return Figure(self.value / divisor, self.se / abs(divisor))

    @property
    def is_positive(self) -> bool | None:
        return self.value > 0 if abs(self.value) > 2 * max(self.se, _LEAST_ERROR) else None


class Case(NamedTuple):
    """One market's results.

    Attributes:
        rate, volatility: `None` if they are the study's own.
        maximum: The highest guarantee that the curve allows.
        chance, risk: The names of the statistics that stand for a typical and for a bad case.
        levels: Those statistics along `guarantee_level`.
        pillow, fund: Cash without interest, and equities without charges.
    """

    rate: float | None
    volatility: float | None
    maximum: float
    chance: str
    risk: str
    levels: xr.Dataset
    pillow: Result
    fund: Result

    @property
    def rate_name(self) -> str:
        return "the market's curve" if self.rate is None else f"a rate of {in_percent(self.rate)}"

    @property
    def name(self) -> str:
        rate = "Market's curve" if self.rate is None else f"Rate {in_percent(self.rate)}"
        return rate + (
            "" if self.volatility is None else f", volatility {in_percent(self.volatility)}"
        )

    def at(self, statistic: str, position: int) -> Figure:
        return Figure(*(float(self.levels[statistic + end][position]) for end in ("", "_se")))

    def rise(self, statistic: str) -> Figure:
        """From the lowest level to the highest."""
        return self.at(statistic, -1) - self.at(statistic, 0)

    def best(self, statistic: str) -> Figure:
        return self.at(statistic, int(np.argmax(self.levels[statistic].values)))


def safest(case: Case, prefix: str) -> float:
    """The level with the best bad case."""
    return float(case.levels[prefix + case.risk].idxmax())


@dataclasses.dataclass(frozen=True)
class GuaranteeLevels:
    """Chance and risk by guarantee level: a case for each rate and, within it, each volatility."""

    cases: tuple[Case, ...]


class Variant(NamedTuple):
    rate: float | None
    volatility: float | None
    market: AbstractMarket


class _PillowOrEquities(AbstractStrategy):
    """`Pillow` at 0 and `PureFund` without charges at 1, in one compilation."""

    is_invested: Scalar = parameter()

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        return state, Outcome(self.is_invested * log_return(returns.equity), self.is_invested)


def variants(
    market: AbstractMarket, rates: Sequence[float] | None, volatilities: Sequence[float] | None
) -> list[Variant]:
    """The market with each flat curve and each equity volatility in place of its own."""
    axes: Any = (sorted(values or ()) or [None] for values in (rates, volatilities))
    found = []
    for rate, volatility in itertools.product(*axes):
        changes = {} if rate is None else {"zero_rate": rate, "curve": None}
        changes |= {} if volatility is None else {"equity.volatility": volatility}
        found.append(Variant(rate, volatility, with_fixed(market, changes)))
    return found


def with_real_twins(chance: str, risk: str) -> list[str]:
    names = [chance, risk, "std_return"]
    return list(dict.fromkeys([*names, *(f"real_{name}" for name in names)]))


def compare_levels(
    markets: Sequence[Variant],
    product: AbstractGuaranteedProduct,
    levels: Sequence[float],
    *,
    chance: str,
    risk: str,
    checkpoint: MutableMapping[str, np.ndarray],
    progress: Callable[[float], None],
    **options: Any,
) -> GuaranteeLevels:
    statistics = with_real_twins(chance, risk)
    names = [*statistics, "mean_equity_share", "gap_probability", "expected_gap"]
    cases = []
    for rate, volatility, market in markets:
        maximum = product.maximum_guarantee(market, **options)
        # Every market gets equally many levels, so that one compilation serves all.
        grid: Any = {"guarantee_level": np.minimum(sorted(levels), maximum)}
        swept = jaxalm.sweep(
            market, product, grid, statistics=names, checkpoint=checkpoint, **options
        ).drop_duplicates("guarantee_level")
        pillow, fund = (
            jaxalm.simulate(market, plain, statistics=statistics, **options)
            for plain in (_PillowOrEquities(is_invested=0.0), _PillowOrEquities(is_invested=1.0))
        )
        cases.append(Case(rate, volatility, maximum, chance, risk, swept, pillow, fund))
        progress(len(cases) / len(markets))
    return GuaranteeLevels(tuple(cases))
