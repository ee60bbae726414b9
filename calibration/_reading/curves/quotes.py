"""A sheet of rates by term, and by date if it has dates: what a curve and a history start from."""

import dataclasses
import datetime
import hashlib
import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxalm._core import InputError, check_choice

from ..cells import (
    PER_YEAR,
    UNITS,
    Numbers,
    is_number,
    is_term_heading,
    listed,
    parse_parameter,
    parse_stamp,
    parse_term,
    quoted,
    sample,
)
from ..files import Grid, NotHereError, from_sheet
from ..options import Options, given_options
from ..series import Body, check_own_dates, dated_rows, find_body
from ..tables import Block, Signs, filter_notes, filters_of, find_block, numbers_of, passing_rows
from .layouts import Quote, find_quotes
from .zero_rates import COMPOUNDINGS, RATE_KINDS

_CHOICES = {"compounding": COMPOUNDINGS, "kind": RATE_KINDS, "unit": UNITS, "term_unit": PER_YEAR}


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Quotes:
    """`dates` has the date of each row, and is empty for a table without dates."""

    grid: Grid
    block: Block
    quotes: list[Quote]
    dates: dict[int, datetime.date]
    precision: str
    notes: list[str]
    options: Options
    sha256: str = ""
    _numbers: dict[Quote, Numbers] = dataclasses.field(default_factory=dict, init=False)

    @property
    def captions(self) -> list[str]:
        return [*self.block.captions, self.grid.sheet]

    def numbers(self, quote: Quote) -> Numbers:
        """The value in each of the quote's rows. Of a hundred columns, few may be needed."""
        if quote not in self._numbers:
            marks = (self.options.decimal, self.grid.separator)
            self._numbers[quote] = numbers_of(
                self.block, quote.column, quote.rows, *marks, are_small=True
            )
        return self._numbers[quote]

    def heading(self, quotes: Sequence[Quote], values: np.ndarray) -> str:
        """The text that may state the unit. A title's "%" may stand above cells like 0.02."""
        texts = [text for quote in quotes for text in quote.evidence]
        if np.nanmax(np.abs(values)) > 0.2:
            texts += self.block.captions
        return " | ".join(dict.fromkeys(filter(None, texts)))

    def check_one_curve(self, quotes: Sequence[Quote], date: datetime.date | None) -> None:
        """Refuse stacked curves even if they share no term. A stretch of terms may have a label."""
        cells = [(q.key, row) for q in quotes for row in q.rows if self.dates.get(row) == date]
        for column in self.block.columns:
            if column.numeric or any(quote.is_parameter for quote in quotes):
                continue
            terms: dict[str, list[float]] = {}
            for term, row in cells:
                terms.setdefault(column.cells[row], []).append(term)
            spans = sorted((min(x), max(x)) for label, x in terms.items() if label and np.ptp(x))
            if any(first[1] > second[0] for first, second in itertools.pairwise(spans)):
                raise InputError(
                    f"The rows hold several curves, told apart by {quoted(column.name)} "
                    f"({listed(terms)}). Set `where` to pick one."
                )


def checked_options(options: Mapping[str, Any], valid: type) -> dict[str, Any]:
    given = given_options(options, valid, "compounding")
    for name in _CHOICES.keys() & given.keys():
        check_choice(name, given[name], _CHOICES[name])
    return given


def file_quotes(data: bytes, options: Mapping[str, Any]) -> Quotes:
    quotes = from_sheet(data, Options.among(options), lambda grid: grid_quotes(grid, options))
    return dataclasses.replace(quotes, sha256=hashlib.sha256(data).hexdigest())


def grid_quotes(grid: Grid, options: Mapping[str, Any]) -> Quotes:
    try:
        body = find_body(grid, options.get("date_column"), options.get("block"))
    except NotHereError:
        if "date_column" in options:
            raise
        body = None
    # Where dates head the columns, `column` may name one of them.
    if body and not (body.dates_across and parse_stamp(str(options.get("column", "")))):
        try:
            return _quotes(grid, body, options)
        except NotHereError:
            # A title may have a date and a number, and so pass for a short table.
            if len(body.lines) > 2 and not body.dates_across:
                raise
    return _quotes(grid, find_block(grid, options.get("block"), _signs(grid)), options)


def _quotes(grid: Grid, block: Block, options: Mapping[str, Any]) -> Quotes:
    layout = Options.among(options)
    filters = filters_of(block, layout.where)
    columns = [column for column in block.columns if column not in filters]
    rows, precision, dates = passing_rows(block, filters), "day", {}
    notes = [*grid.notes, *block.notes, *filter_notes(filters)]
    if isinstance(block, Body):
        numeric = [column for column in columns if column.numeric]
        rows, precision, days = dated_rows(block, numeric, rows, layout, notes)
        dates = dict(zip(rows, days, strict=True))
    quotes, found = find_quotes(block, columns, rows, options)
    if isinstance(block, Body):
        for quote in quotes:
            check_own_dates(block, quote.column)
    return Quotes(
        grid=grid,
        block=block,
        quotes=quotes,
        dates=dates,
        precision=precision,
        notes=[*notes, *found],
        options=layout,
    )


def _is_spelt_out(text: str) -> bool:
    term = parse_term(text)
    return bool(term.unit if term else parse_parameter(text))


def _is_rate(text: str) -> bool:
    """6M is a term here, and not six million."""
    return is_number(text) and not _is_spelt_out(text)


def _signs(grid: Grid) -> Signs:
    """A term such as 6M starts a row only if others stand below it. Otherwise it is a heading."""
    rows = [row[:50] for row in sample(grid.rows) if any(map(_is_rate, row))]
    spelt = Counter(i for row in rows for i, text in enumerate(row) if _is_spelt_out(text))
    if max(spelt.values(), default=0) > 1:
        return Signs(lambda text: is_number(text) or _is_spelt_out(text), is_term_heading, _is_rate)
    return Signs(_is_rate, is_term_heading, _is_rate)
