"""Read a table of numbers that is not one dated series, such as a life table or a yield curve."""

import dataclasses
import hashlib
import os
from collections import Counter

import pandas as pd

from jaxalm._core import InputError

from ..cells import (
    decimal_mark,
    errors_about,
    is_number,
    is_placeholder,
    listed,
    parse_numbers,
    parse_stamp,
    quoted,
    sample,
)
from ..files import Grid, NotHereError, cell, from_sheet, read_bytes
from ..options import Options
from .columns import SUMMARY, Column, header_rows, holds_units, make_columns, skipped_note


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """A table in the file's own row order and units.

    Attributes:
        values: The numeric columns, with NaN where the file has no value.
        labels: The other columns, such as dates and names, as text.
        notes: Sentences that say how the file was read.
        source: The file's path.
        sha256: The hash of the file's bytes.
        percent: The columns whose cells carry percent signs; 2.5 % is 2.5 in `values`.
        lines: The line of the file that each row came from.
    """

    values: pd.DataFrame = dataclasses.field(repr=False)
    labels: pd.DataFrame = dataclasses.field(repr=False)
    notes: tuple[str, ...]
    source: str
    sha256: str
    percent: tuple[str, ...] = ()
    lines: tuple[int, ...] = dataclasses.field(default=(), repr=False)


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read the table in a CSV, TSV, xlsx or xls file. The options are those of `read_series`."""
    options = Options(sheet=sheet, decimal=decimal, separator=separator, encoding=encoding)
    data = read_bytes(path)
    with errors_about(str(path)):
        return from_sheet(data, options, lambda grid: grid_table(grid, str(path), data, decimal))


def grid_table(grid: Grid, origin: str, data: bytes, decimal: str | None) -> Table:
    key, body = _body_rows(grid)
    header = header_rows(grid, body[0], [key])
    columns = make_columns(grid, header, body, [key])
    lines = [grid.lines[index] for index in body]
    columns = [column for column in columns if column.headings or any(column.cells)]
    numeric = [c for c in columns if c.numeric or all(map(is_placeholder, c.cells))]
    notes = [*grid.notes, f"The table is in lines {lines[0]} to {lines[-1]}."]
    inside = set(body)
    others = [index for index in range(body[0], len(grid.rows)) if index not in inside]
    notes += skipped_note(grid, others, "in or below the table")
    values, percent = {}, []
    for column in numeric:
        with errors_about(f"column {quoted(column.name)}"):
            elsewhere = (text for other in numeric for text in sample(other.cells))
            mark = decimal or decimal_mark(column.cells, lines, elsewhere, grid.separator)
            numbers = parse_numbers(column.cells, lines, mark)
        values[column.name] = numbers.values
        percent += [column.name] * numbers.percent
        notes += [_about(column, note) for note in numbers.notes]
    labels = {c.name: list(map(str, c.cells)) for c in columns if c not in numeric}
    if labels:
        notes.append(f"Kept as text: {listed(labels)}.")
    index = pd.RangeIndex(len(body))
    return Table(
        values=pd.DataFrame(values, index),
        labels=pd.DataFrame(labels, index),
        notes=tuple(dict.fromkeys(notes)),
        source=origin,
        sha256=hashlib.sha256(data).hexdigest(),
        percent=tuple(percent),
        lines=tuple(lines),
    )


def _about(column: Column, note: str) -> str:
    return note if note.startswith("Numbers have") else f"Column {quoted(column.name)}: {note}"


def _is_key(text: str) -> bool:
    return is_number(text) or parse_stamp(text) is not None


def _body_rows(grid: Grid) -> tuple[int, list[int]]:
    """The first column of ages, terms or dates, and the rows from its first entry to its last."""
    starts = Counter(
        next((i for i, text in enumerate(row) if _is_key(text)), None) for row in sample(grid.rows)
    )
    key = next((position for position, _ in starts.most_common() if position is not None), None)
    if key is None:
        start = next((" | ".join(row) for row in grid.rows if any(row)), "")
        raise NotHereError(f"No numbers were found. The table starts {quoted(start)}.")

    def has_other_number(index: int) -> bool:
        return any(is_number(text) for i, text in enumerate(grid.rows[index]) if i != key)

    keyed = [index for index, row in enumerate(grid.rows) if _is_key(cell(row, key))]
    # A number alone in a title or footer, such as a year, does not belong to the table.
    full = [index for index in keyed if has_other_number(index)] or keyed
    first, last, is_keyed = full[0], full[-1], set(keyed)

    def adjoins(index: int) -> bool:
        if not 0 <= index < len(grid.rows):
            return False
        row = grid.rows[index]
        if index in is_keyed:
            return all(is_placeholder(text) for text in row[key + 1 :]) and len(row) > key + 1
        mistyped = cell(row, key)[:1].isdigit() or (index > first and bool(cell(row, key)))
        if index < first and not mistyped and index > 0:
            # Numbers right below a full row of names are data, whatever their first cell holds.
            names = [text for text in grid.rows[index - 1] if text]
            mistyped = len(names) >= len(row) and not any(map(is_number, names))
            mistyped = mistyped and not holds_units(row)
        return mistyped and has_other_number(index) and not SUMMARY.search(" ".join(row))

    while adjoins(first - 1):
        first -= 1
    while adjoins(last + 1):
        last += 1
    header = [grid.rows[index] for index in header_rows(grid, first, [key])]
    body = []
    for index in range(first, last + 1):
        row = grid.rows[index]
        if row in header or SUMMARY.search(cell(row, key)):
            continue
        if index in is_keyed or has_other_number(index):
            body.append(index)
        elif sum(not is_placeholder(text) for text in row) > 1:
            raise InputError(
                f"A second table seems to start in line {grid.lines[index]}. "
                "Give each table a file or sheet of its own."
            )
    if not body:
        raise NotHereError("No rows of numbers were found.")
    return key, body
