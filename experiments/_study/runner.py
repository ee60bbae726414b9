"""A study from start to finish."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxalm import AbstractMarket, AbstractStrategy, InputError, NumericalError
from jaxalm._core import claim_cores

from . import registry as _registry
from .checkpoint import Checkpoint
from .file import STUDY_FORMAT, check_tables, read_study, with_absolute_paths
from .result import StudyResult, collect, load_result, plain
from .run import Run
from .simulate import check_simulation, read_simulation, simulate_step
from .storage import RESULT_FILE, check_free
from .tables import Stage, require_table, validate, within

_MARKET_ORDER = 20
_SIMULATION_ORDER = 50


def run_study(
    study: str | os.PathLike[str] | Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> StudyResult:
    """Do what a study's tables ask, in the order calibrate, optimise, simulate, report.

    Args:
        study: A TOML file, its tables as a dictionary, or the folder of an earlier result to rerun.
            In a dictionary, "market" and "strategy" may be objects.
        out: The folder for the report and results. Long sweeps and searches keep their progress
            there, and the same call resumes them. Without it nothing is written.
        overwrite: Replace a result that is already in `out`.
        progress: Show progress bars on standard error.
    """
    run, title, earlier = _open(study)
    run.shows_progress = progress
    check_tables(run.study)
    claim_cores()
    if out is not None:
        check_free(Path(out), overwrite=overwrite)
    # The code behind a user's object may have changed since any saved progress.
    if out is not None and run.market is run.strategy is None:
        run.checkpoint = Checkpoint(Path(out), run)
    stages = _prepare(run)
    try:
        _execute(run, stages)
    except NumericalError as error:
        run.fail("not_finite", str(error))
    if earlier is not None:
        _compare_data(run, earlier)
    title = run.study.get("title", title)
    resolved = {"format_version": STUDY_FORMAT, "title": title, **run.study, **run.resolved}
    result = collect(run, with_absolute_paths(resolved, run.base))
    if out is not None:
        result.save(out, overwrite=overwrite)
    if isinstance(run.checkpoint, Checkpoint):
        run.checkpoint.discard()
    return result


def _open(study: Any) -> tuple[Run, str, StudyResult | None]:
    if isinstance(study, Mapping):
        return _with_objects(study), "Study", None
    path = Path(study)
    if path.is_dir() or path.name == RESULT_FILE:
        earlier = load_result(path)
        return Run(earlier.study, path if path.is_dir() else path.parent), "Study", earlier
    return Run(read_study(path), path.parent), path.stem, None


def _with_objects(study: Mapping[str, Any]) -> Run:
    """A run whose market or strategy may be the user's own object. A table then describes it."""
    tables = dict(study)
    objects: dict[str, Any] = {}
    for name, kind in {"market": AbstractMarket, "strategy": AbstractStrategy}.items():
        if isinstance(given := study.get(name), kind):
            objects[name] = given
            tables[name] = {"model": type(given).__name__, **plain(given.parameters())}
    return Run(tables, Path.cwd(), **objects)


def _prepare(run: Run) -> dict[str, Stage]:
    """Check all that can be checked before the work starts; the stages, in their order."""
    read_simulation(run)
    stages = {}
    for name in _registry.registered("STAGES"):
        if name in run.study:
            stages[name] = stage = validate(_registry.load("STAGES", name), run.study[name], name)
            run.resolved[name] = stage.model_dump(exclude_none=True)
            if stage.needs_design and "strategy" not in run.study:
                raise InputError(f"[{name}] needs a [market] and a [strategy].")
    stages = dict(sorted(stages.items(), key=lambda item: item[1].order))
    if "strategy" in run.study and run.strategy is None:
        run.strategy = run.build("STRATEGIES", run.study["strategy"], "strategy")
    _read_rivals(run)
    if not any(stage.order < _MARKET_ORDER for stage in stages.values()):
        _build_market(run)
    for name, stage in stages.items():
        with within(name):
            stage.check(run)
    return stages


def _read_rivals(run: Run) -> None:
    tables = run.study.get("compare", [])
    for number, raw in enumerate(tables if isinstance(tables, list) else [tables], start=1):
        keys = require_table(raw, "compare")
        label = keys.pop("label", f"{keys.get('model')} {number}")
        if not isinstance(label, str) or label in run.rivals:
            raise InputError(f"[compare] label = {label!r} is not valid: give each its own text.")
        run.rivals[label] = run.build("STRATEGIES", keys, "compare")


def _build_market(run: Run) -> None:
    if "market" in run.study and run.market is None:
        run.market = run.build("MARKETS", run.study["market"], "market")
    if run.strategy is not None:
        check_simulation(run)


def _execute(run: Run, stages: dict[str, Stage]) -> None:
    steps = [(stage.order, name, stage.run) for name, stage in stages.items()]
    if any(order < _MARKET_ORDER for order, _, _ in steps):
        steps.append((_MARKET_ORDER, "market", _build_market))
    if run.strategy is not None:
        steps.append((_SIMULATION_ORDER, "simulation", simulate_step))
    for _, name, step in sorted(steps, key=lambda step: step[0]):
        if run.status == "ok":
            with within(name):
                step(run)


def _compare_data(run: Run, earlier: StudyResult) -> None:
    known = {entry["sha256"] for entry in earlier.data}
    for source in dict.fromkeys(e["source"] for e in run.data if e["sha256"] not in known):
        run.warnings.append(f"{source} has changed since the result that was rerun.")
