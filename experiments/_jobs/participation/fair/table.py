"""The keys of `[participation]`."""

from typing import ClassVar

from jaxalm import InputError
from jaxalm.participation import LognormalReturns, SampledReturns, market_returns

from ...._report import Report
from ...._study import Job, Setting
from ..history import HistoryTable
from ..wording import rate
from .compute import Assets, FairRules, Terms, fair_rules
from .report import fair_report

_SOURCES = ("mean", "returns", "history", "equity_share")


class Participation(Job):
    """The returns are lognormal (`mean`, `std`), listed, a history, or a mix in the `[market]`."""

    writes: ClassVar[tuple[str, ...]] = ("rules.csv", "fair-rules.csv")

    minimum_rate: float
    mean: float | None = None
    std: float | None = None
    returns: list[float] | None = None
    history: HistoryTable | None = None
    equity_share: float | None = None
    cap: float | None = None
    threshold: float | None = None
    safe_rate: float | None = None

    def check(self, setting: Setting) -> None:
        given = [name for name in _SOURCES if getattr(self, name) is not None]
        if len(given) != 1 or (self.mean is None) != (self.std is None):
            given += ["std"] if self.std is not None else []
            raise InputError(
                "Say what the assets earn in one way: mean and std, a list of returns, a history, "
                f"or an equity_share in the [market]. The study gives {', '.join(given) or 'none'}."
            )
        if self.equity_share is not None and not setting.market_models:
            raise InputError("equity_share needs a [market] to invest in.")

    def run(self, setting: Setting) -> FairRules:
        terms = Terms(self.minimum_rate, self.cap, self.threshold, self.safe_rate)
        return fair_rules(self._assets(setting), terms)

    def report(self, result: FairRules, setting: Setting) -> Report:
        return fair_report(result)

    def _assets(self, setting: Setting) -> Assets:
        if self.mean is not None and self.std is not None:
            return Assets(LognormalReturns(mean=self.mean, std=self.std), "lognormal returns")
        if self.history is not None:
            sample, series = self.history.yearly_returns(setting.base)
            return Assets(sample, f"{len(sample.values):,} years of history", series=series)
        if self.equity_share is None:
            sample = SampledReturns(self.returns)
            return Assets(sample, f"{len(sample.values):,} listed returns")
        sample = market_returns(setting.market, equity_share=self.equity_share, **setting.options)
        origin = f"years of the market with {rate(self.equity_share, 0)} in equities"
        is_simulated = bool(setting.market.factors)
        return Assets(sample, f"{len(sample.values):,} {origin}", is_simulated=is_simulated)
