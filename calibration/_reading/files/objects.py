"""pandas and NumPy objects as grids, so that they get the same checks as files."""

from typing import Any

import numpy as np
import pandas as pd

from jaxalm._core import InputError

from ..cells import as_cell, parse_stamp
from .grid import Grid, check_extent

_STEPS = {"month": "M", "quarter": "Q", "year": "Y"}


def object_grid(source: Any, dates: Any) -> Grid:
    """A header and one row for each observation, with the index or `dates` in front."""
    frame = _frame(source)
    check_extent(len(frame), frame.size)
    if dates is not None:
        frame = frame.set_axis(_index(dates, len(frame)))
    elif not isinstance(source, pd.Series | pd.DataFrame):
        raise InputError('An array needs `dates`: one for each value, or the first ("1999-01").')
    index = frame.index.to_frame(index=False)
    counts_rows = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    if counts_rows and not (len(frame) and frame.index.min() >= 1700):
        index = index.iloc[:, :0]
    names = [name if isinstance(name, str) else "date" for name in index.columns]
    names += [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    columns = [_cells(part.iloc[:, i]) for part in (index, frame) for i in range(part.shape[1])]
    rows = [names, *map(list, zip(*columns, strict=True))]
    return Grid(rows, range(len(rows)))


def _frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, pd.Series):
        return source.to_frame("value" if source.name is None else source.name)
    try:
        array: np.ndarray = np.ma.filled(np.ma.asarray(source, dtype=float), np.nan)
    except (TypeError, ValueError):
        array = np.empty(())
    if array.ndim not in (1, 2) or np.iscomplexobj(source):
        raise InputError(
            "The source must be a path, a pandas Series or DataFrame, or an array of numbers "
            "with one or two axes."
        )
    return pd.DataFrame({"value": array} if array.ndim == 1 else array)


def _index(dates: Any, count: int) -> pd.Index:
    if isinstance(dates, str):
        stamp = parse_stamp(dates)
        if stamp and stamp.form in _STEPS and stamp.year >= 100:
            first = pd.Period(f"{stamp.year}-{stamp.month:02d}", _STEPS[stamp.form])
            return pd.period_range(first, periods=count, name="date")
    elif np.ndim(dates) == 1 and len(dates) == count:
        return pd.Index(dates, name="date")
    shown = repr(dates) if np.ndim(dates) == 0 else f"{len(dates)} dates"
    raise InputError(
        f"dates = {shown} is not valid: give {count} dates, or the first month, quarter or year "
        '("1999-01", "1999-Q1", "1999").'
    )


def _cells(values: pd.Series) -> list[str]:
    if isinstance(values.dtype, pd.PeriodDtype) and values.dtype.name.startswith("period[W"):
        values = values.dt.end_time
    missing = values.isna().tolist()
    return ["" if gap else as_cell(v) for v, gap in zip(values.tolist(), missing, strict=True)]
