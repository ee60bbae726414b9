"""A study from start to finish."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from jaxalm._core import claim_cores

from .._report import Report
from .checkpoint import Checkpoint
from .collecting import collect, installed_versions
from .execution import execute, prepare
from .file import STUDY_FORMAT, named_files, read_study, with_absolute_paths, without_paths
from .folders import claimed, store
from .inputs import check_inputs, files_read
from .own_code import Code, load_code
from .processes import check_same, gathered, is_shared, together
from .record import listed_files
from .result import StudyResult, load_result
from .storage import RESULT_FILE, STUDY_FILE, is_writer, sha256_of
from .study import Study, parse_study

Source = str | os.PathLike[str] | Mapping[str, Any]


def run_study(
    study: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = False,
    code: Code = (),
) -> StudyResult:
    """Do what a study's tables ask, in the order calibrate, optimise, simulate, report.

    Args:
        study: A TOML file, its tables as a dictionary, or the folder of an earlier result to rerun.
            In a dictionary, "market" and "strategy" may be objects, and "markets" and "compare"
            objects by label.
        out: The folder for the report and results. Long sweeps and searches keep their progress
            there, and the same call resumes them. Without it nothing is written. If the finished
            result cannot be stored there, the error has it as its attribute `result`.
        overwrite: Replace a result that is already in `out`.
        progress: Show progress bars on standard error.
        code: Python files to run, or classes, whose strategies and markets the study may name.
    """
    folder = None if out is None else Path(out)
    return run_into(study, folder, overwrite=overwrite, progress=progress, code=code)[0]


def run_into(
    source: Source,
    folder: Path | None,
    *,
    or_numbered: bool = False,
    overwrite: bool,
    progress: bool,
    code: Code,
) -> tuple[StudyResult, Path | None]:
    """`run_study`, and the folder. With `or_numbered`, one that is taken gives way to NAME-2."""
    claim_cores()
    with contextlib.ExitStack() as held:
        with together():
            study, earlier = _open(source, code)
            inputs = [*_study_file(source), *named_files(study.written, study.base)]
            if folder is not None and is_writer():
                claim = claimed(folder, overwrite=overwrite, or_numbered=or_numbered)
                folder = held.enter_context(claim)
                check_inputs(folder, inputs, study.jobs)
        if is_shared():
            _check_same_work(study)
            first = gathered(str(folder or ""))[0]
            folder = Path(first) if first else None
        checkpoint = _checkpoint(study, folder)
        with together():
            setting, report = prepare(study, checkpoint=checkpoint, shows_progress=progress)
            if folder is not None and is_writer():
                check_inputs(folder, {*files_read(report.data)} - {*inputs}, study.jobs)
        setting, report = execute(study, setting, report)
        if earlier is not None:
            report |= _changed_data(report, earlier)
        inputs += files_read(report.data)
        result = collect(report, _resolved(study, report), setting.results, inputs)
        if folder is not None:
            store(result, folder, overwrite=overwrite)
        if isinstance(checkpoint, Checkpoint):
            checkpoint.discard()
    return result, folder


def _open(source: Source, code: Code) -> tuple[Study, StudyResult | None]:
    if isinstance(source, Mapping):
        return parse_study(source, Path.cwd(), own=load_code(code)), None
    path = Path(source)
    if path.is_dir() or path.name == RESULT_FILE:
        earlier, base = load_result(path), path if path.is_dir() else path.parent
        return parse_study(earlier.study, base, own=load_code(code)), earlier
    return parse_study(read_study(path), path.parent, path.stem, load_code(code)), None


def _study_file(source: Source) -> Iterator[Path]:
    """Unless a result wrote it: that result may be computed again in its place."""
    if isinstance(source, Mapping) or not (path := Path(source).expanduser()).is_file():
        return
    is_resolved = path.name == STUDY_FILE and STUDY_FILE in listed_files(path.parent)
    if path.name != RESULT_FILE and not is_resolved:
        yield path.resolve()


def _code_hashes(study: Study) -> list[str]:
    return [file.sha256 for entry in study.entries for file in entry.sources]


def _check_same_work(study: Study) -> None:
    """Files count by their content, as machines may keep them in different places."""
    hashes = []
    for path in sorted(named_files(study.written, study.base), key=lambda path: path.name):
        with contextlib.suppress(OSError):
            hashes.append(sha256_of(path) if path.is_file() else "")
    check_same(
        versions=installed_versions(),
        study=without_paths(study.written),
        data=sorted(hashes),
        code=_code_hashes(study),
    )


def _checkpoint(study: Study, folder: Path | None) -> Any:
    # Code whose files are unknown may have changed since any saved progress.
    if folder is None or any(entry.has_unknown_code for entry in study.entries):
        return {}
    return Checkpoint(folder, {**study.written, "": _code_hashes(study)})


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
