"""Choose one series from a table: its column, its rows, and one value for each date."""

import datetime
from collections import defaultdict
from collections.abc import Mapping, Sequence

from jaxalm._core import InputError

from ..cells import counted, fold, is_placeholder, letter, listed, quoted
from ..tables import Column, filters_of, find_column, only_candidate, passing_rows, unknown
from .layout import Body


def select(
    body: Body, column: str | None, where: Mapping[str, object] | None
) -> tuple[Column, list[int], dict[Column, str]]:
    """The column of values, the rows that pass the filter, and the filter as it was understood."""
    filters = filters_of(body, where)
    chosen = None if column is None else find_column(body.columns, column, "column")
    if column is not None and chosen is None:
        filters[_labelled(body, column)] = column
    rows = passing_rows(body, filters)
    chosen = chosen or only_candidate([c for c in body.columns if c not in filters], rows)
    check_own_dates(body, chosen)
    return chosen, rows, filters


def check_own_dates(body: Body, chosen: Column) -> None:
    for other in body.other_dates:
        # Series pasted side by side each have their dates to their left.
        if body.date_position > 0 or other.position <= chosen.position:
            raise InputError(
                f"Columns {letter(body.date_position)} and {letter(other.position)} hold "
                f"different dates. Set `date_column` to the one for {quoted(chosen.name)}."
            )


def _labelled(body: Body, wanted: str) -> Column:
    """In a stacked or wide table, a series is named by a label in its rows."""
    labels = [column for column in body.columns if not column.numeric]
    for column in labels:
        if fold(wanted) in map(fold, set(column.cells)):
            return column
    names = [column.name for column in body.columns if column.numeric]
    if names == ["value"]:
        names += dict.fromkeys(t for c in labels if len(set(c.cells)) > 1 for t in c.cells)
    raise unknown("column", wanted, names, "Choose from")


def check_one_series(
    body: Body, chosen: Column, rows: list[int], dates: Sequence[datetime.date]
) -> None:
    """Refuse rows that stack several series, even if these happen to agree or not to overlap."""
    by_date = defaultdict(list)
    for row, date in zip(rows, dates, strict=True):
        by_date[date].append(row)
    groups = [group for group in by_date.values() if len(group) > 1]
    # A few repeated dates are corrections; a stacked table repeats them throughout.
    if len(groups) < min(len(by_date) / 2, 6):
        return
    valued = [row for row in rows if not is_placeholder(chosen.cells[row])]
    choices = []
    for column in body.columns:
        if column is chosen or (column.numeric and not all(map(_is_code, set(column.cells)))):
            continue
        labels = list(dict.fromkeys(column.cells[row] for row in valued))
        splits = sum(len({column.cells[row] for row in group}) > 1 for group in groups)
        if 1 < len(labels) <= max(map(len, groups)) * 2 and splits >= len(groups) / 2:
            choices.append((column.name, labels))
    if choices:
        choices.sort(key=lambda choice: "" in choice[1])
        name, labels = choices[0]
        described = "; ".join(f"{quoted(n)} ({listed(texts, 8)})" for n, texts in choices[:4])
        raise InputError(
            f"The rows hold several series, told apart by {described}. Set `where` to pick one: "
            f'where = {{ "{name}" = "{labels[0]}" }} in a study, --where "{name}={labels[0]}" on '
            "the command line."
        )


def _is_code(text: str) -> bool:
    return len(text) < 9 and (text.isdigit() or not text or text[-2:] in (".5", ",5", "25"))


def one_value_a_date(
    dates: Sequence[datetime.date], values: Sequence[float], lines: Sequence[int], keep: str | None
) -> tuple[dict[datetime.date, float], list[str]]:
    """Drop exact repeats; different values for one date need `keep`."""
    kept: dict[datetime.date, float] = {}
    first_lines: dict[datetime.date, int] = {}
    for date, value, line in zip(dates, values, lines, strict=True):
        first_lines.setdefault(date, line)
        if keep is None and kept.get(date, value) != value:
            raise InputError(
                f"The date {date} has two values: {kept[date]} in line {first_lines[date]} and "
                f'{value} in line {line}. Set `duplicates` to "first" or "last", or `where` if '
                "they belong to different series."
            )
        if keep != "first" or date not in kept:
            kept[date] = value
    dropped = counted(len(dates) - len(kept), "row")
    how = f"keeping the {keep} of each" if keep else "with the same value"
    return kept, [f"Dropped {dropped} repeating a date, {how}."] * (len(kept) < len(dates))
