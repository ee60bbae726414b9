"""The job that simulates the heirs' model. It has no keys."""

from typing import ClassVar

from ...._report import Report
from ...._study import Job, Phase, Setting
from .compute import HeirsResult, simulate_heirs
from .report import heirs_report


class SimulateHeirs(Job):
    phase: ClassVar[Phase] = Phase.SIMULATE
    writes: ClassVar[tuple[str, ...]] = ("heirs-choices.nc", "premiums.csv", "offer.csv")

    def run(self, setting: Setting) -> HeirsResult:
        return simulate_heirs(setting)

    def report(self, result: HeirsResult, setting: Setting) -> Report:
        return heirs_report(result, setting)
