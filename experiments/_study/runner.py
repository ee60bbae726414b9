"""A study from start to finish."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxalm._core import claim_cores

from .._report import Report
from .checkpoint import Checkpoint
from .execution import execute, prepare
from .file import STUDY_FORMAT, read_study, with_absolute_paths
from .result import StudyResult, collect, load_result
from .storage import RESULT_FILE, check_free
from .study import Study, parse_study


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
            In a dictionary, "market" and "strategy" may be objects, and "markets" and "compare"
            objects by label.
        out: The folder for the report and results. Long sweeps and searches keep their progress
            there, and the same call resumes them. Without it nothing is written.
        overwrite: Replace a result that is already in `out`.
        progress: Show progress bars on standard error.
    """
    claim_cores()
    parsed, earlier = _open(study)
    checkpoint: Any = {}
    if out is not None:
        check_free(Path(out), overwrite=overwrite)
        # The code behind a user's object may have changed since any saved progress.
        if not any(entry.is_object for entry in parsed.entries):
            checkpoint = Checkpoint(Path(out), parsed.written)
    prepared = prepare(parsed, checkpoint=checkpoint, shows_progress=progress)
    setting, report = execute(parsed, *prepared)
    if earlier is not None:
        report |= _changed_data(report, earlier)
    result = collect(report, _resolved(parsed, report), setting.results)
    if out is not None:
        result.save(out, overwrite=overwrite)
    if isinstance(checkpoint, Checkpoint):
        checkpoint.discard()
    return result


def _open(study: Any) -> tuple[Study, StudyResult | None]:
    if isinstance(study, Mapping):
        return parse_study(study, Path.cwd()), None
    path = Path(study)
    if path.is_dir() or path.name == RESULT_FILE:
        earlier = load_result(path)
        return parse_study(earlier.study, path if path.is_dir() else path.parent), earlier
    return parse_study(read_study(path), path.parent, path.stem), None


def _resolved(study: Study, report: Report) -> dict[str, Any]:
    tables = {"format_version": STUDY_FORMAT, "title": study.title, **study.written}
    tables |= report.resolved
    if "simulation" in tables:
        tables["simulation"] = {**study.written.get("simulation", {}), **tables["simulation"]}
    return with_absolute_paths(tables, study.base)


def _changed_data(report: Report, earlier: StudyResult) -> Report:
    known = {entry["sha256"] for entry in earlier.data}
    changed = (read.source for read in report.data if read.sha256 not in known)
    return Report(warnings=[f"{x} has changed since the result that was rerun." for x in changed])
