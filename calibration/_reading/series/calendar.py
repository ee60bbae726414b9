"""Frequencies, windows and gaps of a dated series."""

import re

import numpy as np
import pandas as pd

from jaxalm._core import InputError

_LONGEST_STEP_DAYS = {"daily": 4, "weekly": 20, "monthly": 70, "quarterly": 200}
MONTHS_PER_STEP = {"monthly": 1, "quarterly": 3, "yearly": 12}
# Longer than any run of holidays, so the month's last value is then not a month-end value.
_STALE_DAYS = 14


def frequency_of(dates: pd.DatetimeIndex, precision: str) -> str:
    """The frequency from the typical step, so that holidays and gaps do not change it."""
    if len(dates) < 2:
        return {"day": "daily", "month": "monthly", "quarter": "quarterly"}.get(precision, "yearly")
    steps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    step = np.quantile(steps, 0.5, method="lower")
    return next((name for name, most in _LONGEST_STEP_DAYS.items() if step <= most), "yearly")


def month_numbers(dates: pd.DatetimeIndex) -> np.ndarray:
    """Months since January of the year 0."""
    return np.asarray(dates.year * 12 + dates.month - 1)


def month_name(number: int) -> str:
    return f"{number // 12:04d}-{number % 12 + 1:02d}"


def month_ends(numbers: np.ndarray) -> pd.DatetimeIndex:
    following = (numbers + 1 - 1970 * 12).astype("datetime64[M]").astype("datetime64[D]")
    ends = following - np.timedelta64(1, "D")
    return pd.DatetimeIndex(ends.astype("datetime64[ns]"), name="date")


def parse_month(field: str, value: object) -> int:
    """The number of a month given as "YYYY-MM". A day after it is ignored."""
    match = re.fullmatch(r"([0-9]{4})-(0?[1-9]|1[0-2])(-[0-3][0-9]( 00:00:00)?)?", str(value))
    if not match:
        raise InputError(f'{field} = {value!r} is not a month: write it as "1999-01".')
    return int(match[1]) * 12 + int(match[2]) - 1


def window_bounds(months: np.ndarray, start: object, end: object, step: int) -> tuple[int, int]:
    """The first and last month asked for, which must lie within the data."""
    first = int(months[0]) if start is None else parse_month("start", start)
    last = int(months[-1]) if end is None else parse_month("end", end)
    for field, value, month in (("start", start, first), ("end", end, last)):
        if not months[0] - step < month < months[-1] + step:
            raise InputError(
                f"{field} = {value!r} lies outside the data, which run from "
                f"{month_name(months[0])} to {month_name(months[-1])}."
            )
    if first > last:
        raise InputError(f"start = {start!r} is after end = {end!r}.")
    return first, last


def check_no_gap(months: np.ndarray, first: int, last: int, step: int) -> None:
    """Refuse a window in which a month, quarter or year has no observation."""
    anchor = int(months[0])
    due = np.arange(first + (anchor - first) % step, last + 1, step)
    missing = due[~np.isin(due // step, months // step)]
    if len(missing):
        listed = ", ".join(month_name(month) for month in missing[:4])
        more = f" and {len(missing) - 4} more" if len(missing) > 4 else ""
        raise InputError(
            f"There is a gap: no value for {listed}{more}. Nothing is interpolated: fill it in "
            "the data, or set `start` and `end` to a window without it."
        )


def check_month_ends(last_days: pd.DatetimeIndex) -> None:
    """Refuse daily or weekly data that pause long before the end of a month."""
    stale = last_days[last_days.days_in_month - last_days.day > _STALE_DAYS]
    if len(stale):
        raise InputError(
            f"There is a gap: no value from {stale[0]:%Y-%m-%d} to the end of that month. Fill "
            "it in the data, or set `start` and `end` to a window without it."
        )


def ends_early(dates: pd.DatetimeIndex, frequency: str) -> bool:
    """Whether another observation was due in the month of the last one."""
    last = dates[-1]
    if frequency == "daily":
        return (last + pd.offsets.BDay()).month == last.month
    days_left = dates.days_in_month - dates.day
    if frequency == "weekly":
        return bool(days_left[-1] >= 7)
    dated_at_month_end = len(dates) > 2 and np.median(days_left[:-1]) <= 3
    return frequency == "monthly" and bool(dated_at_month_end and days_left[-1] > 3)


def starts_late(dates: pd.DatetimeIndex, frequency: str) -> bool:
    """Whether daily or weekly observations are missing at the start of the first month."""
    first = dates[0]
    if frequency == "weekly":
        return first.day > 7
    # One holiday, such as New Year's Day, is allowed for.
    return (first - 2 * pd.offsets.BDay()).month == first.month
