"""A study's result: in memory, in a folder, and back again."""

import contextlib
import dataclasses
import functools
import math
import os
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w

from jaxalm._core import InputError
from jaxalm.calibration._writing import write_netcdf, writing

from .._report import DataTable, Number, free_name, label, render_fragment
from .comparison import ONLY_MARKET
from .record import REQUIRED, RESULT_FORMAT, is_unchanged, listed_files, read_record, write_record
from .storage import (
    REPORT_FILE,
    RESULT_FILE,
    STUDY_FILE,
    WORKBOOK_FILE,
    among,
    check_free,
    is_writer,
    read_csv,
    text_columns,
    write_csv,
)
from .workbook import write_workbook

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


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
        answer: The paragraphs that open it.
        assumptions: What drives the answer, by topic.
        tables: Data frames by name, stored as NAME.csv and as the sheets of result.xlsx.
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
    answer: list[str] = dataclasses.field(default_factory=list)
    assumptions: dict[str, str] = dataclasses.field(default_factory=dict)
    _files: dict[str, Callable[[Path], object]]
    _main_tables: dict[str, Any] = dataclasses.field(default_factory=dict)
    _inputs: tuple[Path, ...] = ()

    @property
    def status(self) -> str:
        """Either "ok", or why the study failed: "infeasible", "not_converged", ..."""
        return self.summary["status"]

    @property
    def comparison(self) -> "pd.DataFrame":
        """The design and its rivals: `value` and `se` by market, strategy and statistic."""
        import pandas as pd

        levels = ["market", "strategy", "statistic"]
        table = self.tables.get("comparison")
        if table is None:
            rows = [
                (ONLY_MARKET, strategy, name, x["value"], x["se"])
                for strategy, statistics in self._by_strategy().items()
                for name, x in statistics.items()
            ]
            table = pd.DataFrame(rows, columns=[*levels, "value", "se"])
        return table.set_index(levels)[["value", "se"]].astype(float)

    def _by_strategy(self) -> dict[str, Any]:
        rivals = self.summary.get("comparison", {})
        return {free_name("Design", rivals): self.summary.get("statistics", {}), **rivals}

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

    def _repr_html_(self) -> str:
        columns = {
            strategy: {
                label(name): None if x["value"] is None else Number.of(name, x["value"], x["se"])
                for name, x in statistics.items()
            }
            for strategy, statistics in self._by_strategy().items()
        }
        statistics = DataTable.of_columns("results", columns)
        tables = self._main_tables or ({"Results": statistics.as_text()} if statistics.rows else {})
        notes = [*self._opening(), *(f"Warning: {x}" for x in self.summary.get("warnings", ()))]
        return render_fragment(tables, notes=notes, assumptions=self.assumptions)

    def _opening(self) -> list[str]:
        return self.answer or [" ".join(self.text.partition("\n\n")[0].split())]

    def save(self, out: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the report and results into a folder: all of them or, on any failure, none."""
        if not is_writer():
            return
        folder, writers = Path(out), self._writers()
        names, inputs = [RESULT_FILE, *writers], among(folder, self._inputs)
        if clashes := {x.lower() for x in inputs} & {x.lower() for x in names}:
            raise InputError(
                f"out = {str(folder)!r} is not valid: the study reads {folder / min(clashes)}, "
                "which the result would replace. Choose another folder."
            )
        check_free(folder, overwrite=overwrite, names=names)
        outdated = listed_files(folder) - writers.keys() - inputs
        with writing(folder, last=RESULT_FILE) as staging:
            for name, write in writers.items():
                write(staging / name)
            write_record(self._record(), staging)
        for name in outdated:
            # One that another program holds open does no harm: the record does not list it.
            with contextlib.suppress(OSError):
                (folder / name).unlink()

    def _record(self) -> dict[str, Any]:
        record = {name: getattr(self, name) for name in (*REQUIRED, "answer", "assumptions")}
        return record | {
            "main_tables": self._main_tables,
            "tables": list(self.tables),
            "text_columns": {name: text_columns(table) for name, table in self.tables.items()},
            "datasets": list(self.datasets),
        }

    def _writers(self) -> dict[str, Callable[[Path], object]]:
        writers: dict[str, Callable[[Path], object]] = {
            REPORT_FILE: lambda path: path.write_text(self.html, encoding="utf-8"),
            STUDY_FILE: lambda path: path.write_text(tomli_w.dumps(self.study), encoding="utf-8"),
            WORKBOOK_FILE: self._write_workbook,
        }
        for name, table in self.tables.items():
            writers[f"{name}.csv"] = functools.partial(write_csv, table)
        for name, dataset in self.datasets.items():
            versioned = dataset.assign_attrs({"format_version": RESULT_FORMAT} | dataset.attrs)
            writers[f"{name}.nc"] = functools.partial(write_netcdf, versioned)
        return writers | self._files

    def _write_workbook(self, path: Path) -> None:
        answer = [
            ("Study", str(self.study.get("title", ""))),
            ("Status", self.status),
            *(("Answer", text) for text in self._opening()),
            *(("Warning", text) for text in self.summary.get("warnings", ())),
            ("Computed", f"{self.created}, by jaxalm {self.versions.get('jaxalm')}"),
        ]
        sources = [("Source", f"{x['source']} (SHA-256 {x['sha256']})") for x in self.data]
        texts = {"Answer": answer, "Assumptions": [*self.assumptions.items(), *sources]}
        write_workbook(texts, self.tables | {"study": _as_table(self.study)}, path)


def _as_table(study: Mapping[str, Any]) -> "pd.DataFrame":
    """Each key of a study in a row. Items of a list are numbered from 1."""
    import pandas as pd

    def rows(value: Any, *path: str) -> list[tuple[str, Any]]:
        if isinstance(value, list):
            value = dict(enumerate(value, start=1))
        if not isinstance(value, Mapping):
            return [(".".join(path), value)]
        return [row for key, inner in value.items() for row in rows(inner, *path, str(key))]

    return pd.DataFrame(rows(study), columns=["key", "value"], dtype=object)


def load_result(folder: str | os.PathLike[str]) -> StudyResult:
    """Open a stored result. `run_study(folder)` runs it again."""
    folder = Path(folder).parent if Path(folder).name == RESULT_FILE else Path(folder)
    record = read_record(folder)
    for name, sha256 in record["files"].items():
        # The workbook is there to be worked in, and nothing is read from it.
        if name != WORKBOOK_FILE and not is_unchanged(folder, name, sha256):
            raise InputError(
                f"{folder / name} is missing or has changed since the result was stored. "
                f"Restore it, or compute it again with: jaxalm run {folder / STUDY_FILE}"
            )
    datasets = {}
    for name in record["datasets"]:
        import xarray as xr

        datasets[name] = xr.load_dataset(folder / f"{name}.nc", engine="h5netcdf")
    texts = record["text_columns"]
    result = StudyResult(
        **{name: record[name] for name in (*REQUIRED, "answer", "assumptions")},
        html=(folder / REPORT_FILE).read_text(encoding="utf-8"),
        tables={x: read_csv(folder / f"{x}.csv", texts.get(x, ())) for x in record["tables"]},
        datasets=datasets,
        _files={},
        _main_tables=record["main_tables"],
        _inputs=tuple(Path(entry["source"]) for entry in record["data"]),
    )
    for name in record["files"].keys() - result._writers().keys():
        result._files[name] = functools.partial(shutil.copyfile, folder / name)
    return result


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
