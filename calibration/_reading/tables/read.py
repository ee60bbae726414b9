"""Read a table of numbers that is not one dated series, such as a life table or a yield curve."""

import dataclasses
import hashlib
import os
from collections.abc import Mapping

import pandas as pd

from ..cells import errors_about, is_placeholder, listed, quoted
from ..files import Grid, from_sheet, read_bytes
from ..options import Options
from .blocks import Signs, find_block
from .columns import Column
from .select import filter_notes, filters_of, numbers_of, passing_rows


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
    block: int | None = None,
    where: Mapping[str, object] | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read the table in a text file or workbook. The options are those of `read_series`."""
    options = Options(
        sheet=sheet,
        block=block,
        where=where,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
    )
    data = read_bytes(path)
    with errors_about(str(path)):
        return from_sheet(data, options, lambda grid: grid_table(grid, str(path), data, options))


def grid_table(grid: Grid, origin: str, data: bytes, options: Options) -> Table:
    block = find_block(grid, options.block, Signs())
    filters, columns = filters_of(block, options.where), block.columns
    rows = passing_rows(block, filters)
    numeric = [c for c in columns if c.numeric or all(map(is_placeholder, c.cells))]
    notes = [*grid.notes, *block.notes, *filter_notes(filters)]
    values, percent = {}, []
    for column in numeric:
        with errors_about(f"column {quoted(column.name)}"):
            numbers = numbers_of(block, column, rows, options.decimal, grid.separator)
        values[column.name] = numbers.values
        percent += [column.name] * numbers.percent
        notes += [_about(column, note) for note in numbers.notes]
    labels = {c.name: [str(c.cells[row]) for row in rows] for c in columns if c not in numeric}
    if labels:
        notes.append(f"Kept as text: {listed(labels)}.")
    index = pd.RangeIndex(len(rows))
    return Table(
        values=pd.DataFrame(values, index),
        labels=pd.DataFrame(labels, index),
        notes=tuple(dict.fromkeys(notes)),
        source=origin,
        sha256=hashlib.sha256(data).hexdigest(),
        percent=tuple(percent),
        lines=tuple(block.lines[row] for row in rows),
    )


def _about(column: Column, note: str) -> str:
    return note if note.startswith("Numbers have") else f"Column {quoted(column.name)}: {note}"
