"""Whatever a user holds, as a `Series`, and several series as the data of one fit."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm._core import InputError, check_choice

from .._reading import Series, errors_about, month_ends, read_series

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


def money_returns(series: Series, kind: str | None, unit: str | None, *months: Any) -> Series:
    """The money account's log return in each month from `months[0]` to `months[1]`."""
    if kind is None:
        is_return = series.kind == "return" or re.search(r"(?i)return|\brf\b", series.heading)
        kind = "return" if is_return else "rate"
    check_choice("money_rate_kind", kind, ("rate", "return"))
    try:
        if kind == "return":
            return series.monthly_log_returns(*months, kind=kind, unit=unit)
        rates = series.monthly(*months).as_fraction(unit)
        rates._check_above(-0.39, "a money rate must be above -39 %; check `unit`")
    except InputError as error:
        raise InputError(re.sub(r"`(unit|kind)`", r"`money_rate_\1`", str(error))) from None
    return rates._with(
        "Took ln(1 + rate) as the force of interest of the same month.",
        values=np.log1p(rates.values) / 12,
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


def first_returns(series: Series, kind: str | None) -> Series:
    """The series without a first month that gives no return, to find the months in common."""
    if (kind or series._settled_kind(None)[0]) == "level" or series._finer_than_monthly:
        months = series.values.index.to_period("M")
        if months[-1] > months[0]:
            return series._with(values=series.values[months > months[0]])
    return series


def dataset(variables: Mapping[str, Any], read: list[Series], **attributes: Any) -> xr.Dataset:
    """Arrays on the dates of the first of the prepared series, with the notes of them all."""
    dates = read[0].values.index
    undated = read[0].source == _UNDATED
    names: dict[str, dict[str, None]] = {}
    for series in read:
        kept = (note for note in series.notes if not (undated and note.startswith("Used ")))
        names.setdefault(" ".join(kept) or "Used as given.", {})[series.name] = None
    notes = (f"{', '.join(each)}: {text}" for text, each in names.items())
    return xr.Dataset(
        variables,
        coords={"date": np.arange(1, len(dates) + 1) if undated else dates.to_numpy()},
        attrs={"notes": "\n".join(notes)} | attributes,
    )


def is_dated(series: Series) -> bool:
    return series.source != _UNDATED
