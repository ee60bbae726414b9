"""What a job is given, and what it may hand on to later ones. All of it is immutable."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Mapping, MutableMapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

import jaxalm
from jaxalm import AbstractMarket, AbstractStrategy, Historical, Options, Result
from jaxalm._core import InputError, check_choice
from jaxalm._engine import Settings, settle

from .._report import free_name
from .._terminal import progress_bar
from .comparison import Comparison, Simulation, applicable_statistics, gather, plan
from .tables import Table

if TYPE_CHECKING:
    import pandas as pd

    from jaxalm.calibration import Posterior

_Result = TypeVar("_Result")
Wrapper = Callable[[AbstractStrategy], AbstractStrategy]

_CHART_PATHS = 2000
_CHART_VALUES = 1_000_000


@dataclasses.dataclass(frozen=True)
class Built:
    """A market or strategy, and what came to light as it was built from its table.

    Attributes:
        resolved: The table's keys with their defaults filled in, if it can say more than those
            of its fields.
        data, warnings, assumptions, files: As in a `Report`.
        description: The model in one sentence, in place of a list of its parameters.
        origin: Whatever else a job may want to know, such as a history's dates.
    """

    model: Any
    resolved: Mapping[str, Any] | None = None
    data: Sequence[Any] = ()
    warnings: Sequence[str] = ()
    assumptions: Mapping[str, str] = dataclasses.field(default_factory=dict)
    files: Mapping[str, Callable[[Path], object]] = dataclasses.field(default_factory=dict)
    description: str = ""
    origin: Any = None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Fits:
    """A study's fits, and the data that they saw.

    Attributes:
        posteriors: By the part of a market that each gives: "assets", "inflation" or "rates".
        alternatives: Further fits of the same returns, by the name of their model.
        history, dates: The returns that were fitted, as a market, and the end of each period.
        holdout, holdout_dates: The same for later history that the fits did not see.
    """

    posteriors: "Mapping[str, Posterior]" = dataclasses.field(default_factory=dict)
    alternatives: "Mapping[str, Posterior]" = dataclasses.field(default_factory=dict)
    history: Historical | None = None
    dates: "pd.DatetimeIndex | None" = None
    holdout: Historical | None = None
    holdout_dates: "pd.DatetimeIndex | None" = None


class Simulated(NamedTuple):
    """A simulation that need not be run again. `market` is a label, by default the first."""

    strategy: AbstractStrategy
    result: Result
    market: str | None = None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Handover:
    """What a job changes for all later ones. What it leaves out stays as it is.

    Attributes:
        strategy, label: The design from here on, such as an optimum, and its heading.
        rivals: Further ones. A label that is taken gets a number.
        wrapper: Applied to the design and every rival, and kept as `Setting.wrapper`.
        options: Changes, such as the seed on which an optimum was validated.
        simulated: Results under the options as changed.
        data: What was read, for a `prepare` step, which has no report to list it in.
    """

    fits: Fits | None = None
    strategy: AbstractStrategy | None = None
    label: str | None = None
    rivals: Mapping[str, AbstractStrategy] = dataclasses.field(default_factory=dict)
    wrapper: Wrapper | None = None
    options: Options = dataclasses.field(default_factory=Options)
    simulated: Sequence[Simulated] = ()
    data: Sequence[Any] = ()


@dataclasses.dataclass(frozen=True, kw_only=True)
class Setting:
    """The markets, strategies and options that a job works on.

    Attributes:
        base: The folder that the study's paths are relative to.
        tables: The parsed table of each job in the study, by name.
        market_models, strategy_model: The `model` of each market by label, and of the design.
        market_recipes: By label, each a model or the `ModelTable` that builds one.
        built_markets, weights: By label. There are no markets until the fits are done.
        strategy, label: The design and its heading, which no rival has.
        wrapper: What a job must apply to any further strategy that it makes up itself.
        options: From `[simulation]`, as keywords for `simulate`, `sweep` and `trajectories`.
        statistics: The names asked for there, or `None` for the usual ones.
        results: Those of earlier jobs, by name.
        checkpoint: Finished parts of long work, kept on disk until the run is whole.
    """

    base: Path
    tables: Mapping[str, Table] = dataclasses.field(default_factory=dict)
    market_models: Mapping[str, str] = dataclasses.field(default_factory=dict)
    strategy_model: str | None = None
    market_recipes: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    built_markets: Mapping[str, Built] = dataclasses.field(default_factory=dict)
    weights: Mapping[str, float] | None = None
    strategy: AbstractStrategy = None  # type: ignore[assignment]
    label: str = ""
    rivals: Mapping[str, AbstractStrategy] = dataclasses.field(default_factory=dict)
    wrapper: Wrapper = dataclasses.field(default_factory=lambda: lambda strategy: strategy)
    options: Options = dataclasses.field(default_factory=Options)
    statistics: Sequence[str] | None = None
    fits: Fits = Fits()
    results: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    simulated: Sequence[Simulated] = ()
    checkpoint: MutableMapping[str, np.ndarray] = dataclasses.field(default_factory=dict)
    shows_progress: bool = False

    @property
    def market(self) -> AbstractMarket:
        """The first market as it was built; `None` while there is none."""
        return next((built.model for built in self.built_markets.values()), None)  # type: ignore[return-value]

    @property
    def markets(self) -> "jaxalm.Markets":
        """All of them, under one manager."""
        models = {label: built.model for label, built in self.built_markets.items()}
        return jaxalm.Markets(models, weights=self.weights)

    @property
    def strategies(self) -> dict[str, AbstractStrategy]:
        """By label: first the design, then its rivals."""
        return {self.label: self.strategy, **self.rivals}

    @property
    def settings(self) -> Settings:
        """The options with their defaults, for the design in the first market."""
        return settle(self.market, self.strategy, self.options)

    def earlier_market(self, key: str, label: str) -> Built:
        """The market that a table names under `key`. It must stand above that table."""
        if not self.built_markets:
            raise InputError(
                f"{key} = {label!r} is not valid: no market stands above this one. Write it "
                "first, in a [[markets]] table with that label."
            )
        check_choice(key, label, self.built_markets)
        return self.built_markets[label]

    def refitted(self, fits: Fits) -> "Setting":
        """This setting with other fits, and its markets built again from them."""
        setting = dataclasses.replace(self, fits=fits, built_markets={}, simulated=())
        for label, recipe in self.market_recipes.items():
            is_table = isinstance(recipe, Table)
            built = recipe.build(setting, "markets") if is_table else Built(recipe)
            markets = {**setting.built_markets, label: built}
            setting = dataclasses.replace(setting, built_markets=markets)
        return setting

    def earlier(self, kind: type[_Result]) -> _Result | None:
        """The result of this type, if an earlier job gave one."""
        return next((x for x in self.results.values() if isinstance(x, kind)), None)

    def progress(self, label: str) -> contextlib.AbstractContextManager[Callable[[float], None]]:
        """A progress bar. Call what it yields with the share done, or never for a plain pulse."""
        return progress_bar(label, visible=self.shows_progress)

    def applicable(self, strategy: AbstractStrategy, names: Iterable[str]) -> list[str]:
        """Those of the statistics that this strategy has in the first market."""
        return applicable_statistics(self.market, strategy, names, self.options)

    def sample_paths(self, strategy: AbstractStrategy | None = None) -> jaxalm.Trajectories:
        """The first paths of the design, or of another strategy: enough for a chart."""
        strategy = self.strategy if strategy is None else strategy
        settings = settle(self.market, strategy, self.options)
        paths = min(settings.paths, _CHART_PATHS, _CHART_VALUES // settings.method.clock.steps)
        options: Any = {**self.options, "paths": paths}
        return jaxalm.trajectories(self.market, strategy, **options)

    def plan(
        self, usual: Iterable[str] | None = None, also: Iterable[str] = ()
    ) -> list[Simulation]:
        """The simulations of `compare`, or its refusal."""
        markets: Any = {label: built.model for label, built in self.built_markets.items()}
        known = [x.result for x in self.simulated if x.strategy is self.strategy]
        also = [*also, *(name for result in known for name in result)]
        also += ["mean_indexed_multiple"] if self.options.get("plan") == "savings" else []
        statistics = usual if self.statistics is None else self.statistics
        return plan(markets, self.strategies, statistics, self.options, also)

    def compare(self, usual: Iterable[str] | None = None, also: Iterable[str] = ()) -> Comparison:
        """The design and its rivals in every market, without running anything twice.

        Args:
            usual: The statistics to report if the study names none; by default the strategies'.
            also: Statistics to report in any case, for the strategies that have them.
        """
        return gather(self.plan(usual, also), self._simulate)

    def _simulate(self, cell: Simulation) -> Result:
        first = next(iter(self.built_markets))
        for strategy, result, market in reversed(self.simulated):
            is_same = strategy is cell.strategy and (market or first) == cell.market_label
            if is_same and set(cell.statistics) <= set(result):
                return result
        place = f" in {cell.market_label}" if len(self.built_markets) > 1 else ""
        with self.progress(f"Simulating: {cell.strategy_label}{place}") as progress:
            return cell.run(progress)

    def after(self, handover: Handover) -> "Setting":
        """This setting with a job's changes."""
        wrap = handover.wrapper or (lambda strategy: strategy)
        rivals = dict(self.rivals)
        for heading, rival in handover.rivals.items():
            rivals[free_name(heading, rivals)] = rival
        label = handover.label or self.label
        strategy = self.strategy if handover.strategy is None else handover.strategy
        options: Any = {**self.options, **handover.options}
        return dataclasses.replace(
            self,
            fits=handover.fits or self.fits,
            strategy=None if strategy is None else wrap(strategy),
            label=free_name(f"{label} (design)", rivals) if label in rivals else label,
            rivals={heading: wrap(rival) for heading, rival in rivals.items()},
            wrapper=handover.wrapper or self.wrapper,
            options=options,
            simulated=(*(self.simulated if options == self.options else ()), *handover.simulated),
        )
