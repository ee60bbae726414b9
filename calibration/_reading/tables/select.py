"""Choose a table's columns and rows as the options name them, and read their numbers."""

from collections.abc import Iterable, Mapping, Sequence

from jaxalm._core import InputError, suggestion

from ..cells import Numbers, as_cell, decimal_mark, fold, listed, parse_numbers, quoted, sample
from ..files import NotHereError
from .blocks import Block
from .columns import Column, find_column


def unknown(field: str, wanted: object, names: list[str], lead: str) -> NotHereError:
    containing = [name for name in names if fold(str(wanted)) in fold(name)]
    hint = suggestion(str(wanted), names[:2000])
    hint = f" Did you mean {containing[0]!r}?" if containing else hint
    return NotHereError(f"{field} = {wanted!r} was not found.{hint} {lead} {listed(names, 30)}.")


def named_column(columns: Sequence[Column], wanted: object, field: str) -> Column:
    """The column that the option `field` names."""
    found = find_column(columns, str(wanted), field)
    if found is None:
        raise unknown(field, wanted, [column.name for column in columns], "The columns are")
    return found


def only_candidate(columns: Sequence[Column], rows: Sequence[int], field: str = "column") -> Column:
    """The one column of values."""
    numeric = [column for column in columns if column.numeric]
    if not numeric:
        raise NotHereError("No column of values holds numbers. Check `separator`.")
    # Statistical offices put numeric codes beside the one column of observations.
    for column in numeric:
        others = (c for c in numeric if c is not column and "code" not in c.name.casefold())
        constant = all(len({c.cells[row] for row in rows}) == 1 for c in others)
        if (
            column.name == "OBS_VALUE"
            or (column.position < 0 and column.name == "value")
            or (fold(column.name) in ("value", "wert") and constant)
        ):
            return column
    if len(numeric) > 1:
        raise InputError(
            f"Several columns hold numbers: {listed((c.name for c in numeric), 30)}. "
            f"Set `{field}` to one of them."
        )
    return numeric[0]


def filters_of(block: Block, where: Mapping[str, object] | None) -> dict[Column, str]:
    pairs = (where or {}).items()
    return {named_column(block.columns, name, "where"): as_cell(value) for name, value in pairs}


def passing_rows(block: Block, filters: Mapping[Column, str]) -> list[int]:
    rows = list(range(len(block.lines)))
    for label, text in filters.items():
        held = list(dict.fromkeys(label.cells[row] for row in rows))
        passing = {text} & set(held) or {x for x in held if _plain(x) == _plain(text)}
        if not passing:
            raise unknown(f"where: {label.name}", text, held, "The rows hold")
        rows = [row for row in rows if label.cells[row] in passing]
    return rows


def _plain(text: str) -> str | float:
    try:
        return float(text.replace(",", ".")) if text[-1:].isdigit() else fold(text)
    except ValueError:
        return fold(text)


def filter_notes(filters: Mapping[Column, str]) -> Iterable[str]:
    return (f"Kept the rows where {quoted(c.name)} is {quoted(x)}." for c, x in filters.items())


def numbers_of(
    block: Block,
    column: Column,
    rows: Sequence[int],
    decimal: str | None,
    separator: str | None,
    *,
    are_small: bool = False,
) -> Numbers:
    """The column's numbers in these rows. Those that `are_small` have no thousands marks."""
    cells, lines = [column.cells[row] for row in rows], [block.lines[row] for row in rows]
    others = (text for other in block.columns if other.numeric for text in sample(other.cells))
    mark = decimal or decimal_mark(cells, lines, others, separator, are_small=are_small)
    return parse_numbers(cells, lines, mark)
