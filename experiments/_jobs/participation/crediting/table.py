"""The job that takes the place of the usual simulation for `model = "crediting"`."""

from typing import Any, ClassVar

from ...._report import Report, label
from ...._study import Handover, Job, Phase, Setting
from ..wording import variant_label
from .compute import CreditingResult, simulate_crediting
from .report import crediting_report


class SimulateCrediting(Job):
    phase: ClassVar[Phase] = Phase.SIMULATE
    writes: ClassVar[tuple[str, ...]] = ("ruin_by_reserve.csv",)

    def prepare(self, setting: Setting) -> Handover:
        """A design without a label of its own goes by its variant."""
        strategy: Any = setting.strategy
        is_unlabelled = setting.label == label("crediting")
        return Handover(label=variant_label(strategy.variant) if is_unlabelled else None)

    def run(self, setting: Setting) -> CreditingResult:
        return simulate_crediting(setting)

    def report(self, result: CreditingResult, setting: Setting) -> Report:
        return crediting_report(result, setting)
