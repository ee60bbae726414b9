"""The job that simulates annuities, withdrawal plans and collective pensions. It has no keys."""

from typing import ClassVar

from ...._report import Report, label
from ...._study import Handover, Job, Phase, Setting
from .compute import Incomes, compare_incomes
from .report import incomes_report


class SimulateIncomes(Job):
    phase: ClassVar[Phase] = Phase.SIMULATE
    writes: ClassVar[tuple[str, ...]] = ("cuts*.csv",)

    def prepare(self, setting: Setting) -> Handover:
        is_unlabelled = setting.label == label(setting.strategy_model or "")
        return Handover(
            label=setting.label.replace(" linked", "-linked") if is_unlabelled else None
        )

    def run(self, setting: Setting) -> Incomes:
        return compare_incomes(setting)

    def report(self, result: Incomes, setting: Setting) -> Report:
        return incomes_report(result, setting)
