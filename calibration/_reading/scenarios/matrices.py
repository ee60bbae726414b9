"""A table that is one series, with a row for each path or for each date."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from jaxalm._core import InputError

from ..cells import decimal_mark, errors_about, is_number, letter, parse_numbers, quoted
from ..tables import Column
from .dates import are_times, is_path_heading, is_time_heading, path_axis, time_axis
from .panels import Panel, is_summary
from .sheets import Sheet


def matrix_panel(
    sheet: Sheet, steps_per_year: int | None, day_first: bool | None, note: Callable[[str], None]
) -> Panel:
    """Its paths and dates may have labels, which then give their order."""
    corner, columns = _corner(sheet)
    cells = sheet.read([corner], columns)
    codes, texts = cells.keys[corner.position]
    values = np.stack([cells.values[column.position] for column in columns], axis=1)
    is_data = np.array([not is_summary(text) for text in texts])[codes]
    is_data &= np.array([bool(text) for text in texts])[codes] | ~np.isnan(values).all(axis=1)
    labels, values = [texts[code] for code in codes[is_data]], values[is_data]
    heading = " ".join(corner.headings)
    if len(values) > 1 and _counts(values[0]):
        note("The first row numbers the columns.")
        heading, labels, values = f"{heading} {labels[0]}".strip(), labels[1:], values[1:]
    while values.shape[1] > 1 and np.isnan(values[:, -1]).all():
        values, columns = values[:, :-1], columns[:-1]
    numbers = _first_column(labels, heading, sheet.decimal)
    if numbers is not None:
        values, columns = np.column_stack([numbers, values]), [corner, *columns]
    names = [f"column {letter(column.position)}" for column in columns]
    times = [column.headings[-1] if column.headings else "" for column in columns]
    is_level = np.ptp(values[0]) == 0 < np.ptp(values[:, 0]) and values.shape[1] > 2
    is_by_date = is_time_heading(heading) or all(_names_a_path(text) for text in times)
    paths = None
    if (numbers is None and is_by_date) or is_level:
        note("Each column is a path.")
        rows = labels if numbers is None else range(1, len(values) + 1)
        values, names = values.T, [f"row {label}" for label in rows]
        times = labels if numbers is None else []
    else:
        _check_no_gap(columns)
        heading = ""
        if numbers is None:
            _check_once("Path", labels)
            note("The first column names the paths.")
            ranks, paths, _ = path_axis(labels)
            values = values[np.argsort(ranks)]
    shown = None
    if len(set(times)) > 1 and are_times(times):
        _check_once("Date", times)
        ranks, _, shown = time_axis(times, heading or "Time", steps_per_year, day_first)
        values, names = values[:, np.argsort(ranks)], [names[x] for x in np.argsort(ranks)]
    return Panel(values, "the matrix", "", bool(cells.percent), paths, names, None, shown)


def _corner(sheet: Sheet) -> tuple[Column, list[Column]]:
    """The column that may hold labels, and the others."""
    if len(sheet.columns) < 2:
        raise InputError(
            "There is one column: give a row for each path and a column for each step."
        )
    # A first or last path that starts with no number would pass for a heading or a footer.
    for end, row in zip(("first", "last"), sheet.margins, strict=True):
        texts = [text for text in row if is_number(text) and re.search(r"\d[.,]\d", text)]
        if len(texts) > len(sheet.columns) / 2 and not is_summary(row[0]):
            decimal = decimal_mark(texts, [0] * len(texts), (), ";")
            steps = np.diff(parse_numbers(texts, [0] * len(texts), decimal).values)
            if not (len(steps) > 1 and (steps > 0).all() and np.ptp(steps) < steps.max() / 2):
                raise InputError(
                    f"The {end} path starts with {quoted(row[0])}, which is no number. Fill the "
                    "gap, or leave out that path."
                )
    named = [column for column in sheet.columns if is_path_heading(column.name)]
    corner = named[0] if len(named) == 1 else sheet.columns[0]
    return corner, [column for column in sheet.columns if column is not corner]


def _names_a_path(heading: str) -> bool:
    return is_path_heading(heading.rstrip("0123456789 _"))


def _check_once(noun: str, labels: Sequence[str]) -> None:
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise InputError(f"{noun} {quoted(label)} is there {count} times. Give it once.")


def _check_no_gap(columns: Sequence[Column]) -> None:
    for before, after in itertools.pairwise(columns):
        if after.position > before.position + 1 and not after.headings:
            raise InputError(
                f"Column {letter(before.position + 1)} is empty in every path. Fill or remove it."
            )


def _counts(numbers: np.ndarray) -> bool:
    """Whether these number steps, paths or years: 1, 2, 3, or 0, 0.25, 0.5."""
    steps = np.diff(numbers[~np.isnan(numbers)])
    if len(steps) < 1:
        return False
    is_even = steps[0] > 0.08 and np.allclose(steps, steps[0], atol=1e-4)
    is_whole = steps[0] == 1 and numbers[0] % 1 == 0 and not 12 < numbers[0] < 1900
    return bool(is_even and (is_whole or (numbers[0] in (0, steps[0]) and len(steps) > 2)))


def _first_column(labels: list[str], heading: str, decimal: str) -> np.ndarray | None:
    """Its numbers, unless it labels the rows."""
    is_named = is_path_heading(heading) or (
        is_time_heading(heading) and not re.search(r"\d", heading)
    )
    if is_named or sum(map(is_number, labels[:200])) < len(labels[:200]) / 2:
        return None
    if all(x.isdigit() for x in labels) and len(set(labels)) > max(len(labels) / 2, 1):
        return None
    with errors_about("column 'A'"):
        return parse_numbers(labels, range(1, len(labels) + 1), decimal).values
