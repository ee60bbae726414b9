"""The keys of `[backtest]`, which also stands in for the simulation of a historical market."""

from typing import Any, ClassVar

import pandas as pd

from jaxalm import Historical, InputError
from jaxalm._engine import Design, grid_points, read_grid
from jaxalm._saving import check_backtest, check_resampling

from ...._report import Report
from ...._study import Job, Phase, Setting, within
from ...simulate import Simulate
from ..grids import read_values
from .compute import BacktestResult, backtest_each, vary
from .report import backtest_report

_MOST_ROWS = 200


class Backtest(Job):
    """`[backtest]`. A historical market is backtested with these defaults even without it.

    Attributes:
        years, plans, resamples, block_years, level: As for `jaxalm.backtest`.
        vary: Values for parameters, each changed on its own for a table of its own.
    """

    phase: ClassVar[Phase] = Phase.SIMULATE
    needs_design: ClassVar[bool] = True
    writes: ClassVar[tuple[str, ...]] = (
        "backtest*.csv",
        "backtest*.nc",
        "whole-history.csv",
        "*contract-returns.csv",
        "other-histories-*.csv",
        "varied-*.csv",
    )

    years: list[float] | float | None = None
    plans: list[str] | str = ["single", "savings"]  # noqa: RUF012
    resamples: int = 1000
    block_years: float = 5.0
    level: float = 0.9
    vary: dict[str, Any] | None = None

    def check(self, setting: Setting) -> None:
        if next(iter(setting.market_models.values())) != "historical":
            raise InputError(
                'needs a [market], or a first of [[markets]], with model = "historical".'
            )
        if setting.market is None:
            return
        history = _history(setting)
        for strategy in setting.strategies.values():
            check_backtest(history, strategy, self.years, self.plans)
        check_resampling(history, self.resamples, self.block_years, self.level, 0)
        self._variations(setting)

    def run(self, setting: Setting) -> BacktestResult:
        history = _history(setting)
        dates = next(iter(setting.built_markets.values())).origin.dates[: history.max_steps]
        contracts = {"years": self.years, "plans": self.plans, "dates": dates}
        resampling = self.model_dump(include={"resamples", "block_years", "level"})
        with setting.progress("Backtesting"):
            seed = setting.settings.seed
            found = backtest_each(history, setting.strategies, seed=seed, **contracts, **resampling)
            varied = [
                vary(history, setting.strategy, x, **contracts) for x in self._variations(setting)
            ]
        asks_more = (
            setting.statistics
            or setting.simulated
            or setting.options.get("plan") == "savings"
            or len(setting.built_markets) > 1
        )
        return BacktestResult(found, varied, setting.compare() if asks_more else None)

    def report(self, result: BacktestResult, setting: Setting) -> Report:
        resolved = {"backtest": self.model_dump(exclude_none=True)}
        return backtest_report(result, setting) | Report(resolved=resolved)

    def _variations(self, setting: Setting) -> list[pd.DataFrame]:
        design, found = Design(setting.market, setting.strategy), []
        with within("backtest.vary"):
            for key, values in read_values(self.vary or {}).items():
                (axis,) = read_grid(design, {key: values})
                if len(axis.values) > _MOST_ROWS:
                    raise InputError(
                        f"{axis.names[0]} has {len(axis.values):,} values: give at most "
                        f"{_MOST_ROWS}, or use [sweep]."
                    )
                grid_points(design, [axis], setting.settings)
                found.append(pd.DataFrame(axis.values, columns=list(axis.names)))
        return found


class SimulateHistory(Job):
    """A backtest with its defaults, unless a strategy has chance or a term of its own."""

    phase: ClassVar[Phase] = Phase.SIMULATE
    writes: ClassVar[tuple[str, ...]] = Backtest.writes

    def run(self, setting: Setting) -> Any:
        return _job_for(setting).run(setting)

    def report(self, result: Any, setting: Setting) -> Report:
        return _job_for(setting).report(result, setting)


def _job_for(setting: Setting) -> Job:
    cannot_roll = any(x.draws or x.fixed_clock for x in setting.strategies.values())
    return Simulate() if cannot_roll else Backtest()


def _history(setting: Setting) -> Historical:
    """The market, cut short if `[simulation]` gives `years`."""
    market: Any = setting.market
    return market._part(slice(setting.settings.method.clock.steps))
