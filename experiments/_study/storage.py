"""Writing files so that a full disk or Ctrl-C leaves what was there whole."""

import contextlib
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxalm._core import InputError

if TYPE_CHECKING:
    import pandas as pd

RESULT_FILE = "result.json"
REPORT_FILE = "report.html"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def is_writer() -> bool:
    """Of several processes that share a run, only the first writes."""
    jax = sys.modules.get("jax")
    return jax is None or not jax.distributed.is_initialized() or jax.process_index() == 0


def check_free(
    folder: Path, *, overwrite: bool, names: Iterable[str] = (RESULT_FILE, REPORT_FILE)
) -> None:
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


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[Path]:
    """A scratch folder. Once all its files are on disk, they move into `folder` together."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
        yield Path(scratch)
        # The record of the others comes last, so a result that has it is complete.
        files = sorted(Path(scratch).iterdir(), key=lambda path: path.name == RESULT_FILE)
        for path in files:
            with path.open("r+b") as file:
                os.fsync(file.fileno())
        with _uninterrupted():
            for path in files:
                path.replace(folder / path.name)


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination until the block is done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)


def write_csv(frame: "pd.DataFrame", path: Path) -> None:
    """A CSV whose text stays text in a spreadsheet: what could start a formula gets a `'`."""
    if any(frame.index.names):
        frame = frame.reset_index()
    texts = [name for name, dtype in frame.dtypes.items() if dtype.kind == "O"]
    frame = frame.copy()
    for name in texts:
        frame[name] = frame[name].map(_guarded)
    frame.rename(columns=_guarded).to_csv(path, index=False, encoding="utf-8-sig")


def read_csv(path: Path) -> "pd.DataFrame":
    """The table that `write_csv` wrote, with its text as it was."""
    import pandas as pd

    # From 3.1 on pandas reads every digit unasked, and warns if asked.
    is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    precision = {} if is_exact else {"float_precision": "round_trip"}
    frame = pd.read_csv(path, keep_default_na=False, na_values=[""], **precision)
    return frame.map(_unguarded).rename(columns=_unguarded)


def _guarded(cell: Any) -> Any:
    is_risky = isinstance(cell, str) and cell.lstrip("' ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_risky else cell


def _unguarded(cell: Any) -> Any:
    is_guarded = isinstance(cell, str) and cell.startswith("'") and _guarded(cell[1:]) == cell
    return cell[1:] if is_guarded else cell
