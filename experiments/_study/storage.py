"""The files of a result, and who may write them where."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxalm._core import InputError

if TYPE_CHECKING:
    import pandas as pd

RESULT_FILE = "result.json"
REPORT_FILE = "report.html"
STUDY_FILE = "resolved-study.toml"
WORKBOOK_FILE = "result.xlsx"
EVERY_RESULT = (RESULT_FILE, REPORT_FILE, STUDY_FILE, WORKBOOK_FILE)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def is_writer() -> bool:
    """Of several processes that share a run, only the first writes."""
    jax = sys.modules.get("jax")
    return jax is None or not jax.distributed.is_initialized() or jax.process_index() == 0


def check_free(folder: Path, *, overwrite: bool, names: Iterable[str] = EVERY_RESULT) -> None:
    """Refuse a folder that cannot take these files, or has them already."""
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"out = {str(folder)!r} is not valid: cannot write into {existing}.")
    taken = [name for name in names if (folder / name).exists()]
    if taken and not overwrite:
        raise InputError(
            f"out = {str(folder)!r} already holds {taken[0]}. Choose another folder, or replace "
            "it with --overwrite (overwrite=True in Python)."
        )


def among(folder: Path, files: Iterable[Path]) -> set[str]:
    """The names in this folder that lead to one of these files, by whatever link or spelling."""
    wanted = {identity for file in files if (identity := _identity(file))}
    if not wanted or not folder.is_dir():
        return set()
    return {path.name for path in folder.iterdir() if _identity(path) in wanted}


def _identity(path: Path) -> object:
    with contextlib.suppress(OSError, ValueError):
        status = path.stat()
        # Some network disks do not number their files.
        return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()
    return None


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_csv(frame: "pd.DataFrame", path: Path) -> None:
    """A CSV whose text stays text in a spreadsheet: what could start a formula gets a `'`."""
    if any(frame.index.names):
        frame = frame.reset_index()
    texts = [name for name, dtype in frame.dtypes.items() if dtype.kind == "O"]
    frame = frame.copy()
    for name in texts:
        frame[name] = frame[name].map(_guarded)
    frame.rename(columns=_guarded).to_csv(path, index=False, encoding="utf-8-sig")


def text_columns(frame: "pd.DataFrame") -> list[str]:
    """Those that hold only text, which must come back as text even if it reads like a number."""
    from pandas.api.types import infer_dtype

    if any(frame.index.names):
        frame = frame.reset_index()
    return [str(name) for name, values in frame.items() if infer_dtype(values) == "string"]


def read_csv(path: Path, texts: Iterable[str] = ()) -> "pd.DataFrame":
    """The table that `write_csv` wrote, with its text as it was."""
    import pandas as pd

    # From 3.1 on pandas reads every digit unasked, and warns if asked.
    is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    precision = {} if is_exact else {"float_precision": "round_trip"}
    kinds = {_guarded(name): str for name in texts}
    frame = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values=[""], **precision)
    for name in [name for name, dtype in frame.dtypes.items() if dtype.kind == "O"]:
        frame[name] = frame[name].map(_unguarded)
    return frame.rename(columns=_unguarded)


def _guarded(cell: Any) -> Any:
    is_risky = isinstance(cell, str) and cell.lstrip("' ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_risky else cell


def _unguarded(cell: Any) -> Any:
    is_guarded = isinstance(cell, str) and cell.startswith("'") and _guarded(cell[1:]) == cell
    return cell[1:] if is_guarded else cell
