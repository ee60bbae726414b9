"""The job's table. It has no keys, as `[simulation]` holds the options of all jobs."""

from typing import ClassVar

from ..._report import Report
from ..._study import Job, Phase, Setting
from .compute import SimulationResult, simulate_all
from .report import simulation_report


class Simulate(Job):
    phase: ClassVar[Phase] = Phase.SIMULATE

    def run(self, setting: Setting) -> SimulationResult:
        return simulate_all(setting)

    def report(self, result: SimulationResult, setting: Setting) -> Report:
        return simulation_report(result, setting)
