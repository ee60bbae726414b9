"""Whatever a user holds, as a `Series`, and the months that several of them share."""

import hashlib
import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from jaxalm._core import InputError

from ..cells import errors_about
from .calendar import month_ends
from .read import read_series
from .series import Series

_UNDATED = "an array without dates"
# Arrays without dates all end in this month, so that they line up. The result numbers them 1 to n.
_LAST_MONTH, _MOST_MONTHS = 2200 * 12 + 11, 6000


def as_series(field: str, data: Any, start: Any = None, end: Any = None) -> Series:
    """A series as it is; a file or pandas object as `read_series` reads it; an array as months."""
    if isinstance(data, Series):
        return data
    counts_rows = isinstance(data, pd.Series) and data.index.equals(pd.RangeIndex(len(data)))
    if isinstance(data, str | os.PathLike | pd.Series | pd.DataFrame) and not counts_rows:
        with errors_about(field):
            return read_series(data)
    try:
        values: np.ndarray = np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim != 1 or not 0 < len(values) <= _MOST_MONTHS:
        raise InputError(
            f"{field} is not valid: give what `read_series` returns, a pandas Series, or an array "
            f"of up to {_MOST_MONTHS:,} monthly numbers."
        )
    if not np.isfinite(values).all():
        first = int(np.argmin(np.isfinite(values)))
        raise InputError(f"{field}[{first}] = {values[first]} is not valid: give finite numbers.")
    if start is not None or end is not None:
        raise InputError(
            f"`start` and `end` need dates, and {field} has none. Slice the array, or date it "
            'with read_series(values, dates="1999-01").'
        )
    months = month_ends(np.arange(_LAST_MONTH + 1 - len(values), _LAST_MONTH + 1))
    return Series(
        values=pd.Series(values, months),
        name=field,
        frequency="monthly",
        notes=(),
        source=_UNDATED,
        sha256=hashlib.sha256(values.tobytes()).hexdigest(),
        precision="month",
    )


def shared_months(series: Iterable[Series], start: Any, end: Any) -> tuple[Any, Any]:
    """`start` and `end` as given, or else the months that all the series cover."""
    every = list(series)
    if len({each.source == _UNDATED for each in every}) > 1:
        raise InputError("Some series have dates and some have none: date all of them or none.")
    first = max(each.values.index[0] for each in every)
    last = min(each.values.index[-1] for each in every)
    if f"{first:%Y-%m}" > f"{last:%Y-%m}":
        names = " and ".join(repr(each.name) for each in every)
        raise InputError(f"The series {names} have no month in common.")
    return f"{first:%Y-%m}" if start is None else start, f"{last:%Y-%m}" if end is None else end


def is_dated(series: Series) -> bool:
    return series.source != _UNDATED
