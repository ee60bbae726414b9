"""A study on history: the fund's course, rolling contracts, intervals and parameter tables."""

from collections.abc import Mapping
from typing import Any, ClassVar

import pandas as pd
import xarray as xr

import jaxalm
from jaxalm import Historical, InputError
from jaxalm._engine import Design, grid_points, read_grid, settle
from jaxalm._saving import check_backtest, check_resampling

from ..._study import Run, Stage, add_path_charts, simulate_design, validate, within
from . import backtest_report as report
from .designs import strategies_of
from .grids import read_values

_MOST_ROWS = 200


class BacktestStage(Stage):
    """`[backtest]`. A historical market is backtested with these defaults even without it.

    Attributes:
        years, plans, resamples, block_years, level: As for `jaxalm.backtest`.
        vary: Values for parameters, each changed on its own for a table of its own.
    """

    needs_design: ClassVar[bool] = True

    years: list[float] | float | None = None
    plans: list[str] | str = ["single", "savings"]  # noqa: RUF012
    resamples: int = 1000
    block_years: float = 5.0
    level: float = 0.9
    vary: dict[str, Any] | None = None

    def check(self, run: Run) -> None:
        if run.study["market"].get("model") != "historical":
            raise InputError('needs a [market] with model = "historical".')
        if run.market is None:
            return
        history = _history(run)
        for strategy in (run.strategy, *run.rivals.values()):
            check_backtest(history, strategy, self.years, self.plans)
        check_resampling(history, self.resamples, self.block_years, self.level, 0)
        self._variations(run)

    def run(self, run: Run) -> None:
        if "backtest" not in run.datasets:
            self.backtest(run)
        for number, (names, rows) in enumerate(self._variations(run).items(), start=1):
            with run.progress(f"Varying: {', '.join(names)}"):
                settings = pd.DataFrame(rows, columns=list(names))
                varied = (run.strategy.replace(**row) for row in settings.to_dict("records"))
                results = [self._through_history(run, strategy) for strategy in varied]
            run.tables[f"backtest-vary-{number}"] = report.add_variations(run, settings, results)

    def backtest(self, run: Run) -> None:
        resampling = self.model_dump(include={"resamples", "block_years", "level"})
        results = {}
        for name, strategy in strategies_of(run).items():
            with run.progress(f"Backtesting: {name}"):
                seed = run.options.get("seed", 0)
                found = self._through_history(run, strategy, seed=seed, **resampling)
                results[name] = found.assign_attrs(strategy=name)
        run.resolved["backtest"] = self.model_dump(exclude_none=True)
        _store(run, results)
        report.add_backtest(run, results)

    def _through_history(self, run: Run, strategy: Any, **options: Any) -> xr.Dataset:
        history = _history(run)
        dates = run.notes["history"].dates[: history.max_steps]
        return jaxalm.backtest(
            history, strategy, years=self.years, plans=self.plans, dates=dates, **options
        )

    def _variations(self, run: Run) -> dict[tuple[str, ...], Any]:
        design, found = Design(run.market, run.strategy), {}
        with within("backtest.vary"):
            for key, values in read_values(self.vary or {}).items():
                (axis,) = read_grid(design, {key: values})
                if len(axis.values) > _MOST_ROWS:
                    raise InputError(
                        f"{axis.names[0]} has {len(axis.values):,} values: give at most "
                        f"{_MOST_ROWS}, or use [sweep]."
                    )
                grid_points(design, [axis], settle(*design, run.options))
                found[axis.names] = axis.values
        return found


def simulate_history(run: Run) -> None:
    """The simulation step of a study whose market is history."""
    if any(s.draws or s.fixed_clock for s in (run.strategy, *run.rivals.values())):
        simulate_design(run)
        add_path_charts(run)
        return
    validate(BacktestStage, run.study.get("backtest", {}), "backtest").backtest(run)
    if run.statistics or run.results or run.options.get("plan") == "savings":
        simulate_design(run)


def _history(run: Run) -> Historical:
    """The market, cut short if `[simulation]` gives `years`."""
    market: Any = run.market
    steps = settle(market, run.strategy, run.options).method.clock.steps
    series = {name: x for name, x in vars(market).items() if getattr(x, "ndim", 0)}
    return market.replace(**{name: x[:steps] for name, x in series.items()})


def _store(run: Run, results: Mapping[str, xr.Dataset]) -> None:
    own, *rivals = results.values()
    figures = report.whole_history(own)
    if "backtest" not in run.datasets and "statistics" not in run.summary:
        run.record((name, (own[name], None)) for name in figures)
    run.summary.setdefault("parameters", run.strategy.parameters())
    run.summary["dates"] = report.dates_of_extremes(own)
    if "resamples" in own.attrs:
        limits = {x: {end: float(own[f"{x}_{end}"]) for end in ("low", "high")} for x in figures}
        run.summary["intervals"] = limits
    if (ruin := "resampled_ruin_probability") in own:
        run.record([(ruin, (own[ruin], float(own[f"{ruin}_se"])))])
    for number, rival in enumerate(rivals, start=1):
        run.datasets[f"backtest-compare-{number}"] = rival
        values = {x: {"value": float(rival[x]), "se": None} for x in report.whole_history(rival)}
        run.summary.setdefault("comparison", {})[rival.attrs["strategy"]] = values
    run.datasets["backtest"] = own
    run.tables["backtest-fund"] = _over(results, ("date",))
    run.tables["backtest-contracts"] = _over(results, ("plan", "years", "date")).dropna()
    run.tables["backtest-returns"] = _over(results, ("plan", "years"))


def _over(results: Mapping[str, xr.Dataset], dimensions: tuple[str, ...]) -> pd.DataFrame:
    """Every strategy's variables that have just these dimensions, as one long table."""
    frames = {
        name: result[[key for key in result if result[key].dims == dimensions]].to_dataframe()
        for name, result in results.items()
    }
    return pd.concat(frames, names=["strategy"]).reset_index()
