"""TEMPORARY: runs the jobs that still write into a shared `Run`. It goes with the last of them."""

import contextlib
import copy
import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

import jaxalm
from jaxalm import AbstractStrategy, Result

from .._report import Block, Report, Section, paths_chart
from .comparison import applicable_statistics
from .job import Phase
from .reporting import comparison_report
from .setting import Built, Fits, Handover, Setting, Simulated
from .tables import Table

_PHASES = {10: Phase.FIT, 30: Phase.DESIGN, 40: Phase.EXPLORE, 50: Phase.SIMULATE}
_PHASES |= {60: Phase.ANALYSE, 70: Phase.CHECK}


class Stage(Table):
    order: ClassVar[int] = 60
    needs_design: ClassVar[bool] = False
    writes: ClassVar[tuple[str, ...]] = ()

    @property
    def phase(self) -> Phase:
        return _PHASES[self.order]

    def check(self, run: "Run") -> None:
        pass

    def run(self, run: "Run") -> None:
        raise NotImplementedError


class OwnSimulation(Stage):
    order: ClassVar[int] = 50
    function: Callable[..., None]

    def run(self, run: "Run") -> None:
        self.function(run)


class Run:
    """A setting and the report so far, as one object that a stage may write into."""

    def __init__(self, study: Mapping[str, Any], setting: Setting, report: Report) -> None:
        self._setting, self._report = setting, report
        self.study = dict(study)
        if "market" not in study and study.get("markets"):
            self.study["market"] = {"model": next(iter(setting.market_models.values()))}
        self.base, self.checkpoint = setting.base, setting.checkpoint
        self.market, self.strategy, self.label = setting.market, setting.strategy, setting.label
        self.rivals = dict(setting.rivals)
        self.options: Any = dict(setting.options)
        self.statistics: Any = setting.statistics
        first = next(iter(setting.built_markets), None)
        self.results: dict[str, Result] = {
            heading: x.result
            for heading, strategy in setting.strategies.items()
            for x in setting.simulated
            if x.strategy is strategy and x.market in (None, first)
        }
        self._known = dict(self.results)
        self.holdout: Any = setting.fits.holdout
        self.notes: dict[str, Any] = {"posteriors": dict(setting.fits.posteriors)}
        if first is not None:
            self.notes["history"] = setting.built_markets[first].origin
        self.status = report.status
        self.resolved = copy.deepcopy(dict(report.resolved))
        self.summary = copy.deepcopy(dict(report.summary))
        self.answer, self.warnings = list(report.answer), list(report.warnings)
        self.sections, self.data = list(report.sections), list(report.data)
        self.tables, self.datasets = dict(report.tables), dict(report.datasets)
        self.files = dict(report.files)

    def add(
        self, title: str, *blocks: Block, in_terminal: bool = False, leads: bool = False
    ) -> None:
        self.sections.append(Section(title, blocks, in_terminal, leads))

    def record(self, estimates: Iterable[tuple[str, tuple[Any, Any]]]) -> None:
        for name, (value, se) in estimates:
            error = None if se is None or math.isnan(se) else float(se)
            self.summary.setdefault("statistics", {})[name] = {"value": float(value), "se": error}

    def note_data(self, read: Any) -> None:
        self.data.append(read)

    def fail(self, status: str, reason: str) -> None:
        self.status = status
        self.summary["message"] = reason
        self.answer.insert(0, reason)

    def progress(self, label: str) -> contextlib.AbstractContextManager[Callable[[float], None]]:
        return self._setting.progress(label)

    def setting(self) -> Setting:
        fits: Fits = dataclasses.replace(
            self._setting.fits, posteriors=self.notes["posteriors"], holdout=self.holdout
        )
        strategies = {self.label: self.strategy, **self.rivals}
        new = {k: x for k, x in self.results.items() if x is not self._known.get(k)}
        return dataclasses.replace(self._setting, rivals=self.rivals).after(
            Handover(
                fits=fits,
                strategy=self.strategy,
                label=self.label,
                options=self.options,
                simulated=[Simulated(strategies[k], x) for k, x in new.items() if k in strategies],
            )
        )

    def report(self) -> Report:
        names = "status resolved summary answer warnings sections data tables datasets files"
        return dataclasses.replace(self._report, **{x: getattr(self, x) for x in names.split()})


def perform(
    step: Callable[[Run], None], study: Mapping[str, Any], setting: Setting, report: Report
) -> tuple[Setting, Report]:
    run = Run(study, setting, report)
    step(run)
    return run.setting(), run.report()


def build(table: Any, study: Mapping[str, Any], setting: Setting) -> Built:
    run = Run(study, setting, Report())
    run.notes.pop("history", None)
    model = table.build(run)
    return Built(model, data=run.data, warnings=run.warnings, origin=run.notes.get("history"))


def simulate_design(run: Run, usual: Iterable[str] | None = None, name: str = "") -> Result:
    setting = run.setting().after(Handover(label=name))
    comparison = setting.compare(usual, run.notes.get("statistics", ()))
    report = comparison_report(comparison, setting)
    run.summary |= {**report.summary, **run.summary}
    run.summary["statistics"] |= report.summary["statistics"]
    run.sections += report.sections
    run.warnings += report.warnings
    run.tables |= report.tables
    run.results |= comparison.in_market()
    return comparison.in_market()[setting.label]


def simulated(run: Run, heading: str, strategy: AbstractStrategy, wanted: list[str]) -> Result:
    names = applicable(run, strategy, wanted)
    if heading not in run.results or not set(names or ()) <= set(run.results[heading]):
        with run.progress(f"Simulating: {heading}") as progress:
            run.results[heading] = jaxalm.simulate(
                run.market, strategy, statistics=names, progress=progress, **run.options
            )
    return run.results[heading]


def applicable(run: Run, strategy: AbstractStrategy, names: Iterable[str]) -> list[str] | None:
    return applicable_statistics(run.market, strategy, names, run.options) or None


def sample_paths(run: Run) -> jaxalm.Trajectories:
    return run.setting().sample_paths()


def add_path_charts(run: Run) -> None:
    run.add("Over time", paths_chart(sample_paths(run)))
