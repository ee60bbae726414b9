"""A file too large to hold as text: what kind it is, and its lines in large pieces."""

import contextlib
import csv
import functools
import gzip
import hashlib
import io
import itertools
import os
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from jaxalm._core import InputError, suggestion

from ..cells import fold, listed
from ..files import decode, read_bytes
from ..options import Options

MAX_SCENARIO_FILE_BYTES = 10_000_000_000
MAX_SCENARIO_VALUES = 500_000_000
# Up to this size, the series reader's own parsers read every cell.
SMALL_BYTES = 500_000
_PIECE_CHARACTERS = 2**24
_LONGEST_LINE = 2**27
_SHEET_ROWS_AT_ONCE = 5000
_MAGIC = {
    b"PAR1": "parquet",
    b"\x89HDF": "netcdf",
    b"CDF\x01": "netcdf",
    b"CDF\x02": "netcdf",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PK\x03\x04": "zip",
}
_DAMAGED = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError)


def check_values(count: int) -> None:
    if count > MAX_SCENARIO_VALUES:
        raise InputError(
            f"The series hold more than the limit of {MAX_SCENARIO_VALUES:,} numbers. Read fewer "
            "paths, steps or series."
        )


class File:
    """A file, and the `notes` on how it was read, as a result records them."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.source = str(path)
        self.notes: list[str] = []
        try:
            self.path = Path(path).expanduser()
            self.size = self.path.stat().st_size if self.path.is_file() else 0
            with self.path.open("rb") if self.size else io.BytesIO() as stream:
                self._start = stream.read(4)
        except (OSError, ValueError, TypeError, RuntimeError):
            self.size = 0
        if not self.size:
            read_bytes(path)  # It says what is wrong.
        _check_bytes(self.size)

    def note(self, *notes: str) -> None:
        self.notes += [note for note in dict.fromkeys(notes) if note not in self.notes]

    @functools.cached_property
    def sha256(self) -> str:
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    @functools.cached_property
    def kind(self) -> str:
        """One of "text", "workbook", "parquet" and "netcdf", going by the content."""
        kind = _MAGIC.get(self._start, "text")
        if kind != "zip":
            return kind
        with _intact(), zipfile.ZipFile(self.path) as archive:
            _check_bytes(sum(member.file_size for member in archive.infolist()))
            is_workbook = {"[Content_Types].xml", "content.xml"} & set(archive.namelist())
        return "workbook" if is_workbook else "text"

    @functools.cached_property
    def _workbook(self) -> Any:
        from python_calamine import CalamineWorkbook

        with _intact(Exception), self.path.open("rb") as stream:
            return CalamineWorkbook.from_filelike(stream)

    @property
    def sheet_names(self) -> list[str]:
        return list(self._workbook.sheet_names) if self.kind == "workbook" else []

    def sheet_rows(self, name: str) -> list[list[Any]]:
        """From cell A1 on."""
        with _intact(Exception):
            return self._workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)

    def pieces(self, options: Options) -> Iterator[str]:
        """Whole lines, each ended by a line feed. A sheet's cells are separated by commas."""
        if self.kind == "workbook":
            rows = iter(self.sheet_rows(self._sheet(options.sheet)))
            while some := list(itertools.islice(rows, _SHEET_ROWS_AT_ONCE)):
                csv.writer(text := io.StringIO(), lineterminator="\n").writerows(some)
                yield text.getvalue()
            return
        if options.sheet is not None:
            raise InputError(f"sheet = {options.sheet!r} is set, but this is not a workbook.")
        encoding, total = self._encoding(options.encoding), 0
        with _intact(), self._opened() as stream:
            lines = io.TextIOWrapper(stream, encoding, errors="replace")
            while piece := lines.read(_PIECE_CHARACTERS) + lines.readline(_LONGEST_LINE):
                _check_bytes(total := total + len(piece))
                piece = piece.removeprefix("\ufeff").rstrip("\x1a\x00")
                yield piece if piece.endswith("\n") else piece + "\n"

    def _sheet(self, sheet: str | int | None) -> str:
        names = self.sheet_names
        choices = {str(number): name for number, name in enumerate(names, 1)}
        choices |= {fold(name): name for name in names}
        if sheet is None and len(names) > 1:
            raise InputError(f"There are several sheets: {listed(names)}. Set `sheet` to one.")
        if (name := choices.get(fold(str(sheet or 1)))) is None:
            raise InputError(
                f"sheet = {sheet!r} does not exist.{suggestion(str(sheet), names)} "
                f"The sheets are {listed(names)}."
            )
        self.note(f"Read sheet {name!r}.")
        return name

    def _encoding(self, given: str | None) -> str:
        with _intact(), self._opened() as stream:
            start = stream.read(2**16)
        # A character that was cut in two must not decide.
        start = start if b"\x00" in start[:100] else start[: start.rfind(b"\n") + 1 or None]
        encoding = decode(start, given)[1]
        self.note(f"The text is {encoding}.")
        return encoding

    @contextlib.contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        with contextlib.ExitStack() as stack:
            stream: Any = stack.enter_context(self.path.open("rb"))
            if self._start.startswith(b"\x1f\x8b"):
                stream = gzip.GzipFile(fileobj=stream)
            elif self._start == b"PK\x03\x04":
                archive = zipfile.ZipFile(stream)
                names = [x for x in archive.namelist() if x[-1:] != "/" and "__MACOSX" not in x]
                if len(names) != 1:
                    raise InputError(f"The archive holds {listed(names, 5)}. Unpack it first.")
                stream = archive.open(names[0])
            yield stream


def _check_bytes(size: int) -> None:
    if size > MAX_SCENARIO_FILE_BYTES:
        raise InputError(
            f"The file is larger than the limit of {MAX_SCENARIO_FILE_BYTES // 10**9} GB. Export "
            "only the series that you need, or save it as Parquet."
        )


@contextlib.contextmanager
def _intact(*more: type[Exception]) -> Iterator[None]:
    kinds: tuple[type[Exception], ...] = (*_DAMAGED, *more)
    try:
        yield
    except InputError:
        raise
    except kinds as error:
        raise InputError(f"The file is damaged or has a password ({error}).") from None
