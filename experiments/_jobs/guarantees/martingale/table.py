"""The keys of `[martingale]`."""

from typing import Any, ClassVar

from jaxalm import ConstantMix
from jaxalm._engine import settle

from ...._report import Report
from ...._study import Job, Phase, Setting
from ..common import market_model
from .compute import PriceChecks, check_prices
from .report import martingale_report


class Martingale(Job):
    """Horizon, steps, seed and sampling are those of `[simulation]`.

    Attributes:
        paths: By default those of `[simulation]`.
    """

    # A failure ends the study, so this comes after the scenario set.
    phase: ClassVar[Phase] = Phase.CHECK

    paths: int | None = None

    def check(self, setting: Setting) -> None:
        if market_model(setting) is not None:
            settle(setting.market, ConstantMix(), self._options(setting))

    def run(self, setting: Setting) -> PriceChecks:
        self.check(setting)
        with setting.progress("Checking prices"):
            return check_prices(setting.market, **self._options(setting))

    def report(self, result: PriceChecks, setting: Setting) -> Report:
        return martingale_report(result)

    def _options(self, setting: Setting) -> Any:
        return {**setting.options, **self.model_dump(exclude_none=True)}
