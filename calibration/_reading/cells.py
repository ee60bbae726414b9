"""The grid of cells that every kind of source becomes before it is interpreted."""

import dataclasses
import datetime
import numbers
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TypeVar

from jaxalm._core import InputError

MAX_CELLS = 10_000_000
MAX_ROWS = 1_100_000

T = TypeVar("T")
Row = Sequence[str]


class Number(str):
    """A cell that its source stores as a number, so that its decimal mark is not in doubt."""

    __slots__ = ()


@dataclasses.dataclass(frozen=True, eq=False)
class Grid:
    """Rows of trimmed text, which may differ in length, and their line numbers."""

    rows: Sequence[Row]
    lines: Sequence[int]
    notes: tuple[str, ...] = ()
    separator: str | None = None
    starts_quoted: bool = False


def cell(row: Row, position: int) -> str:
    return row[position] if position < len(row) else ""


def as_cell(value: object) -> str:
    """A value from a workbook or an array as a cell."""
    if isinstance(value, str):
        return value.strip()
    if value is None or value != value:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return Number(repr(float(value)).removesuffix(".0"))
    return str(value)


def sample(items: Sequence[T], size: int = 200) -> Sequence[T]:
    """About `size` evenly spaced items, which is enough to tell what a column holds."""
    return items[:: len(items) // size + 1]


def fold(text: str) -> str:
    """Text as it is compared: case, spacing, underscores and Unicode variants do not count."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def letter(position: int) -> str:
    """The spreadsheet's name of a column: A, B, ..., AA."""
    name = ""
    while position >= 0:
        name = chr(ord("A") + position % 26) + name
        position = position // 26 - 1
    return name


def quoted(text: str, longest: int = 120) -> str:
    return repr(text if len(text) <= longest else text[: longest - 1] + "…")


def listed(texts: Iterable[str], most: int = 15) -> str:
    names = list(texts)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def check_extent(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"The table is larger than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
            "Export only the series you need."
        )
