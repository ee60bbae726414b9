"""Tell long tables from wide ones, and bring each to one row a date."""

import functools
import itertools

from ..cells import is_number, is_placeholder, letter, listed, parse_stamp, part_of_year, quoted
from ..files import Grid, NotHereError, cell, check_extent
from ..tables import SUMMARY, Column, one_of, rows_above, skipped_note
from .axis import Axis, find_axis
from .layout import Body, has_values, long_tables

PRECISIONS = ("day", "month", "quarter", "year")
_HEADER_DEPTH = 40


@functools.lru_cache(maxsize=3)
def find_body(grid: Grid, date_column: str | None, block: int | None) -> Body:
    """The sheet's dated table, or the one numbered `block`."""
    down = find_axis(grid.rows, date_column)
    across = None if date_column else dates_across(grid, down)
    if across:
        bodies = _wide_tables(grid, across)
    else:
        bodies = [_months_across(body) for body in long_tables(grid, down)] if down else []
    if bodies:
        return one_of(bodies, block, _finest(bodies))
    if down and down.distinct > 1:
        raise NotHereError(
            f"Column {letter(down.positions[0])} holds dates, but no numbers stand beside them."
        )
    start = next((" | ".join(row) for row in grid.rows if any(row)), "")
    where = "" if date_column is None else f" under date_column = {date_column!r}"
    raise NotHereError(
        f"No dates such as 2024-01-31, 31.01.2024, Jan 2024 or 2024 were found{where}. The table "
        f"starts {quoted(start)}. Check `date_column` and `separator`."
    )


def dates_across(grid: Grid, down: Axis | None) -> Axis | None:
    """The row of dates, if it has more of them than the column. Titles hold a date or two."""
    distinct = down.distinct if down and has_values(grid, down) else 0
    if distinct >= 3:
        return None
    top = [row[:20_000] for row in grid.rows[:_HEADER_DEPTH]]
    across = find_axis(list(itertools.zip_longest(*top, fillvalue="")))
    return across if across and across.distinct > max(distinct, 1) else None


def _finest(bodies: list[Body]) -> int | None:
    """The number of the one table with the shortest periods."""
    ranks = [min(PRECISIONS.index(s.precision) for s in b.stamps if s) for b in bodies]
    return ranks.index(min(ranks)) + 1 if ranks.count(min(ranks)) == 1 else None


def _months_across(body: Body) -> Body:
    """Years down and months or quarters across become one row a month or quarter."""
    parts = {column: part_of_year(column.name) for column in body.columns}
    months = [column for column, part in parts.items() if part and part.isdigit()]
    spread = months or [column for column, part in parts.items() if part]
    if len(spread) < 4 or any(stamp and stamp.form != "year" for stamp in body.stamps):
        return body
    labels = [column for column in body.columns if not parts[column] and not column.numeric]
    texts = [
        f"{stamp.year}-{parts[column]}" if stamp else text
        for stamp, text in zip(body.stamps, body.texts, strict=True)
        for column in spread
    ]
    values = [text for row in zip(*(c.cells for c in spread), strict=True) for text in row]
    return Body(
        lines=[line for line in body.lines for _ in spread],
        texts=texts,
        stamps=[parse_stamp(text) for text in texts],
        columns=[
            *(Column(c.name, -1, c.headings, [t for t in c.cells for _ in spread]) for c in labels),
            Column("value", -1, (), values),
        ],
        above=body.above,
        title=body.title,
        notes=(*body.notes, f"Each year continues across {listed(c.name for c in spread)}."),
    )


def _wide_tables(grid: Grid, axis: Axis) -> list[Body]:
    """Dates across a row become a stacked table: the row labels, and a column "value"."""
    dated = [position for position, stamp in enumerate(axis.stamps) if stamp]
    # A column between the dates whose heading is mistyped stays in, to be refused later.
    spread = [
        position
        for position in range(dated[0], min(dated[-1] + 2, len(axis.texts)))
        if any(map(str.isdigit, axis.texts[position])) and not SUMMARY.search(axis.texts[position])
    ]
    top = max(axis.positions)
    below = range(top + 1, len(grid.rows))
    check_extent(len(below), len(below) * len(spread))
    data = [i for i in below if _holds_data([cell(grid.rows[i], at) for at in spread])]
    if not data:
        return []
    labels = _row_labels(
        grid, axis, data, [*range(dated[0]), *range(spread[-1] + 1, len(axis.texts))]
    )
    values = [cell(grid.rows[index], position) for index in data for position in spread]
    skipped = sorted(set(below) - set(data))
    return [
        Body(
            lines=[grid.lines[index] for index in data for _ in spread],
            texts=[axis.texts[position] for position in spread] * len(data),
            stamps=[axis.stamps[position] for position in spread] * len(data),
            columns=[
                *(Column(n, -1, (), [t for t in cells for _ in spread]) for n, cells in labels),
                Column("value", -1, (), values),
            ],
            above=rows_above(grid, top + 1),
            dates_across=True,
            title=" ".join(
                text for row in grid.rows[: min(axis.positions)] for text in row if text
            ),
            notes=(
                f"Dates run across line {grid.lines[top]}.",
                *skipped_note(grid, skipped, "below the dates"),
            ),
        )
    ]


def _holds_data(cells: list[str]) -> bool:
    return any(text and (is_number(text) or is_placeholder(text)) for text in cells)


def _row_labels(
    grid: Grid, axis: Axis, data: list[int], positions: list[int]
) -> list[tuple[str, list[str]]]:
    labels = []
    for position in positions:
        name = cell(grid.rows[max(axis.positions)], position).split("\\")[0]
        cells = [cell(grid.rows[index], position) for index in data]
        if not any(cells):
            continue
        # Eurostat packs its dimensions into one field: "freq,geo" above "M,AT".
        if "," in name and all(text.count(",") == name.count(",") for text in cells):
            for i, part in enumerate(name.split(",")):
                labels.append((part, [text.split(",")[i] for text in cells]))
        labels.append((name or f"[{letter(position)}]", cells))
    return labels
