"""Read one dated series from a file or an object."""

import hashlib
import itertools
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxalm._core import InputError

from ..cells import (
    Dates,
    counted,
    errors_about,
    is_number,
    listed,
    local_dates,
    quoted,
    resolve_dates,
)
from ..files import Grid, from_sheet, object_grid, read_bytes
from ..options import Options
from ..tables import Column, filter_notes, numbers_of
from .calendar import MONTHS_PER_STEP, ends_early, frequency_of, month_numbers
from .layout import Body
from .select import check_one_series, one_value_a_date, select
from .series import Series
from .shapes import PRECISIONS, find_body


def read_series(
    source: Any,
    column: str | None = None,
    *,
    sheet: str | int | None = None,
    block: int | None = None,
    where: Mapping[str, object] | None = None,
    date_column: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    duplicates: str | None = None,
    dates: Any = None,
    time_zone: str | None = None,
) -> Series:
    """Read a dated series as its publisher delivers it, in its own unit and frequency.

    The options are needed only where the data leave something open; the `InputError` then names
    the one that settles it.

    Args:
        source: The path of a CSV, TSV, xlsx, xls or ODS file, a pandas object, or an array.
        column: The values, by heading or spreadsheet letter; in a wide or stacked table, a label.
        sheet: The workbook's sheet, by name or by number from 1.
        block: Which of several tables below one another, from 1.
        where: Keep the rows whose columns hold these values, as in `{"geo": "AT"}`.
        date_column: The dates, by heading or letter.
        day_first: Whether 01/02/2024 is the first of February.
        decimal: The decimal mark, "." or ",".
        separator: One character, "tab" or "space".
        encoding: The encoding of a text file.
        duplicates: Keep the "first" or "last" row of a date that has several values.
        dates: For an array, one date for each value, or the first period ("1999-01", "1999-Q1").
        time_zone: Of the market, if the dates carry times in UTC: "Asia/Tokyo".
    """
    options = Options(
        sheet=sheet,
        block=block,
        where=where,
        time_zone=time_zone,
        date_column=date_column,
        day_first=day_first,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        duplicates=duplicates,
    )
    column = None if column is None else str(column)
    if isinstance(source, str | os.PathLike):
        if dates is not None:
            raise InputError("`dates` applies to arrays. For a file, set `date_column`.")
        return series_from_bytes(read_bytes(source), str(source), column, options)
    origin = type(source).__name__
    with errors_about(origin):
        grid = object_grid(source, dates)
        return _series(grid, origin, repr(grid.rows).encode(), column, options)


def series_from_bytes(data: bytes, origin: str, column: str | None, options: Options) -> Series:
    with errors_about(origin):
        return from_sheet(
            data, options, lambda grid: _series(grid, origin, data, column, options), column
        )


def _series(grid: Grid, origin: str, data: bytes, column: str | None, options: Options) -> Series:
    body = find_body(grid, options.date_column, options.block)
    chosen, rows, filters = select(body, column, options.where)
    notes = [*grid.notes, *body.notes, f"Values are in column {quoted(chosen.name)}."]
    notes += filter_notes(filters)

    rows, precision, dates = dated_rows(body, [chosen], rows, options, notes)
    if options.duplicates is None:
        check_one_series(body, chosen, rows, dates)
    lines = [body.lines[row] for row in rows]
    numbers = numbers_of(body, chosen, rows, options.decimal, grid.separator)
    valued = np.flatnonzero(~np.isnan(numbers.values)).tolist()
    if not valued:
        raise InputError(f"Column {quoted(chosen.name)} holds no values in these rows.")
    kept, repeats = one_value_a_date(
        [dates[i] for i in valued],
        numbers.values[valued].tolist(),
        [lines[i] for i in valued],
        options.duplicates,
    )
    notes += [*numbers.notes, *repeats, *_spliced(body, [rows[i] for i in valued])]

    name = " ".join(filters.values()) if filters and chosen.position < 0 else chosen.name
    index = pd.DatetimeIndex(np.array(list(kept), "datetime64[ns]"), name="date")
    if not index.is_monotonic_increasing:
        order = "newest first" if index.is_monotonic_decreasing else "not in order"
        notes.append(f"Rows were {order} and have been sorted by date.")
    return new_series(
        pd.Series(list(kept.values()), index, name=name).sort_index(),
        precision,
        notes,
        source=origin,
        sha256=hashlib.sha256(data).hexdigest(),
        heading=_heading(body, chosen, rows, filters),
        unit="percent" if numbers.percent else None,
    )


