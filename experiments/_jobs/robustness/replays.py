"""The returns of a fit as markets: resampled, window by window, or from a date on."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxalm import AbstractMarket, AbstractStrategy, Bootstrap, Historical, Mixture
from jaxalm._core import unwrapped
from jaxalm._markets import AbstractFlatMarket, Coarser, InEconomy, Windows
from jaxalm.calibration import Posterior

from ..._study import Setting

_NUMBERS = ("One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine", "Ten")
_STEPS = {12: "month", 4: "quarter", 1: "year"}
_RANDOM_WINDOW_PATHS = 20_000


@dataclasses.dataclass(frozen=True)
class Replays:
    """A history's excess returns, on the interest and inflation of the model that was fitted.

    Attributes:
        economy: The model, unless all that it adds is a constant safe rate, which `history` has.
        joined: How many steps of the history make one step of the run.
    """

    history: Historical
    economy: AbstractMarket | None = None
    joined: int = 1

    @classmethod
    def of(
        cls, fit: Posterior | Historical, market: AbstractMarket | None, steps_per_year: int
    ) -> "Replays":
        """A `Historical` is taken as it is. The steps are the data's, or a multiple of them."""
        history, economy = (fit, None) if isinstance(fit, Historical) else _on_model(fit, market)
        joined, rest = divmod(history.steps_per_year, steps_per_year)
        if rest and economy is not None and economy.fixed_steps_per_year:
            economy = None
        return cls(history, economy, 1 if rest else joined)

    @property
    def steps_per_year(self) -> int:
        return self.history.steps_per_year // self.joined

    @property
    def step(self) -> str:
        """What the data's step is called."""
        return _STEPS.get(self.history.steps_per_year, "step")

    def resampled(self, block_years: float) -> AbstractMarket:
        """A block of length 0 is a single step."""
        block_years = max(block_years, 1 / self.history.steps_per_year)
        return self._dressed(Bootstrap(self.history, block_years=block_years))

    def label(self, block_years: float) -> str:
        if block_years <= 1 / self.history.steps_per_year:
            return f"Single {self.step}s"
        is_word = block_years in range(1, len(_NUMBERS) + 1)
        return f"{_NUMBERS[int(block_years) - 1] if is_word else f'{block_years:g}'}-year blocks"

    def count_windows(self, years: float) -> int:
        return max(self.history.max_steps - round(years * self.history.steps_per_year) + 1, 0)

    def windows(self, years: float, strategy: AbstractStrategy) -> AbstractMarket:
        """Each is run several times if something else is left to chance, such as a lifetime."""
        is_random = strategy.draws or self.economy is not None
        repeats = math.ceil(_RANDOM_WINDOW_PATHS / self.count_windows(years)) if is_random else 1
        steps = round(years * self.history.steps_per_year)
        return self._dressed(Windows(self.history, steps=steps, repeats=repeats))

    def from_step(self, first: int, years: float) -> AbstractMarket:
        last = first + round(years * self.history.steps_per_year)
        return self._dressed(self.history._part(slice(first, last)))

    def _dressed(self, market: AbstractMarket) -> AbstractMarket:
        if self.joined > 1:
            market = Coarser(market, joined=self.joined)
        if self.economy is None:
            return market
        return InEconomy(market, self.economy, self.history.bond_returns is not None)


def _on_model(
    fit: Posterior, market: AbstractMarket | None
) -> tuple[Historical, AbstractMarket | None]:
    model: Any = None if market is None else unwrapped(market)
    if model is None or model.max_steps or model._stored_paths or isinstance(model, Bootstrap):
        return fit.history(), None
    point: Any = model.at_mean() if isinstance(model, Mixture) else model
    is_constant = np.ptp(getattr(model, "draws", {}).get("safe_rate", 0)) == 0
    is_plain = isinstance(point, AbstractFlatMarket) and point.inflation is None
    if is_plain and is_constant and hasattr(point, "safe_rate"):
        return fit.history(float(point.safe_rate)), None
    return fit.history(), model


def fitted_returns(setting: Setting) -> tuple[Posterior | None, AbstractMarket | None]:
    """The study's fit of returns, made or loaded, and the first market that is built on a fit."""
    built = [x for x in setting.built_markets.values() if _is_fit_of_returns(x.origin)]
    fit = setting.fits.posteriors.get("assets") or (built[0].origin if built else None)
    return fit, built[0].model if built else None


def _is_fit_of_returns(origin: Any) -> bool:
    return isinstance(origin, Posterior) and origin._model.role == "assets"


def wanted_steps(strategy: AbstractStrategy | None, options: Mapping[str, Any]) -> int:
    """The steps a year of a study whose markets are not all built yet."""
    own = strategy and strategy.fixed_clock
    steps = options.get("steps_per_year", own.steps_per_year if own else 12)
    return max(steps, 1)


def period_of(fit: Posterior | Historical) -> str:
    """`from 1926-07 to 2018-11`, or nothing for data without dates."""
    dates: Any = getattr(fit, "dates", None)
    return f" from {dates[0]:%Y-%m} to {dates[-1]:%Y-%m}" if hasattr(dates, "month") else ""
