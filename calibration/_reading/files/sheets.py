"""From the bytes of a file to its sheets, going by the content and not by the file's name."""

import dataclasses
import functools
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from typing import TypeVar

from jaxalm._core import InputError, suggestion

from ..cells import fold, listed, sample
from ..options import Options
from .content import MAX_FILE_BYTES, check_size, decode
from .delimited import split_text
from .grid import Grid
from .workbooks import ods_sheets, xls_sheets, xlsx_sheets

MAX_UNPACKED_WORKBOOK_BYTES = 200_000_000
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError)

T = TypeVar("T")


def from_sheet(
    data: bytes, options: Options, read: Callable[[Grid], T], column: str | None = None
) -> T:
    """Apply `read` to the sheet asked for, or else to the only one that holds the data."""
    sheets = _sheets(data, options.separator_mark, options.encoding)
    if options.sheet is not None:
        return read(_named_sheet(sheets, options.sheet))
    filled = {name: grid for name, grid in sheets.items() if any(map(any, grid.rows))}
    if not filled:
        raise InputError("The file holds no data.")
    # "P" is a heading in one sheet before it is the sixteenth column of another.
    if len(filled) > 1 and column is not None and column.isupper() and len(column) < 3:
        headed = {n: g for n, g in filled.items() if any(column in row for row in g.rows[:60])}
        filled = headed or filled
    results, refusals = {}, {}
    for name, grid in filled.items():
        try:
            results[name] = read(grid)
        except InputError as error:
            refusals[name] = error
    # A sheet that holds the data but needs an option must not lose out to another silently.
    rivals = [name for name in filled if not isinstance(refusals.get(name), NotHereError)]
    failure, rivals = InputError if rivals else NotHereError, rivals or list(filled)
    if len(rivals) > 1:
        cause = "Several sheets could be meant"
        if not results:
            largest = max(rivals, key=lambda name: len(filled[name].rows))
            cause = f"Sheet {largest!r}: {refusals[largest]} There are several sheets"
        raise failure(f"{cause}: {listed(rivals)}. Set `sheet` to one of them.")
    if rivals[0] in refusals:
        raise refusals[rivals[0]]
    return results[rivals[0]]


class NotHereError(InputError):
    """The sheet does not hold what was asked for, so another one may be meant."""


def _named_sheet(sheets: dict[str, Grid], sheet: str | int) -> Grid:
    if list(sheets) == [""]:
        raise InputError(f"sheet = {sheet!r} is set, but this is a text file, not a workbook.")
    choices = {str(number): grid for number, grid in enumerate(sheets.values(), 1)}
    choices |= {fold(name): grid for name, grid in sheets.items()}
    if fold(str(sheet)) not in choices:
        raise InputError(
            f"sheet = {sheet!r} does not exist.{suggestion(str(sheet), sheets)} "
            f"The sheets are {listed(sheets)}."
        )
    return choices[fold(str(sheet))]


# Keyed by content, so that several columns cost one parse and a changed file is never stale.
@functools.lru_cache(maxsize=3)
def _sheets(data: bytes, separator: str | None, encoding: str | None) -> dict[str, Grid]:
    data = _unpacked(data)
    if data.startswith(b"PK\x03\x04"):
        is_ods = "content.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
        sheets = ods_sheets(data) if is_ods else xlsx_sheets(data)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        sheets = xls_sheets(data)
    else:
        text, encoding = decode(data, encoding)
        grid = split_text(text, separator)
        sheets = {"": dataclasses.replace(grid, notes=(f"The text is {encoding}.", *grid.notes))}
    return {name: _split_again(grid) for name, grid in sheets.items()}


def _split_again(grid: Grid) -> Grid:
    """A CSV opened with the wrong separator and saved again has whole lines in column A."""
    lines = [row[0] for row in sample(grid.rows) if row and row[0]]
    packed = sum(";" in line or "," in line for line in lines) > len(lines) / 2
    if not packed or grid.separator not in (None, ",") or any(any(row[1:]) for row in grid.rows):
        return grid
    split = split_text("\n".join(row[0] if row else "" for row in grid.rows))
    notes = (*grid.notes, "Each row stood in one cell and was split.", *split.notes)
    return dataclasses.replace(split, notes=notes, sheet=grid.sheet)


def _unpacked(data: bytes) -> bytes:
    """The file inside a gzip or zip archive; a workbook or any other file as it is."""
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
            check_size(len(data), "The unpacked file")
        if data.startswith(b"PK\x03\x04") and not _is_workbook(data):
            archive = zipfile.ZipFile(io.BytesIO(data))
            names = [n for n in archive.namelist() if n[-1:] != "/" and "__MACOSX" not in n]
            if len(names) != 1:
                raise InputError(
                    f"This is neither a workbook nor an archive of one file: it holds "
                    f"{listed(names, 5)}. Unpack the file you need, or save it as xlsx or CSV."
                )
            data = archive.open(names[0]).read(MAX_FILE_BYTES + 1)
            check_size(len(data), "The unpacked file")
            if data.startswith(b"PK\x03\x04") and not _is_workbook(data):
                raise InputError("The archive holds another archive. Unpack it first.")
    except InputError:
        raise
    except (*_DAMAGED, ValueError):
        raise InputError("The workbook or archive is damaged or has a password.") from None
    return data


def _is_workbook(data: bytes) -> bool:
    archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    check_size(size, "The unpacked content", MAX_UNPACKED_WORKBOOK_BYTES)
    names = set(archive.namelist())
    return "[Content_Types].xml" in names or {"mimetype", "content.xml"} <= names
