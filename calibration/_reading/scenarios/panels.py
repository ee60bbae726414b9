"""From a table's cells to series with a row for each path and a column for each date."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxalm._core import InputError

from ..cells import listed, quoted
from ..options import Options
from ..tables import SUMMARY, Block, Column, filters_of, named_column, passing_rows
from .dates import Axis, is_path_heading, is_time_heading, path_axis, time_axis
from .keys import Wanted
from .sheets import Cells, Labels, Sheet


@dataclasses.dataclass(frozen=True, eq=False)
class Panel:
    """One series as its file has it.

    Attributes:
        name: How messages call it.
        paths: The file's labels of the paths, if it has any.
        dates: How messages call each column, such as "Timestep 3".
        times: The file's labels of the dates, in a long table.
    """

    values: np.ndarray
    name: str
    heading: str
    has_percent_signs: bool
    paths: Sequence[str] | None
    dates: Sequence[str]
    times: Sequence[str] | None = None
    steps_per_year: int | None = None

    def place(self, path: int, date: int) -> str:
        return f"path {path + 1 if self.paths is None else self.paths[path]}, {self.dates[date]}"

    def part(self, dates: slice) -> "Panel":
        return dataclasses.replace(self, values=self.values[:, dates], dates=self.dates[dates])


def long_panels(sheet: Sheet, series: Sequence[Wanted], steps_per_year: int | None) -> list[Panel]:
    """Series that stand in one table, with a row for each path and date."""
    first = series[0]
    path, time = key_columns(sheet, first.path_column, first.time_column)
    if path is time:
        raise InputError(f"path_column and time_column are both {quoted(path.name)}.")
    columns = [named_column(sheet.columns, x.column, f"{x.field}.column") for x in series]
    filters = [filters_of(_block(sheet.columns), x.options.where) for x in series]
    keys = list(dict.fromkeys([path, time, *(column for each in filters for column in each)]))
    for wanted, column in zip(series, columns, strict=True):
        if column in keys:
            raise InputError(f"{wanted.field}.column = {column.name!r} holds labels, not a series.")
    cells, panels = sheet.read(keys, list(dict.fromkeys(columns))), []
    layouts: dict[tuple[object, ...], tuple[np.ndarray, Axis, Axis]] = {}
    for column, where in zip(columns, filters, strict=True):
        if (kept := tuple(where.items())) not in layouts:
            rows = _rows(cells, path, time, where)
            paths, path_ranks = _axis(cells.keys[path.position], rows, path_axis)
            times, time_ranks = _axis(
                cells.keys[time.position],
                rows,
                lambda texts: time_axis(texts, time.name, steps_per_year, first.options.day_first),
            )
            order = _order(path_ranks, time_ranks, paths.labels, times.labels, time.name)
            layouts[kept] = rows[order], paths, times
        rows, paths, times = layouts[kept]
        panel = Panel(
            cells.values[column.position][rows],
            f"column {quoted(column.name)}",
            " ".join(column.headings),
            column.position in cells.percent,
            paths.labels,
            [f"{time.name} {label}" for label in times.labels],
            times.labels,
            times.steps_per_year,
        )
        panels.append(panel)
    return panels


def column_panels(sheet: Sheet, names: Sequence[str], options: Mapping[str, Any]) -> list[Panel]:
    """These columns of a long table, whatever they mean."""
    keys = {name: options.get(name) for name in ("path_column", "time_column")}
    layout = Options.among(options)
    series = [Wanted(role=x, field=x, file=None, options=layout, column=x, **keys) for x in names]
    return long_panels(sheet, series, options.get("steps_per_year"))


def key_columns(sheet: Sheet, path: str | None, time: str | None) -> tuple[Column, Column]:
    """The columns of paths and of times: those with these names, or else with usual ones."""
    return (
        _key(sheet, path, "path_column", is_path_heading),
        _key(sheet, time, "time_column", is_time_heading),
    )


def _key(sheet: Sheet, given: str | None, field: str, is_like: Callable[[str], bool]) -> Column:
    if given is not None:
        return named_column(sheet.columns, given, field)
    likely = [column for column in sheet.columns if is_like(column.name)]
    if len(likely) != 1:
        names = listed(column.name for column in likely or sheet.columns)
        raise InputError(f"{field} is missing, and the headings do not settle it: {names}.")
    return likely[0]


def _block(columns: Sequence[Column], rows: int = 0) -> Block:
    return Block(lines=range(rows), columns=columns, above=(), title="", notes=())


def _rows(cells: Cells, path: Column, time: Column, where: Mapping[Column, str]) -> np.ndarray:
    """Those that pass the filters, without empty rows and those of means or totals."""
    paths, times = cells.keys[path.position], cells.keys[time.position]
    has_path, has_time = (_holds(labels, bool) for labels in (paths, times))
    passes = (has_path | has_time) & ~_holds(paths, is_summary) & ~_holds(times, is_summary)
    for column, text in where.items():
        codes, texts = cells.keys[column.position]
        distinct = dataclasses.replace(column, cells=texts)
        passes &= np.isin(codes, passing_rows(_block([distinct], len(texts)), {distinct: text}))
    if not passes.any():
        raise InputError(
            "No row holds data" + " and passes `where`." * bool(where) + "." * (not where)
        )
    for row in np.flatnonzero(passes & (has_path != has_time))[:1]:
        given, lacking = (path, time) if has_path[row] else (time, path)
        codes, texts = cells.keys[given.position]
        raise InputError(
            f"A row with {given.name} {texts[codes[row]]} has no {quoted(lacking.name)}. "
            "Fill it in."
        )
    return np.flatnonzero(passes)


def is_summary(text: str) -> bool:
    return not text[-1:].isdigit() and bool(SUMMARY.search(text))


def _holds(labels: Labels, test: Callable[[str], bool]) -> np.ndarray:
    return np.array([test(text) for text in labels.texts], bool)[labels.codes]


def _axis(
    labels: Labels, rows: np.ndarray, arrange: Callable[[list[str]], Axis]
) -> tuple[Axis, np.ndarray]:
    """The axis of the labels in these rows, and each row's position on it."""
    codes = labels.codes[rows]
    used, ranks = np.flatnonzero(np.bincount(codes)), np.zeros(len(labels.texts), np.int64)
    axis = arrange([labels.texts[code] for code in used])
    ranks[used] = axis.ranks
    return axis, ranks[codes]


def _order(
    paths: np.ndarray, times: np.ndarray, names: list[str], dates: list[str], heading: str
) -> np.ndarray:
    """The row of each path and date. There must be exactly one."""
    counts, slots = np.bincount(paths), paths * len(dates) + times
    order = np.full(len(slots), -1)
    if (counts == len(dates)).all():
        order[slots] = np.arange(len(slots))
        if (order >= 0).all():
            return order.reshape(len(names), len(dates))
    slots = np.sort(slots)
    for slot in slots[1:][np.diff(slots) == 0][:1]:
        path, date = divmod(slot, len(dates))
        raise InputError(
            f"Path {names[path]} has several rows for {heading} {dates[date]}. Remove the "
            "repeats, or set `where` if they belong to different series."
        )
    short = np.flatnonzero(counts < len(dates))
    date = np.setdiff1d(np.arange(len(dates)), times[paths == short[0]])[0]
    having = paths[times == date]
    raise InputError(
        f"Path {names[short[0]]} has no row for {heading} {dates[date]}, which path "
        f"{names[having.min()]} has; {len(short):,} of {len(names):,} paths lack a date. Give "
        "every path the same dates."
    )
