"""The job that takes the place of the usual simulation for `model = "generations"`."""

from typing import ClassVar

from ..._report import Report
from ..._study import Job, Phase, Setting
from .compute import GenerationsResult, simulate_generations
from .report import generations_report


class SimulateGenerations(Job):
    phase: ClassVar[Phase] = Phase.SIMULATE
    writes: ClassVar[tuple[str, ...]] = ("cohorts*.csv", "real?cohorts*.csv")

    def run(self, setting: Setting) -> GenerationsResult:
        return simulate_generations(setting)

    def report(self, result: GenerationsResult, setting: Setting) -> Report:
        return generations_report(result, setting)
