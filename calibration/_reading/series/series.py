"""A dated series with the record of how it was read, and the steps that prepare it for a model."""

import dataclasses
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import pandas as pd

from jaxalm._core import InputError, check_choice

from ..cells import KINDS, UNITS, errors_about, plain_unit, settle_kind, settle_unit
from . import calendar as _calendar


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Series:
    """One dated series. Each method returns a new series with a note added.

    Attributes:
        values: The observations on an ascending `DatetimeIndex`, in the source's own unit and
            without missing values. A month, quarter or year stands at its last day.
        name: The column's name.
        frequency: "daily", "weekly", "monthly", "quarterly" or "yearly".
        notes: Sentences that say how the source was read and what was done since.
        source: The file, address or kind of object it came from.
        sha256: The hash of the source's bytes.
        precision: How exactly the source gives its dates: "day", "month", "quarter" or "year".
        heading: All that the source says above the column, such as title and unit.
        unit: "percent" or "fraction" once that is certain, as with percent signs in the cells.
        kind: "level", "return" or "log_return" once that is certain; "month_end" for values
            picked from daily or weekly data.
        partial_last_month: Whether the data stop before the end of their last month.
    """

    values: pd.Series = dataclasses.field(repr=False)
    name: str
    frequency: str
    notes: tuple[str, ...]
    source: str
    sha256: str
    precision: str = "day"
    heading: str = ""
    unit: str | None = None
    kind: str | None = None
    partial_last_month: bool = False

    def window(self, start: str | None = None, end: str | None = None) -> "Series":
        """The observations of the months `start` to `end` ("YYYY-MM"). A gap is refused."""
        months = _calendar.month_numbers(self.values.index)
        step = _calendar.MONTHS_PER_STEP.get(self.frequency, 1)
        with self._named_errors():
            first, last = _calendar.window_bounds(months, start, end, step)
            _calendar.check_no_gap(months, first, last, step)
            inside = (months >= first) & (months <= last)
            if not inside.any():
                raise InputError(f"No observation lies between start = {start} and end = {end}.")
            if self._finer_than_monthly:
                is_last_of_month = np.append(np.diff(months) > 0, False)
                _calendar.check_month_ends(self.values.index[inside & is_last_of_month])
        return self._with(
            f"Used {_calendar.month_name(first)} to {_calendar.month_name(last)}, without gaps.",
            values=self.values[inside],
            partial_last_month=self.partial_last_month and bool(inside[-1]),
        )

    def monthly(self, start: str | None = None, end: str | None = None) -> "Series":
        """One value a month from `start` to `end` ("YYYY-MM"), dated at the month's end.

        Daily and weekly data give each month's last value, and log returns their sum. A gap is
        refused; a partial last month is kept and flagged. For returns use `monthly_log_returns`.
        """
        if self.frequency in ("quarterly", "yearly"):
            with self._named_errors():
                raise InputError(
                    f"The series is {self.frequency}; monthly, weekly or daily data are needed."
                )
        series = self.window(start, end)
        dates = series.values.index
        months = series.values.groupby(_calendar.month_numbers(dates))
        values = months.sum() if self.kind == "log_return" else months.last()
        if self.kind == "log_return" and len(values) < len(dates):
            series = series._with(
                f"Added up each month's log returns, from {dates[0]:%Y-%m-%d} on."
            )
        elif len(values) < len(dates):
            kind = "month_end" if self._finer_than_monthly else self.kind
            series = series._with("Took the last value of each month.", kind=kind)
        if series.partial_last_month:
            series = series._with(
                f"The last month is partial: it stops on {dates[-1]:%Y-%m-%d}. "
                "Set `end` to the month before to leave it out."
            )
        values.index = _calendar.month_ends(values.index.to_numpy())
        return series._with(values=values, frequency="monthly", precision="month")

    def as_fraction(self, unit: str | None = None) -> "Series":
        """Rates or returns as fractions: 0.05 for 5 %.

        `unit` is "percent" or "fraction". Without it the cells, the heading or the size of the
        values must settle the matter.
        """
        with self._named_errors():
            if unit is not None:
                check_choice("unit", unit, UNITS)
                reason = "as set"
                known = self.unit or plain_unit(self.values.to_numpy(), self.heading)
                if known not in (None, unit):
                    raise InputError(f"unit = {unit!r}, but the unit of the values is {known}.")
            elif self.unit:
                unit, reason = self.unit, "the source says so"
            else:
                unit, reason = settle_unit(self.values.to_numpy(), self.heading)
        if unit == "fraction":
            return self._with(f"Read as fractions ({reason}).", unit="fraction")
        return self._with(
            f"Read as percent ({reason}) and divided by 100.",
            values=self.values / 100,
            unit="fraction",
        )

    def log_returns(self, kind: str | None = None, unit: str | None = None) -> "Series":
        """The log return of each period, dated at its end. Levels lose their first observation.

        `kind` is "level", "return" (simple) or "log_return"; `unit` applies to returns, as in
        `as_fraction`. Without them the data must settle the matter.
        """
        kind, series = self._settled_kind(kind)
        return series._log_returns(kind, unit)

    def monthly_log_returns(
        self,
        start: str | None = None,
        end: str | None = None,
        *,
        kind: str | None = None,
        unit: str | None = None,
    ) -> "Series":
        """The log returns of the months `start` to `end`, from levels or from returns.

        `start` is the month of the first return, so levels must include the month before it.
        Daily and weekly returns are compounded; a partial first month of them is left out.
        """
        kind, series = self._settled_kind(kind)
        dates = self.values.index
        first = int(_calendar.month_numbers(dates)[0])
        late = self._finer_than_monthly and _calendar.starts_late(dates, self.frequency)
        earliest = first + (kind == "level" or late)
        with self._named_errors():
            month = earliest if start is None else _calendar.parse_month("start", start)
            if month < earliest:
                raise InputError(
                    f"start = {start!r} is too early: the first full month's return is that of "
                    f"{_calendar.month_name(earliest)}."
                )
            months, start = _calendar.month_numbers(dates), _calendar.month_name(month)
            _calendar.window_bounds(months, start, end, 1)
        if kind == "level":
            return series.monthly(_calendar.month_name(month - 1), end)._log_returns(kind, unit)
        return series._log_returns(kind, unit).monthly(start, end)

    def _log_returns(self, kind: str, unit: str | None) -> "Series":
        series = self
        if kind == "level":
            self.window()  # A return across a gap would count as that of one period.
            self._check_above(0, "a level must be positive")
            if len(self.values) < 2:
                with self._named_errors():
                    raise InputError("One level gives no return; at least two are needed.")
            values = np.log(self.values).diff().iloc[1:]
        else:
            if self.kind == "month_end":
                with self._named_errors():
                    raise InputError(
                        "monthly() kept only the last return of each month. "
                        "Use monthly_log_returns(), which compounds them."
                    )
            series = series.as_fraction(unit)
            values = series.values
            if kind == "return":
                series._check_above(-1, "a return must be above -100 %; check `unit`")
                values = np.log1p(values)
        return series._with("Took log returns.", values=values, kind="log_return", unit="fraction")

    @property
    def _finer_than_monthly(self) -> bool:
        return self.frequency in ("daily", "weekly")

    def _settled_kind(self, kind: str | None) -> tuple[str, "Series"]:
        with self._named_errors():
            if kind is not None:
                check_choice("kind", kind, KINDS)
                return kind, self._with(_kind_note(kind, "as set"))
            if self.kind in KINDS:
                return str(self.kind), self
            kind, reason = settle_kind(self.values.to_numpy(), self.heading, self.unit)
        return kind, self._with(_kind_note(kind, reason))

    def _check_above(self, floor: float, rule: str) -> None:
        low = self.values[self.values <= floor]
        if len(low):
            with self._named_errors():
                raise InputError(
                    f"The value of {low.index[0]:%Y-%m-%d} is {low.iloc[0]:g}: {rule}."
                )

    def _with(self, *added: str, **changes: Any) -> "Series":
        notes = tuple(dict.fromkeys((*self.notes, *added)))
        return dataclasses.replace(self, **{"notes": notes, **changes})

    def _named_errors(self) -> AbstractContextManager[None]:
        return errors_about(f"{self.source}, column {self.name!r}")


def _kind_note(kind: str, reason: str) -> str:
    return f"Read as {kind.replace('_', ' ')}s ({reason})."
