"""Find the tables in a sheet whose dates run down a column."""

import dataclasses
from collections.abc import Sequence

from ..cells import (
    Stamp,
    is_date_heading,
    is_number,
    is_placeholder,
    letter,
    parse_stamp,
    part_of_year,
    quoted,
    sample,
)
from ..files import Grid, cell
from ..tables import SUMMARY, Block, Column, header_rows, make_columns, rows_above, skipped_note
from .axis import Axis


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Body(Block):
    """One table with a row for each date. A row whose date cannot be read has no stamp."""

    texts: Sequence[str]
    stamps: Sequence[Stamp | None]
    other_dates: tuple[Column, ...] = ()
    date_position: int = 0
    dates_across: bool = False


def long_tables(grid: Grid, axis: Axis) -> list[Body]:
    """The tables one below the other; a repeated header does not start a new one."""
    blocks: list[tuple[list[int], list[int]]] = []
    floor = 0
    for run in _runs(grid, axis):
        if any(_has_number(grid, axis, index) for index in run):
            run = _with_neighbours(grid, axis, run, floor)
            header = header_rows(grid, run[0], axis.positions, floor)
            earlier = [grid.rows[index] for index in blocks[-1][0]] if blocks else []
            repeated = blocks and all(grid.rows[index] in earlier for index in header)
            if repeated and _precision(axis, run) == _precision(axis, blocks[-1][1]):
                blocks[-1][1].extend(run)
            else:
                blocks.append((header, run))
        floor = run[-1] + 1
    floors = [0, *(run[-1] + 1 for _, run in blocks)]
    return [
        _body(grid, axis, header, run, floor, len(blocks) == 1)
        for (header, run), floor in zip(blocks, floors, strict=False)
    ]


def has_values(grid: Grid, axis: Axis) -> bool:
    return any(stamp and _has_number(grid, axis, i) for i, stamp in enumerate(axis.stamps))


def _runs(grid: Grid, axis: Axis) -> list[list[int]]:
    """Rows from one date to another with no header between them."""
    dated = [index for index, stamp in enumerate(axis.stamps) if stamp]
    if not dated:
        return []
    numeric = {
        position
        for index in sample(dated, 30)
        for position, text in enumerate(grid.rows[index])
        if position not in axis.positions and is_number(text)
    }

    def is_header(index: int) -> bool:
        if dated[0] and any(grid.rows[index]) and grid.rows[index] == grid.rows[dated[0] - 1]:
            return True
        cells = [cell(grid.rows[index], position) for position in numeric]
        words = [text for text in cells if not is_placeholder(text)]
        if is_date_heading(axis.texts[index]) and not SUMMARY.search(axis.texts[index]):
            return bool(words) and not _like_a_date(axis.texts[index])
        return bool(words) and not any(map(is_number, words))

    runs = [[dated[0]]]
    for index in dated[1:]:
        between = range(runs[-1][-1] + 1, index)
        if any(map(is_header, between)):
            runs.append([index])
        else:
            data = (i for i in between if _has_number(grid, axis, i))
            runs[-1].extend(i for i in data if not SUMMARY.search(axis.texts[i]))
            runs[-1].append(index)
    return runs


def _with_neighbours(grid: Grid, axis: Axis, run: list[int], floor: int) -> list[int]:
    """A first or last row with a mistyped date is data, and must not pass for a title or footer."""

    def mistyped(index: int) -> bool:
        inside = floor <= index < len(grid.rows) and not axis.stamps[index]
        return inside and _like_a_date(axis.texts[index]) and _has_number(grid, axis, index)

    before, after = run[0] - 1, run[-1] + 1
    undated = before > floor and is_placeholder(axis.texts[before])
    below_header = undated and is_date_heading(axis.texts[before - 1])
    # Under a heading that spans them, the numbers are headings too.
    spanned = below_header and not all(
        cell(grid.rows[before - 1], i) for i, text in enumerate(grid.rows[before]) if text
    )
    lost_date = below_header and not spanned and _has_number(grid, axis, before)
    # One undated row of numbers may be a sum; two are data.
    undated_rows = [i for i in range(after, min(after + 2, len(grid.rows))) if not axis.texts[i]]
    runs_on = sum(_has_number(grid, axis, index) for index in undated_rows) == 2
    return [before] * (mistyped(before) or lost_date) + run + [after] * (mistyped(after) or runs_on)


def _like_a_date(text: str) -> bool:
    digits, letters = sum(map(str.isdigit, text)), sum(map(str.isalpha, text))
    is_damaged = (digits >= 2 and letters <= 10) or text.startswith("#")
    return bool(part_of_year(text)) or (is_damaged and not SUMMARY.search(text))


def _has_number(grid: Grid, axis: Axis, index: int) -> bool:
    return any(is_number(t) for i, t in enumerate(grid.rows[index]) if i not in axis.positions)


def _precision(axis: Axis, run: list[int]) -> str:
    return next(stamp.precision for index in run if (stamp := axis.stamps[index]))


def _body(
    grid: Grid, axis: Axis, header: list[int], run: list[int], floor: int, alone: bool
) -> Body:
    columns = make_columns(grid, header, run, axis.positions)
    used = " and ".join(_described(c) for c in columns if c.position in axis.positions)
    notes = [
        f"Dates are in column {used}, lines {grid.lines[run[0]]} to {grid.lines[run[-1]]}.",
        *axis.notes,
    ]
    inside = set(run)
    notes += skipped_note(
        grid, [i for i in range(run[0], run[-1]) if i not in inside], "in between"
    )
    if alone:
        notes += skipped_note(grid, range(run[-1] + 1, len(grid.rows)), "below the table")
    titles = [grid.rows[i][0] for i in header if not any(grid.rows[i][1:])]
    return Body(
        lines=[grid.lines[index] for index in run],
        texts=[axis.texts[index] for index in run],
        stamps=[axis.stamps[index] for index in run],
        columns=[
            _filled_down(column) if column.position < axis.positions[0] else column
            for column in columns
            if column.position not in axis.positions
        ],
        above=rows_above(grid, run[0], floor),
        title=" ".join(titles),
        notes=tuple(notes),
        other_dates=tuple(
            column
            for column in columns
            if column.position in axis.rivals and _disagrees(column, axis, run)
        ),
        date_position=axis.positions[0],
    )


def _disagrees(column: Column, axis: Axis, run: list[int]) -> bool:
    """Whether a second column of dates says something else, and not just the same another way."""
    if column.position in axis.positions:
        return False
    for text, index in zip(column.cells, run, strict=True):
        theirs, ours = parse_stamp(text), axis.stamps[index]
        if not (theirs and ours):
            continue
        monthly = {theirs.form, ours.form} <= {"day", "month"}
        if theirs.form == ours.form and theirs[:4] != ours[:4]:
            return True
        if (theirs.year - ours.year) % 100 or (monthly and theirs.month != ours.month):
            return True
    return False


def _described(column: Column) -> str:
    return letter(column.position) if column.name.startswith("[") else quoted(column.name, 40)


def _filled_down(column: Column) -> Column:
    """A label left of the dates is often written only on the first row of its group."""
    if column.numeric:
        return column
    cells, last = [], ""
    for text in column.cells:
        last = text or last
        cells.append(last)
    return dataclasses.replace(column, cells=cells)
