"""The grid of cells that every kind of source becomes before it is interpreted."""

import dataclasses
from collections.abc import Sequence

from jaxalm._core import InputError

MAX_CELLS = 10_000_000
MAX_ROWS = 1_100_000

Row = Sequence[str]


@dataclasses.dataclass(frozen=True, eq=False)
class Grid:
    """Rows of trimmed text, which may differ in length, and their line numbers."""

    rows: Sequence[Row]
    lines: Sequence[int]
    notes: tuple[str, ...] = ()
    separator: str | None = None
    starts_quoted: bool = False
    sheet: str = ""


def cell(row: Row, position: int) -> str:
    return row[position] if position < len(row) else ""


def check_extent(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"The table is larger than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
            "Export only the series you need."
        )
