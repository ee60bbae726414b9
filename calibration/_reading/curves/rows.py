"""The rows of a table that hold one curve: those of one date that pass a filter."""

import dataclasses
import datetime
import re
from collections.abc import Mapping

import numpy as np

from jaxalm._core import InputError, suggestion

from ..cells import (
    as_cell,
    fold,
    is_date_heading,
    listed,
    parse_stamp,
    quoted,
    resolve_dates,
    serial_date,
)
from ..files import Grid
from ..tables import Table

_LATEST = "latest"
_MONTHS = re.compile(r"\d{1,3} ?M")


def _spelt(value: object) -> str:
    text = value if isinstance(value, str) else as_cell(value)
    return f"{text}o" if _MONTHS.fullmatch(text) else text


def with_months_spelt(grid: Grid) -> Grid:
    """6M becomes 6Mo, or the table reader would see six million."""
    return dataclasses.replace(grid, rows=[list(map(_spelt, row)) for row in grid.rows])


def texts(table: Table, name: str) -> list[str]:
    """A column as text, whether it holds labels or numbers."""
    return [as_cell(x) for x in (table.labels if name in table.labels else table.values)[name]]


def named(table: Table, field: str, wanted: object) -> str:
    """The heading that an option names."""
    names = [*table.values, *table.labels]
    for name in sorted(names, key=lambda name: name != wanted):
        if fold(name) == fold(_spelt(wanted)):
            return name
    raise InputError(
        f"{field} = {wanted!r} was not found.{suggestion(str(wanted), names)} "
        f"The columns are {listed(names, 30)}."
    )


def _date_texts(table: Table, name: str) -> list[str]:
    cells = texts(table, name)
    return [serial_date(text) or text for text in cells] if is_date_heading(name) else cells


def date_columns(table: Table) -> list[str]:
    """Numbers such as 20241231 count as dates only under a heading that says so."""
    names = [*table.labels, *filter(is_date_heading, table.values)]
    cells = {name: _date_texts(table, name)[:50] for name in names}
    return [n for n, x in cells.items() if 2 * sum(map(bool, map(parse_stamp, x))) > len(x)]


def filtered(table: Table, where: Mapping[str, object]) -> np.ndarray:
    """The positions of the rows that have these values."""
    if not isinstance(where, Mapping):
        raise InputError(f"where = {where!r} is not valid: give a value for each column's name.")
    rows = np.arange(len(table.lines))
    for name, value in where.items():
        cells = np.array(texts(table, named(table, "where", name)), object)[rows]
        rows = rows[[fold(text) == fold(_spelt(value)) for text in cells]]
        if not len(rows):
            raise InputError(
                f"where: {name} = {value!r} was not found. The rows hold "
                f"{listed(dict.fromkeys(cells))}."
            )
    return rows


def on_date(
    table: Table, rows: np.ndarray, wanted: object, day_first: bool | None
) -> tuple[np.ndarray, list[str]]:
    """Those of the rows that belong to the date, and notes on how it was found."""
    column = next(iter(date_columns(table)), None)
    if column is None:
        if wanted is not None:
            raise InputError(
                f"date = {wanted!r} is set, but no column holds dates. If they head the columns, "
                "set `column` instead."
            )
        return rows, []
    cells = np.array(_date_texts(table, column), object)[rows]
    lines = {text: table.lines[row] for text, row in zip(cells[::-1], rows[::-1], strict=True)}
    distinct = list(dict.fromkeys(cells))
    stamps = [stamp for stamp in map(parse_stamp, distinct) if stamp]
    for text in distinct:
        if parse_stamp(text) is None:
            raise InputError(f"{quoted(text)} in line {lines[text]} is not a date. Correct it.")
    if len(distinct) == 1 and wanted is None:
        return rows, [f"The curve is that of {distinct[0]}."]
    dates, notes = resolve_dates(stamps, distinct, [lines[text] for text in distinct], day_first)
    chosen = _choose(sorted(set(dates)), wanted)
    spellings = {text for text, date in zip(distinct, dates, strict=True) if date == chosen}
    notes.append(f"The curve is that of {chosen}, by the column {quoted(column)}.")
    return rows[[text in spellings for text in cells]], notes


def _choose(dates: list[datetime.date], wanted: object) -> datetime.date:
    span = f"{len(dates):,} dates from {dates[0]} to {dates[-1]}"
    forms = f'a day such as "{dates[-1]}", a month or year for its last curve, or "{_LATEST}"'
    if wanted == _LATEST or (wanted is None and len(dates) == 1):
        return dates[-1]
    if wanted is None:
        raise InputError(f"The file has curves for {span}. Set `date` to {forms}.")
    period = as_cell(wanted)
    try:
        start = datetime.date.fromisoformat(period + {4: "-01-01", 7: "-01"}.get(len(period), ""))
    except ValueError:
        raise InputError(f"date = {wanted!r} is not valid: give {forms}.") from None
    period = period if len(period) in (4, 7) else str(start)
    if inside := [date for date in dates if str(date).startswith(period)]:
        return inside[-1]
    earlier = [date for date in dates if date < start]
    hint = f" The last one before it is {earlier[-1]}." if earlier else ""
    raise InputError(f"date = {period!r} has no curve: the file has {span}.{hint}")
