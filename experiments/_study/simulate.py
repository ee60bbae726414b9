"""The simulation step: statistics of the design and its rivals, and charts of its paths."""

from collections.abc import Iterable
from typing import Any

import jaxalm
from jaxalm import AbstractStrategy, Options, Result
from jaxalm._engine import (
    Design,
    available_measures,
    check_design,
    parse_statistic,
    read_statistics,
    settle,
)

from .._report import describe, label, paths_chart, statistics_table
from . import registry as _registry
from .run import Run
from .tables import Table, validate, within

_CHART_PATHS = 2000
_CHART_VALUES = 1_000_000


class SimulationTable(Table):
    """`[simulation]`. The library checks the values and holds the defaults."""

    years: float | None = None
    steps_per_year: int | None = None
    paths: int | None = None
    seed: int | None = None
    plan: str | None = None
    sampling: str | None = None
    ruin_estimator: str | None = None
    risk_aversion: float | None = None
    float64: bool | None = None
    statistics: list[str] | None = None


def read_simulation(run: Run) -> None:
    table = validate(SimulationTable, run.study.get("simulation", {}), "simulation")
    keys = table.model_dump(exclude_none=True)
    run.statistics = keys.pop("statistics", None)
    run.options = Options(**keys)  # type: ignore[typeddict-item]


def check_simulation(run: Run) -> None:
    """Refuse options and statistics that do not suit the design, and record the defaults."""
    design = Design(run.market, run.strategy)
    with within("simulation"):
        settings = settle(*design, run.options)
        if run.statistics is not None:
            read_statistics(design, settings.method, run.statistics)
    with within("strategy"):
        check_design(design, settings.method)
    clock = settings.method.clock
    run.resolved["simulation"] = dict(run.study.get("simulation", {})) | {
        "steps_per_year": clock.steps_per_year,
        "plan": settings.method.plan,
        "seed": settings.seed,
    }


def simulate_step(run: Run) -> None:
    """Simulate in the way that the study's strategy or market registers, or the default way."""
    own = _registry.registered("SIMULATIONS")
    names = (run.study[table]["model"] for table in ("strategy", "market"))
    if name := next((name for name in names if name in own), None):
        _registry.load("SIMULATIONS", name)(run)
        return
    result = simulate_design(run)
    if "optimise" not in run.study:
        run.answer.append(describe(result, _years(run)))
    add_path_charts(run)


def simulate_design(run: Run, usual: Iterable[str] | None = None, name: str = "") -> Result:
    """Simulate the strategy and its rivals on the same shocks; record and tabulate the figures.

    Args:
        usual: The statistics to report if the study names none; by default the strategy's.
        name: The strategy's column heading.
    """
    design = Design(run.market, run.strategy)
    method = settle(*design, run.options).method
    wanted = [s.name for s in read_statistics(design, method, run.statistics or usual)]
    name = name or run.label or label(run.study["strategy"]["model"])
    wanted = list(dict.fromkeys([*run.results.get(name, ()), *wanted]))
    results = {
        heading: simulated(run, heading, strategy, wanted)
        for heading, strategy in {name: run.strategy, **run.rivals}.items()
    }
    result = results[name]
    run.record(result.items())
    run.summary.setdefault("parameters", _numbers(run.strategy))
    run.summary["paths"] = result.paths
    if run.rivals:
        run.summary["comparison"] = {
            heading: {s: {"value": x, "se": se} for s, (x, se) in results[heading].items()}
            for heading in run.rivals
        }
    basis = f"From {result.paths:,} paths, with ± one standard error."
    if any(name.endswith("return") for name in result):
        basis += " Returns are forces of interest a year unless called annual."
    notes = [basis] if result.paths > 1 else []
    run.add("Results", statistics_table(results), *notes, in_terminal=True, leads=True)
    return result


def simulated(run: Run, heading: str, strategy: AbstractStrategy, wanted: list[str]) -> Result:
    """The strategy's simulation under this heading, run unless a stage has done so."""
    names = applicable(run, strategy, wanted)
    if heading not in run.results or not set(names or ()) <= set(run.results[heading]):
        with run.progress(f"Simulating: {heading}") as progress:
            run.results[heading] = jaxalm.simulate(
                run.market, strategy, statistics=names, progress=progress, **run.options
            )
    return run.results[heading]


def applicable(run: Run, strategy: AbstractStrategy, names: Iterable[str]) -> list[str] | None:
    """Those of the statistics that this strategy has: an individual account knows no ruin."""
    design = Design(run.market, strategy)
    measures = available_measures(design, settle(*design, run.options).method)
    kept = []
    for name in names:
        try:
            kept.append(parse_statistic(name, measures, strategy.aliases).name)
        except jaxalm.InputError:
            continue
    return kept or None


def sample_paths(run: Run) -> jaxalm.Trajectories:
    """The first paths of the study's simulation: enough for a chart."""
    settings = settle(run.market, run.strategy, run.options)
    paths = min(settings.paths, _CHART_PATHS, _CHART_VALUES // settings.method.clock.steps)
    options: Any = run.options | {"paths": paths}
    return jaxalm.trajectories(run.market, run.strategy, **options)


def add_path_charts(run: Run) -> None:
    run.add("Over time", paths_chart(sample_paths(run)))


def _years(run: Run) -> float:
    return settle(run.market, run.strategy, run.options).method.clock.years


def _numbers(strategy: AbstractStrategy) -> dict[str, float]:
    return {name: float(value) for name, value in strategy.parameters().items()}
