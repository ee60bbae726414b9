"""A study's result: in memory, in a folder, and back again."""

import dataclasses
import datetime
import functools
import hashlib
import importlib.metadata
import json
import math
import os
import platform
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w

from jaxalm._core import InputError

from .._report import Report, render_html, render_text
from .storage import REPORT_FILE, RESULT_FILE, check_free, is_writer, read_csv, write_csv, writing

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

RESULT_FORMAT = 1
_STUDY_FILE = "resolved-study.toml"
_PACKAGES = ("jaxalm", "jax", "jaxlib", "numpy", "scipy", "pandas", "optax", "numpyro", "arviz")
_RECORDED = ("summary", "study", "data", "versions", "created", "text")


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class StudyResult:
    """What a study found, and all that is needed to run it again.

    Attributes:
        summary: The object that `jaxalm run --json` prints: `status`, `statistics` and so on.
        study: The study with its defaults filled in, seed included.
        data: Source, SHA-256 and reading notes of each data set.
        versions: Of Python and the packages that computed it.
        created: When, in UTC.
        text: The answer and main tables, as printed.
        html: The report.
        tables: Data frames by name, stored as NAME.csv.
        datasets: xarray datasets by name, stored as NAME.nc.
        jobs: Each job's own result, under the name of its table or "simulation". These objects
            are not stored, so a loaded result has none.
    """

    summary: dict[str, Any]
    study: dict[str, Any]
    data: list[dict[str, Any]]
    versions: dict[str, str]
    created: str
    text: str
    html: str
    tables: "dict[str, pd.DataFrame]"
    datasets: "dict[str, xr.Dataset]"
    jobs: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    _files: dict[str, Callable[[Path], object]]

    @property
    def status(self) -> str:
        """Either "ok", or why the study failed: "infeasible", "not_converged", ..."""
        return self.summary["status"]

    def to_pandas(self) -> "pd.DataFrame":
        """The summary's statistics, one row each, with columns `value` and `se`."""
        import pandas as pd

        rows = self.summary.get("statistics", {})
        frame = pd.DataFrame.from_dict(rows, "index", float).reindex(columns=["value", "se"])
        return frame.rename_axis("statistic")

    def to_xarray(self) -> "xr.Dataset":
        """`to_pandas` along the dimension `statistic`."""
        return self.to_pandas().to_xarray()

    def __repr__(self) -> str:
        return self.text

    def save(self, out: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the report and results into a folder: all of them or, on any failure, none."""
        if not is_writer():
            return
        folder, writers = Path(out), self._writers()
        check_free(folder, overwrite=overwrite, names=[RESULT_FILE, *writers])
        outdated = _listed_files(folder) - writers.keys()
        with writing(folder) as staging:
            for name, write in writers.items():
                write(staging / name)
            record = {name: getattr(self, name) for name in _RECORDED}
            record |= {"tables": list(self.tables), "datasets": list(self.datasets)}
            record["files"] = {name: _sha256(staging / name) for name in writers}
            text = json.dumps({"format_version": RESULT_FORMAT} | record, indent=1, allow_nan=False)
            (staging / RESULT_FILE).write_text(text, encoding="utf-8")
        for name in outdated:
            (folder / name).unlink(missing_ok=True)

    def _writers(self) -> dict[str, Callable[[Path], object]]:
        writers: dict[str, Callable[[Path], object]] = {
            REPORT_FILE: lambda path: path.write_text(self.html, encoding="utf-8"),
            _STUDY_FILE: lambda path: path.write_text(tomli_w.dumps(self.study), encoding="utf-8"),
        }
        for name, table in self.tables.items():
            writers[f"{name}.csv"] = functools.partial(write_csv, table)
        for name, dataset in self.datasets.items():
            versioned = dataset.assign_attrs({"format_version": RESULT_FORMAT} | dataset.attrs)
            writers[f"{name}.nc"] = functools.partial(versioned.to_netcdf, engine="h5netcdf")
        return writers | self._files


def collect(report: Report, study: Mapping[str, Any], jobs: Mapping[str, Any]) -> StudyResult:
    """The result of a finished run."""
    versions = {"python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in _PACKAGES}
    created = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    summary = {"status": report.status, **report.summary}
    summary |= {"warnings": report.warnings} if report.warnings else {}
    study, data = plain(study), _sources(report)
    opening: Any = {"assumptions": report.assumptions, "warnings": report.warnings}
    html = render_html(
        study["title"],
        report.answer,
        report.sections,
        **opening,
        failed=report.status != "ok",
        data=data,
        study=tomli_w.dumps(study),
        footer=f"{created}; " + ", ".join(f"{name} {x}" for name, x in versions.items()),
    )
    shown = {name: table.to_pandas() for name, table in report.shown_tables().items()}
    return StudyResult(
        summary=plain(summary),
        study=dict(study),
        data=data,
        versions=versions,
        created=created,
        text=render_text(report.answer, report.sections, **opening),
        html=html,
        tables={**report.tables, **shown},
        datasets=dict(report.datasets),
        jobs=jobs,
        _files=dict(report.files),
    )


def _sources(report: Report) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = []
    for read in report.data:
        entry = {"source": str(read.source), "name": getattr(read, "name", None)}
        entry |= {"sha256": read.sha256, "notes": list(read.notes)}
        if entry not in entries:
            entries.append(entry)
    return entries


def load_result(folder: str | os.PathLike[str]) -> StudyResult:
    """Open a stored result. `run_study(folder)` runs it again."""
    folder = Path(folder).parent if Path(folder).name == RESULT_FILE else Path(folder)
    record = _read_record(folder)
    for name, sha256 in record["files"].items():
        if not (folder / name).is_file() or _sha256(folder / name) != sha256:
            raise InputError(
                f"{folder / name} is missing or has changed since the result was stored. "
                f"Restore it, or compute it again with: jaxalm run {folder / _STUDY_FILE}"
            )
    datasets = {}
    for name in record["datasets"]:
        import xarray as xr

        datasets[name] = xr.load_dataset(folder / f"{name}.nc", engine="h5netcdf")
    result = StudyResult(
        **{name: record[name] for name in _RECORDED},
        html=(folder / REPORT_FILE).read_text(encoding="utf-8"),
        tables={name: read_csv(folder / f"{name}.csv") for name in record["tables"]},
        datasets=datasets,
        _files={},
    )
    for name in record["files"].keys() - result._writers().keys():
        result._files[name] = functools.partial(shutil.copyfile, folder / name)
    return result


def _read_record(folder: Path) -> dict[str, Any]:
    path = folder / RESULT_FILE
    if not path.is_file():
        raise InputError(f"{folder} is not a stored result: it has no {RESULT_FILE}.")
    try:
        record = json.loads(path.read_text(encoding="utf-8-sig"))
        if record["format_version"] > RESULT_FORMAT:
            raise InputError(
                f"{path} has format_version = {record['format_version']}, from a later jaxalm; "
                f"this one reads up to {RESULT_FORMAT}. Upgrade jaxalm."
            )
        names = [*record["files"], *record["tables"], *record["datasets"]]
        if all(Path(name).name == name for name in names) and record.keys() >= set(_RECORDED):
            return record
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{path} is damaged, or is not a jaxalm result.")


def _listed_files(folder: Path) -> set[str]:
    """The files of the result in this folder that are still as it wrote them."""
    try:
        listed = _read_record(folder)["files"]
    except InputError:
        return set()
    return {n for n, x in listed.items() if (folder / n).is_file() and _sha256(folder / n) == x}


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def plain(value: Any) -> Any:
    """A value as JSON holds it: lists, dictionaries, and `None` for a missing number."""
    if isinstance(value, Mapping):
        return {str(name): plain(x) for name, x in value.items()}
    if isinstance(value, list | tuple):
        return [plain(x) for x in value]
    if hasattr(value, "dtype"):
        return plain(np.asarray(value).tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
