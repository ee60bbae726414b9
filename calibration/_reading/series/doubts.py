"""What a fit should warn of in series that can be read: odd jumps, and a window cut short."""

import contextlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from jaxalm._core import InputError

from ..cells import counted, listed, quoted, swings
from .calendar import MONTHS_PER_STEP, month_name, month_numbers, parse_month
from .series import Series

# A log return is suspect beyond both a size and a number of typical moves. The pairs catch a split
# of two for one, a split of three for two, and a price index that gets a new base. The US market's
# largest month (0.33, or 8 moves) and its crash of 1987 (0.23 in a day) pass.
_SUSPECT = ((0.5, 5), (0.36, 8))
_SUSPECT_IF_MONTHLY = (0.05, 30)
_NEIGHBOURS = 8
_MOST_NAMED = 5


def jump_doubts(
    series: Series, start: Any = None, end: Any = None, *, kind: Any = None, unit: Any = None
) -> list[str]:
    """A sentence on the dates in the window whose jump looks like a change of unit or a split.

    `kind` is as for `Series.log_returns`; any other, such as "rate", stands for interest rates.
    """
    values = series.values
    if kind is None:
        with contextlib.suppress(InputError):
            kind = series._settled_kind(None)[0]
    jumps = {}
    if kind == "level" and values.min() > 0:
        jumps = _large_moves(np.log(values).diff().iloc[1:], series)
    elif kind in ("return", "log_return") and swings(values.to_numpy()):
        jumps = _changes_of_scale(values, least=25, most=np.inf, abrupt=False)
        with contextlib.suppress(InputError):
            jumps = jumps or _large_moves(series.log_returns(kind, unit).values, series)
    else:
        jumps = _changes_of_scale(values, least=60, most=160, abrupt=True)
    first = -np.inf if start is None else parse_month("start", start)
    last = np.inf if end is None else parse_month("end", end)
    form = "%Y-%m-%d" if series._finer_than_monthly else "%Y-%m"
    named = [
        f"in {date:{form}} ({what})"
        for date, what in jumps.items()
        if first <= 12 * date.year + date.month - 1 <= last
    ]
    if not named:
        return []
    more = f" and on {len(named) - _MOST_NAMED} more dates" * (len(named) > _MOST_NAMED)
    return [
        f"{quoted(series.name)} jumps {', '.join(named[:_MOST_NAMED])}{more}. That looks like a "
        "change of unit, a new base or a split. If so, correct the data, or set `start` or `end` "
        "to one side of it."
    ]


def _large_moves(moves: pd.Series, series: Series) -> dict[pd.Timestamp, str]:
    # The median absolute deviation, scaled to a normal law's standard deviation.
    typical = 1.4826 * float((moves - moves.median()).abs().median())
    limits = [*_SUSPECT, *[_SUSPECT_IF_MONTHLY] * (series.frequency == "monthly" and typical > 0)]
    least = min(max(size, count * typical) for size, count in limits)
    large = moves[moves.abs() > least]
    return {date: f"{100 * np.expm1(move):+,.0f} %" for date, move in large.items()}


def _changes_of_scale(
    values: pd.Series, least: float, most: float, abrupt: bool
) -> dict[pd.Timestamp, str]:
    """Where percent turns into fractions or back: rates in one step, returns in their size."""
    sizes = np.log(values[values != 0].abs())
    before = sizes.rolling(_NEIGHBOURS, min_periods=1 if abrupt else 4).mean().shift()
    after = sizes[::-1].rolling(_NEIGHBOURS, min_periods=1 if abrupt else 4).mean()[::-1]
    change = after - before
    suspect = change.abs().between(np.log(least), np.log(most))
    if abrupt:
        suspect &= sizes.diff().abs().between(np.log(least), np.log(most))
    else:
        suspect &= change.abs() == change.abs().rolling(2 * _NEIGHBOURS, 1, center=True).max()
    return {
        date: f"to {np.exp(abs(step)):,.0f} times {'larger' if step > 0 else 'smaller'} values"
        for date, step in change[suspect].items()
    }


def window_doubts(series: Iterable[Series], start: Any = None, end: Any = None) -> list[str]:
    """A sentence on each open end of the window at which some series cost the others their data."""
    every = list(series)
    firsts, lasts = np.transpose([month_numbers(each.values.index[[0, -1]]) for each in every])
    step = max(MONTHS_PER_STEP.get(each.frequency, 1) for each in every)
    tolerated = tolerated_loss(lasts.min() - firsts.max(), step)
    doubts = []
    for field, given, ends, limit in (
        ("start", start, firsts, firsts.max()),
        ("end", end, lasts, lasts.min()),
    ):
        lost = int(np.ptp(ends))
        if given is None and lost > tolerated:
            names = [x.name for x, month in zip(every, ends, strict=True) if month == limit]
            doubts.append(
                f"The window {field}s in {month_name(limit)} because of {listed(names, 5)}, which "
                f"leaves out {counted(lost, 'month')} of the other series. Set `{field}` to accept "
                "that."
            )
    return doubts


def tolerated_loss(months: float, step: int = 1) -> float:
    """The months that a window may lose unremarked: a twentieth, from one period up to a year."""
    return max(step, min(12, months / 20))
