"""The keys of `[sensitivities]`."""

from typing import ClassVar

from jaxalm._engine import Design
from jaxalm.optimise import _read_request

from ..._report import Report
from ..._study import Job, Setting
from .compute import SensitivitiesResult, vary_each
from .report import sensitivities_report


class SensitivitiesJob(Job):
    """The derivatives of the design's statistics, in the first market.

    Attributes:
        statistics: By default those of the strategy's usual ones that have a gradient.
        parameters: The strategy's by name and the market's as `market.NAME`; by default all.
    """

    needs_design: ClassVar[bool] = True

    statistics: list[str] | None = None
    parameters: list[str] | None = None

    def check(self, setting: Setting) -> None:
        if setting.market is not None:
            design = Design(setting.market, setting.strategy)
            _read_request(design, setting.settings, self.statistics, self.parameters)

    def run(self, setting: Setting) -> SensitivitiesResult:
        design = Design(setting.market, setting.strategy)
        with setting.progress("Differentiating") as progress:
            asked = (self.statistics, self.parameters)
            return vary_each(design, setting.settings, *asked, progress)

    def report(self, result: SensitivitiesResult, setting: Setting) -> Report:
        return sensitivities_report(result, setting)
