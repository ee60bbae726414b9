"""Where a table keeps its terms or Svensson parameters: across the top, or down a column."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from jaxalm._core import InputError

from ..cells import (
    SVENSSON,
    Term,
    fold,
    in_years,
    is_placeholder,
    is_term_heading,
    listed,
    parse_parameter,
    parse_term,
    quoted,
    sample,
    unit_named,
)
from ..files import NotHereError, cell
from ..tables import Block, Column, named_column, only_candidate

# Alone, these head dates more often than terms.
_PERIODS = {"year", "month", "week", "day", "jahr", "monat", "woche", "tag"}
_Key = Term | str


@dataclasses.dataclass(frozen=True, eq=False)
class Quote:
    """The cells for one term in years, or for one Svensson parameter.

    `evidence` is the text that may say what kind of rate it is, the nearest first.
    """

    key: Any
    name: str
    column: Column
    rows: Sequence[int]
    evidence: tuple[str, ...]

    @property
    def is_parameter(self) -> bool:
        return isinstance(self.key, str)

    @property
    def title(self) -> str:
        return self.key if self.is_parameter else f"the {self.key:g}-year rate"


def find_quotes(
    block: Block, columns: Sequence[Column], rows: Sequence[int], options: Mapping[str, Any]
) -> tuple[list[Quote], list[str]]:
    """What these columns hold in these rows, and notes on the layout."""
    if "term_column" in options:
        terms = named_column(columns, options["term_column"], "term_column")
        return _down(block, columns, rows, terms, options)
    certain, possible = _term_columns(columns, rows)
    if not certain and (found := across(block, columns, rows, options)):
        return found
    if not certain and len(possible) != 1:
        raise NotHereError(
            f"The terms were not found among the columns {listed(c.name for c in columns)}. "
            'Set `term_column`, or head the columns like "6M" and "10Y", or like Svensson\'s '
            f"parameters: {', '.join(SVENSSON)}."
        )
    return _down(block, columns, rows, (certain or possible)[0], options)


def _keys(texts: Iterable[str]) -> dict[str, _Key]:
    """The terms and parameters among the texts. A lone B1 or T2 is no parameter."""
    parameters = {text: parse_parameter(text) for text in texts}
    are_svensson = len(set(parameters.values()) - {None}) >= 3
    keys = {text: (are_svensson and name) or parse_term(text) for text, name in parameters.items()}
    return {text: key for text, key in keys.items() if key}


def _is_explicit(key: _Key) -> bool:
    return isinstance(key, str) or key.unit is not None


def _heads_terms(text: str) -> bool:
    return is_term_heading(text) and fold(text) not in _PERIODS


def _term_columns(
    columns: Sequence[Column], rows: Sequence[int]
) -> tuple[list[Column], list[Column]]:
    """The columns that certainly hold the terms, the shortest text first, and those that may."""
    explicit, headed, possible = [], [], []
    for column in columns if len(columns) > 1 else ():
        probe = sample(rows, 3000) if column.position < 0 or not column.numeric else rows[:300]
        texts = {column.cells[row] for row in probe} - {""}
        keys = _keys(texts).values()
        is_svensson = any(isinstance(key, str) for key in keys)
        if not is_svensson and 2 * len(keys) < max(len(texts), 1):
            continue
        # 69.17M is a volume.
        spelt = sum(map(_is_explicit, keys)) > (len(texts) / 2 if column.numeric else 0)
        if spelt and len(set(keys)) > 1 and not column.name.casefold().startswith("vol"):
            explicit.append((max(map(len, texts)), column))
        elif any(map(_heads_terms, (column.name, *column.headings[-1:]))):
            headed.append(column)
        elif is_term_heading(column.name) or (column is columns[0] and _is_margin(column, texts)):
            possible.append(column)
    certain = [column for _, column in sorted(explicit, key=lambda pair: pair[0])]
    return certain or (headed if len(headed) == 1 else []), headed or possible


def _is_margin(column: Column, texts: set[str]) -> bool:
    """Without a heading, or counting the years below the labels of several header rows."""
    counts = all(str(year) in texts for year in range(1, 6))
    return column.name.startswith("[") or (counts and len(column.headings) > 1)


def across(
    block: Block, columns: Sequence[Column], rows: Sequence[int], options: Mapping[str, Any]
) -> tuple[list[Quote], list[str]] | None:
    """The quotes, if the terms or parameters head the columns. `column` picks among groups."""
    filled = [c for c in columns if c.numeric or (len(c.name) < 12 and not _is_empty(c))]
    if "column" in options:
        wanted = fold(str(options["column"]))
        filled = [c for c in filled if any(wanted in fold(t) for t in (*c.headings, *c.groups))]
    first = min((column.position for column in filled), default=0)
    candidates = [("", {column: column.name for column in filled})]
    for row in block.above:
        corner = " ".join(filter(None, row[: max(first, 0)]))
        texts = {column: cell(row, column.position) for column in filled if column.position >= 0}
        if _heads_terms(corner) or any(map(_is_explicit, _keys(texts.values()).values())):
            candidates.append((corner * _heads_terms(corner), texts))
    corner, texts = max(candidates, key=lambda candidate: _rank(*candidate))
    by_text = _keys(texts.values())
    keys = {column: by_text[text] for column, text in texts.items() if text in by_text}
    if len(set(keys.values())) < 2:
        return None
    spanning = [text for row in block.above for text in row if _heads_terms(text)]
    named = unit_named(corner) or unit_named(" ".join(spanning))
    years, notes = _in_years(list(keys.values()), named, options)
    quotes = [
        Quote(key, column.name, column, rows, (column.name, *column.headings, *column.groups))
        for column, key in zip(keys, years, strict=True)
    ]
    if others := [c.name for c in filled if c.numeric and c not in keys]:
        notes.append(f"Left out {listed(others, 5)}: no term or parameter heads them.")
    return quotes, ["The terms or parameters head the columns.", *notes]


def _is_empty(column: Column) -> bool:
    return bool(column.cells) and all(map(is_placeholder, set(column.cells)))


def _rank(corner: str, texts: dict[Column, str]) -> tuple:
    """What speaks for a header row as that of the terms. Some files have one for each unit."""
    keys = set(_keys(texts.values()).values())
    unit = unit_named(corner)
    return len(keys) > 1, bool(unit) or any(map(_is_explicit, keys)), len(keys), unit == "months"


def _in_years(
    keys: list[_Key], named: str | None, options: Mapping[str, Any]
) -> tuple[list[Any], list[str]]:
    terms = [key for key in keys if isinstance(key, Term)]
    years, notes = in_years(terms, named, options.get("term_unit"))
    by_term = dict(zip(terms, years, strict=True))
    return [key if isinstance(key, str) else by_term[key] for key in keys], notes


def _down(
    block: Block,
    columns: Sequence[Column],
    rows: Sequence[int],
    terms: Column,
    options: Mapping[str, Any],
) -> tuple[list[Quote], list[str]]:
    others = [column for column in columns if column is not terms]
    if "column" in options:
        values = named_column(others, options["column"], "column")
    else:
        values = only_candidate(others, rows)
    groups = defaultdict(list)
    for row in rows:
        groups[terms.cells[row]].append(row)
    keys = _keys(groups)
    if not any(isinstance(key, str) for key in keys.values()):
        for text in (text for text in groups if text not in keys):
            raise InputError(
                f"{quoted(text)} in line {block.lines[groups[text][0]]} is not a term: write one "
                'like 10, "6M" or "10Y", or remove the row.'
            )
    years, notes = _in_years(
        list(keys.values()), unit_named(" ".join((terms.name, *terms.headings[-1:]))), options
    )
    labels = [column for column in block.columns if not column.numeric and column is not terms]
    quotes = []
    for text, key in zip(keys, years, strict=True):
        own = " | ".join(column.cells[groups[text][0]] for column in labels)
        evidence = (values.name, *values.headings, *values.groups, text, own)
        quotes.append(Quote(key, text, values, groups[text], evidence))
    return quotes, [f"Read the column {quoted(values.name)}, by {quoted(terms.name)}.", *notes]