def new_series(values: pd.Series, precision: str, notes: Sequence[str], **fields: Any) -> Series:
    """The series of these sorted values, with its frequency and notes on gaps."""
    frequency = frequency_of(values.index, precision)
    partial = precision == "day" and ends_early(values.index, frequency)
    notes = [*notes, *_gaps(values.index, frequency)]
    if partial:
        notes.append(f"The last month is partial: it stops on {values.index[-1]:%Y-%m-%d}.")
    return Series(
        values=values,
        name=values.name,
        frequency=frequency,
        notes=tuple(notes),
        precision=precision,
        partial_last_month=partial,
        **fields,
    )


def dated_rows(
    body: Body, chosen: Sequence[Column], rows: list[int], options: Options, notes: list[str]
) -> tuple[list[int], str, Dates]:
    """The rows of the finest period, their precision and their dates. Adds to `notes`."""
    for row in (row for row in rows if not body.stamps[row]):
        if value := next(filter(is_number, (column.cells[row] for column in chosen)), None):
            raise InputError(
                f"Line {body.lines[row]} has the value {quoted(value)}, but "
                f"{quoted(body.texts[row])} is not a date. Correct the date or remove the line."
            )
    # The whole column settles the order of day and month, not just the rows that were kept.
    stamps = {row: stamp for row, stamp in enumerate(body.stamps) if stamp}
    texts, lines = [body.texts[row] for row in stamps], [body.lines[row] for row in stamps]
    dates, settled = resolve_dates(list(stamps.values()), texts, lines, options.day_first)
    dates, moved = local_dates(dates, texts, options.time_zone)
    notes += [*settled, *moved]
    precisions = {row: stamps[row].precision for row in rows if row in stamps}
    finest = min(precisions.values(), key=PRECISIONS.index, default="day")
    wanted = ("day", "month") if finest == "day" else (finest,)
    coarser = [body.texts[row] for row, found in precisions.items() if found not in wanted]
    if coarser:
        notes.append(
            f"Left out {counted(len(coarser), 'row')} for longer periods: {listed(coarser, 3)}."
        )
    rows = [row for row, found in precisions.items() if found in wanted]
    by_row = dict(zip(stamps, dates, strict=True))
    return rows, finest, [by_row[row] for row in rows]


def _heading(body: Body, chosen: Column, rows: list[int], filters: dict[Column, str]) -> str:
    """The text that may state the unit. A title counts only if it has one column to describe."""
    texts = [chosen.name, *chosen.headings, *filters.values()]
    if sum(column.numeric for column in body.columns) == 1:
        texts.append(body.title)
    for column in body.columns:
        if not column.numeric and re.search("unit|einheit", column.name, re.I):
            texts += sorted({column.cells[row] for row in rows})[:3]
    return " | ".join(dict.fromkeys(filter(None, texts)))


def _spliced(body: Body, rows: list[int]) -> list[str]:
    """Series that follow one another in time repeat no date, so only their labels show them."""
    changing = []
    for column in body.columns:
        labels = [column.cells[row] for row in rows]
        changes = sum(a != b for a, b in itertools.pairwise(labels))
        if all(labels) and 0 < changes == len(set(labels)) - 1 < 10 and not column.numeric:
            changing.append(column.name)
    return [f"The label in {listed(changing, 5)} changes along the series."] if changing else []


def _gaps(dates: pd.DatetimeIndex, frequency: str) -> list[str]:
    periods = np.unique(month_numbers(dates) // MONTHS_PER_STEP.get(frequency, 1))
    missing = int(periods[-1] - periods[0]) + 1 - len(periods)
    period = {"quarterly": "quarter", "yearly": "year"}.get(frequency, "month")
    return [f"The series has gaps: {counted(missing, period)} without a value."] * (missing > 0)
