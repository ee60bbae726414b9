"""A file, data frame or dictionary as dated series by term."""

import dataclasses
import hashlib
import os
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxalm._core import InputError

from ..cells import errors_about, is_date_heading
from ..files import object_grid, read_bytes
from ..options import YieldOptions
from ..series import (
    Series,
    as_series,
    new_series,
    one_value_a_date,
)
from ..tables import Block, Column
from .layouts import Quote, across
from .quotes import Quotes, file_quotes, grid_quotes

_FOR_TABLES = YieldOptions.__annotations__.keys() - {"kind", "unit", "term_unit"}


class YieldSource(NamedTuple):
    """`fetch` gives None for a quote without any value."""

    quotes: list[Quote]
    captions: list[str]
    fetch: Callable[[Quote], Series | None]
    name: str


def yield_source(source: Any, start: Any, end: Any, options: Mapping[str, Any]) -> YieldSource:
    if isinstance(source, str | os.PathLike):
        data = read_bytes(source)
        with errors_about(str(source)):
            return _of_table(file_quotes(data, options), str(source))
    if not isinstance(source, pd.DataFrame | Mapping):
        raise InputError(
            "yields is not valid: give a file or a data frame with a column for each term, or a "
            "dictionary from terms in years to series."
        )
    names, unused = list(source.keys()), _FOR_TABLES & options.keys()
    if isinstance(source, pd.DataFrame) and (unused or any(is_date_heading(str(n)) for n in names)):
        with errors_about("DataFrame"):
            grid = object_grid(source, None)
            digest = hashlib.sha256(repr(grid.rows).encode()).hexdigest()
            table = dataclasses.replace(grid_quotes(grid, options), sha256=digest)
            return _of_table(table, "DataFrame")
    if unused:
        raise InputError(f"`{min(unused)}` does not apply to a dictionary of series: remove it.")
    if isinstance(source, Mapping) and all(isinstance(name, Real) for name in names):
        options = {"term_unit": "years", **options}
    columns = [Column(str(name), i, (), ("0",)) for i, name in enumerate(names)]
    headings = Block(lines=(), columns=columns, above=(), title="", notes=())
    quotes, _ = across(headings, columns, (), options) or ([], [])

    def fetch(quote: Quote) -> Series:
        return as_series(quote.name, source[names[quote.column.position]], start, end)

    return YieldSource(quotes, [], fetch, "yields")


def _of_table(table: Quotes, origin: str) -> YieldSource:
    if not table.dates:
        raise InputError("The table has no dates: a fit needs a curve for every month.")

    def fetch(quote: Quote) -> Series | None:
        numbers = table.numbers(quote)
        valued = np.flatnonzero(~np.isnan(numbers.values))
        if not len(valued):
            return None
        rows = [quote.rows[index] for index in valued.tolist()]
        kept, repeats = one_value_a_date(
            [table.dates[row] for row in rows],
            numbers.values[valued].tolist(),
            [table.block.lines[row] for row in rows],
            table.options.duplicates,
        )
        index = pd.DatetimeIndex(np.array(list(kept), "datetime64[ns]"), name="date")
        return new_series(
            pd.Series(list(kept.values()), index, name=quote.name).sort_index(),
            table.precision,
            [*table.notes, *numbers.notes, *repeats],
            source=origin,
            sha256=table.sha256,
            heading=table.heading([quote], numbers.values),
            unit="percent" if numbers.percent else None,
        )

    return YieldSource(table.quotes, table.captions, fetch, origin)
