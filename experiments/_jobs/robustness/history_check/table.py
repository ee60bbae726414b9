"""The keys of `[history_check]`. A study with a fit of returns runs it even without the table."""

from typing import Any, ClassVar

from pydantic import Field

from jaxalm import InputError, NumericalError
from jaxalm._core import AbstractPlan
from jaxalm._engine import Design, read_statistics

from ...._report import Report
from ...._study import Job, Phase, Setting
from ...simulate import SimulationResult
from ..limits import Limit, read_limits
from ..markets import Resampling
from ..replays import Replays, fitted_returns
from .compute import Known, check, named
from .report import history_report
from .result import MODEL, HistoryCheck

# Enough to see a broken limit, however many the study asks for.
_MOST_PATHS = 200_000


class HistoryCheckTable(Job):
    """The design and its rivals on the fitted returns. It changes neither status nor design.

    Attributes:
        enabled: False turns it off.
        block_years: The mean length of a block.
        subject_to: Limits to check beside those of `[optimise]`.
    """

    phase: ClassVar[Phase] = Phase.CHECK
    needs_design: ClassVar[bool] = True
    writes: ClassVar[tuple[str, ...]] = ("history-check*.csv", "*on-the-data.csv")

    enabled: bool = True
    block_years: float = Field(5.0, gt=0, le=1000)
    subject_to: dict[str, Any] | None = None

    def check(self, setting: Setting) -> None:
        limits = read_limits(self.subject_to or {})
        has_fit = "calibrate" in setting.tables or "posterior" in setting.market_models.values()
        if self.enabled and not has_fit:
            raise InputError("needs returns that [calibrate] fits, or a posterior market.")
        if setting.market is not None:
            named(Design(setting.market, setting.strategy), setting.options, None, limits)

    def run(self, setting: Setting) -> HistoryCheck | str | None:
        """A text says why the check could not be run."""
        fit, fitted = fitted_returns(setting)
        if not self.enabled or fit is None:
            return None
        market, limits = setting.market, self._limits(setting)
        known = _known(setting)
        usual = list(known[MODEL][setting.label]) if known else setting.statistics
        design = Design(market, setting.strategy)
        if known and isinstance(setting.strategy, AbstractPlan):
            # A member's certainty equivalents would take longer than all the rest of the study.
            statistics = read_statistics(design, setting.settings.method, usual)
            usual = [x.name for x in statistics if not x.is_equivalent] or None
        names = named(design, setting.options, usual, limits)
        options = {**setting.options, "paths": min(setting.settings.paths, _MOST_PATHS)}
        steps_per_year = setting.settings.method.clock.steps_per_year
        try:
            replays = Replays.of(fit, fitted or market, steps_per_year)
            with setting.progress("Checking on the fitted data") as progress:
                work = (names, limits, self.block_years, options, known, progress)
                return check(replays, market, setting.strategies, *work)
        except (InputError, NumericalError) as error:
            return str(error)

    def report(self, result: HistoryCheck | str | None, setting: Setting) -> Report:
        if isinstance(result, str):
            return Report(warnings=[f"The design could not be run on the fitted data. {result}"])
        return Report() if result is None else history_report(result, setting)

    def _limits(self, setting: Setting) -> tuple[Limit, ...]:
        search: Any = setting.tables.get("optimise")
        searched = search.keywords(setting)["subject_to"] if search else None
        both = (*read_limits(searched or {}), *read_limits(self.subject_to or {}))
        return tuple(dict.fromkeys(both))


def _known(setting: Setting) -> Known:
    """What the study has simulated in its first market and in the usual resamplings."""
    simulation = setting.earlier(SimulationResult)
    if simulation is None or setting.label not in simulation.comparison.in_market():
        return {}
    results = simulation.comparison.results
    return {MODEL: simulation.comparison.in_market()} | {
        built.origin.label: results[label]
        for label, built in setting.built_markets.items()
        if isinstance(built.origin, Resampling)
    }
