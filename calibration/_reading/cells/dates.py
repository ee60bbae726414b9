"""From the stamps of a column to dates: the order of day and month, and the century."""

import calendar
import datetime
import itertools
import re
from collections.abc import Sequence

import numpy as np

from jaxalm._core import InputError

from .stamps import Stamp
from .text import quoted

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
Dates = list[datetime.date]


def resolve_dates(
    stamps: Sequence[Stamp], texts: Sequence[str], lines: Sequence[int], day_first: bool | None
) -> tuple[Dates, list[str]]:
    """The date of each stamp, a period standing at its last day, and notes on what was settled."""
    notes = []
    if any(stamp.form == "decimal" for stamp in stamps):
        # Beside 1871.01, 1871.1 has lost a zero; beside 1871.2 it is January.
        padded = any(s.numeric and t[5:6] == "0" for s, t in zip(stamps, texts, strict=True))
        month = 10 if padded else 1
        stamps = [s._replace(month=month) if s.form == "decimal" else s for s in stamps]
        notes.append(f"In the dates, .1 after a year is {calendar.month_name[month]}.")
    open_texts = [text for s, text in zip(stamps, texts, strict=True) if s.form == "either"]
    readings, failures = {}, {}
    for order in _orders(stamps, open_texts, day_first):
        dates = _dates([_in_order(stamp, order) for stamp in stamps])
        if len(dates) == len(stamps):
            readings[order] = dates
        else:
            failures[order] = f"{quoted(texts[len(dates)])} in line {lines[len(dates)]}"
    if not readings:
        failures.pop("ymd", None)
        if not open_texts or (day_first is None and len(set(failures.values())) == 1):
            raise InputError(f"{next(iter(failures.values()))} is not a date that exists.")
        causes = " and ".join(f"{at} is no date if read {_ORDERS[o]}" for o, at in failures.items())
        advice = "Correct the dates" if day_first is None else "Check `day_first`"
        raise InputError(f"{causes}. {advice}.")
    order, reason = _choose(readings, open_texts)
    dates = readings[order]
    if open_texts:
        notes.append(f"Dates are {_ORDERS[order]} ({reason if day_first is None else 'as set'}).")
    if any(stamp.year < 100 for stamp in stamps):
        notes.append(f"Two-digit years were read as {min(dates).year} to {max(dates).year}.")
    return dates, notes


def _orders(stamps: Sequence[Stamp], open_texts: list[str], day_first: bool | None) -> list[str]:
    if not open_texts or day_first is not None:
        return ["mdy" if day_first is False else "dmy"]
    short = all(stamp.year < 100 for stamp in stamps if stamp.form == "either")
    return ["dmy", "mdy", "ymd"] if short and not _dotted(open_texts[0]) else ["dmy", "mdy"]


def _dotted(text: str) -> bool:
    return bool(re.match(r"\D*\d\d?\.", text))


def _in_order(stamp: Stamp, order: str) -> Stamp:
    if stamp.form != "either" or order == "dmy":
        return stamp
    if order == "mdy":
        return stamp._replace(month=stamp.day, day=stamp.month)
    return stamp._replace(year=stamp.day, day=stamp.year)


def _dates(stamps: list[Stamp]) -> Dates:
    """The dates, up to the first that does not exist."""
    dates = []
    for stamp, year in zip(stamps, _full_years([stamp.year for stamp in stamps]), strict=True):
        try:
            exact = stamp.precision == "day"
            day = stamp.day if exact else calendar.monthrange(year, stamp.month)[1]
            dates.append(datetime.date(year, stamp.month, day))
        except ValueError:
            break
    return dates


def _full_years(years: list[int]) -> list[int]:
    """Two-digit years end no later than next year, and may run on over more than a century."""
    latest = datetime.date.today().year + 1
    if max(years) < 100:
        steps = [(after - before + 50) % 100 - 50 for before, after in itertools.pairwise(years)]
        if min(steps, default=0) >= 0 or max(steps) <= 0:
            run = list(itertools.accumulate(steps, initial=years[0]))
            if max(run) - min(run) < 200:
                return [year + (latest - max(run)) // 100 * 100 for year in run]
    return [latest - (latest - year) % 100 if year < 100 else year for year in years]


def _choose(readings: dict[str, Dates], open_texts: list[str]) -> tuple[str, str]:
    first = next(iter(readings))
    if all(dates == readings[first] for dates in readings.values()):
        return first, "no other reading fits"
    unevenness = {order: _unevenness(dates) for order, dates in readings.items()}
    best = min(unevenness, key=unevenness.__getitem__)
    rivals = [order for order in readings if unevenness[order] < 8 * unevenness[best]]
    if len(rivals) == 1 and unevenness[best] <= 10:
        return best, "only then are they evenly spaced"
    if "dmy" in rivals and _dotted(open_texts[0]):
        return "dmy", "as is usual with points"
    example = next(
        (a, b)
        for dates in readings.values()
        for a, b in zip(readings[first], dates, strict=True)
        if a != b
    )
    raise InputError(
        f"Dates such as {quoted(open_texts[0])} can be read in more than one order ({example[0]} "
        f"or {example[1]}). Set `day_first` to true or false (--day-first or --month-first)."
    )


def _unevenness(dates: Dates) -> float:
    """The longest step over the typical one: 1 for monthly data, about 3 for trading days."""
    steps = np.diff(sorted({date.toordinal() for date in dates}))
    return float(steps.max() / np.quantile(steps, 0.5, method="lower")) if len(steps) else 1.0
