"""Columns and their names, from one header row or several."""

import dataclasses
import functools
import itertools
import re
from collections import Counter
from collections.abc import Sequence

from jaxalm._core import InputError

from ..cells import fold, is_date_heading, is_number, is_numeric, letter, listed, quoted
from ..files import Grid, Row, cell, check_extent

SUMMARY = re.compile(
    r"total|summe|\bsum\b|average|\bavg\b|\bmean\b|median|durchschnitt|mittel|gesamt|annual"
    r"|highest|lowest|\b(min|max)(imum)?\b|m13$"
    r"|^#(?!N/?[AV]\b|[A-Z/0]+[!?])",  # A comment, but no spreadsheet error.
    re.I,
)
_UNIT = re.compile(
    r"[\[(].*[\])]|-|(in )?(%.{0,6}|percent|prozent|years?|jahren?|units?|einheit|eur|usd|[€$])",
    re.I,
)


@dataclasses.dataclass(frozen=True, eq=False)
class Column:
    """`headings` are all the header cells above the column; each of them selects it.

    `groups` are the headings further left that span it, as "Men" does "qx" and "lx".
    """

    name: str
    position: int
    headings: tuple[str, ...]
    cells: Sequence[str]
    groups: tuple[str, ...] = ()

    @functools.cached_property
    def numeric(self) -> bool:
        return is_numeric(self.cells)


def find_column(columns: Sequence[Column], wanted: str, field: str) -> Column | None:
    """The column by its name, another of its headings, a code in brackets, or its letter."""
    folded = fold(wanted)
    for matches in (
        [c for c in columns if c.name == wanted],
        [c for c in columns if fold(c.name) == folded],
        [c for c in columns if folded in map(fold, c.headings)],
        [c for c in columns if folded in _with_groups(c)],
        [c for c in columns if fold(c.name).endswith(f"({folded})")],
        [c for c in columns if c.position >= 0 and letter(c.position) == wanted],
    ):
        matches = [c for c in matches if c.numeric] or matches
        if len(matches) > 1:
            raise InputError(
                f"{field} = {wanted!r} fits several columns: {listed(c.name for c in matches)}."
            )
        if matches:
            return matches[0]
    return None


def _with_groups(column: Column) -> list[str]:
    upper = (*column.groups, *column.headings[:-1])
    return [fold(f"{group} {own}") for group in upper for own in column.headings]


def header_rows(grid: Grid, first: int, keys: Sequence[int], floor: int = 0) -> list[int]:
    """The run of rows above row `first` that ends at an empty row once it has named something."""
    found: list[int] = []
    for index in range(first - 1, max(floor, first - 200) - 1, -1):
        if any(grid.rows[index]):
            found.insert(0, index)
        elif any(_names(grid.rows[i], keys) for i in found):
            break
    return found


def make_columns(
    grid: Grid, header: Sequence[int], body: Sequence[int], keys: Sequence[int]
) -> list[Column]:
    """All columns of the rows `body`. Those at the positions `keys` hold dates or row labels."""
    rows = [grid.rows[index] for index in body]
    width = max(map(len, rows))
    check_extent(len(rows), len(rows) * width)
    above = [grid.rows[index] for index in header]
    # R writes no name above its row labels.
    if grid.starts_quoted and list(header) == [0] and _lacks_first_name(above[0], rows, grid):
        above = [["", *above[0]]]
    above = [row for row in above if _names(row, keys) or row is above[-1]]
    names = _name_row(above, keys) or (above[-1] if above and width == 1 else ())
    _check_no_split_number(grid, body, names)
    headings = [
        tuple(dict.fromkeys(" ".join(cell(row, i).split()) for row in above if cell(row, i)))
        for i in range(width)
    ]
    joined = [" ".join(texts) for texts in headings]
    labels = [" ".join(cell(names, i).split()) or joined[i] * (i not in keys) for i in range(width)]
    labels = _told_apart(labels, joined)
    labels = _told_apart(labels, [f"{name} [{letter(i)}]" for i, name in enumerate(labels)])
    spans = [_spanning(row, width, keys) for row in above[:-1]]
    return [
        Column(
            labels[i] or f"[{letter(i)}]",
            i,
            headings[i],
            [cell(row, i) for row in rows],
            tuple(span[i] for span in spans if span[i]),
        )
        for i in range(width)
    ]


def _spanning(row: Row, width: int, keys: Sequence[int]) -> list[str]:
    """For each empty cell of a header row, the heading to its left."""
    spans, last = [], ""
    for i in range(width):
        last = "" if i in keys else cell(row, i) or last
        spans.append("" if cell(row, i) else last)
    return spans


def skipped_note(grid: Grid, indexes: Sequence[int], where: str) -> list[str]:
    """Say which rows were left out, so that nothing is lost unseen."""
    filled = [index for index in indexes if any(grid.rows[index])]
    if not filled:
        return []
    first, last = grid.lines[filled[0]], grid.lines[filled[-1]]
    text = quoted(" ".join(filter(None, grid.rows[filled[0]])), 50)
    if len(filled) == 1:
        return [f"Line {first}, {where}, is not data: {text}."]
    return [f"{len(filled):,} lines {where} ({first} to {last}) are not data, starting {text}."]


def _told_apart(names: list[str], longer: list[str]) -> list[str]:
    counts = Counter(names)
    return [longer[i] if name and counts[name] > 1 else name for i, name in enumerate(names)]


def _names(row: Row, keys: Sequence[int]) -> int:
    return sum(bool(text) for i, text in enumerate(row) if i not in keys)


def _name_row(above: list[Row], keys: Sequence[int]) -> Row:
    """The row of names, among titles above it and units or other details below."""
    most = max((_names(row, keys) for row in above), default=0)
    full = [row for row in above if _names(row, keys) >= max(most / 2, 1)]
    full = [row for row in full if not holds_units(row)] or full
    corners = [cell(row, keys[0]) for row in full]
    for row, corner in zip(full[::-1], corners[::-1], strict=True):
        if is_date_heading(corner) and len(corner.split()) == 1 and not corner.endswith(":"):
            return row
    # A row of groups, such as "Men" and "Women", has fewer names than the row below it.
    if "" in corners and _names(full[corners.index("")], keys) >= _names(full[-1], keys):
        return full[corners.index("")]
    only_corner_below = full and above[-1] is not full[-1]  # As pandas writes two levels of names.
    return full[0 if only_corner_below else -1] if full else ()


def holds_units(row: Row) -> bool:
    return all(_UNIT.fullmatch(text) for text in row if text)


def _lacks_first_name(names: Row, rows: list[Row], grid: Grid) -> bool:
    if is_date_heading(names[0]) or any(len(row) != len(names) + 1 for row in rows):
        return False
    split_decimals = grid.separator == "," and all(row[-1].isdigit() for row in rows)
    return is_numeric([row[-1] for row in rows]) and not split_decimals


def _check_no_split_number(grid: Grid, body: Sequence[int], names: Row) -> None:
    """An unquoted 1,5 or 1,234.5 in a comma-separated file shifts every later column."""
    if grid.separator != "," or not names:
        return
    width = max(i for i, name in enumerate(names) if name) + 1
    for index in body:
        row = grid.rows[index]
        extra = len(row) > len(names) or (width < len(row) and row[width].isdigit())
        splits = any(is_number(a) and re.match(r"\d", b) for a, b in itertools.pairwise(row))
        if extra and splits and any(row[width:]):
            raise InputError(
                f"Line {grid.lines[index]} has {len(row)} fields but the header names {width}. If "
                "a comma inside a number was taken for a separator, put such numbers in quotes, "
                "or save the file with semicolons."
            )
