"""Several series as the data of one fit: log returns over the periods that they share."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from jaxalm._core import Domain, InputError, as_numbers, check_choice

from .._reading import (
    MONTHS_PER_STEP,
    Series,
    as_series,
    is_dated,
    jump_doubts,
    month_name,
    month_numbers,
    parse_month,
    shared_months,
    window_doubts,
)
from .misfits import PERIODS

_DEFAULT_SAFE_RATE = 0.03
_EXCESS_NAME = re.compile(r"excess|[-_ ]minus[-_ ]rf\b|- ?rf\b|\bmktrf\b|überrendite", re.I)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Sample:
    """Which part of the series a fit takes, and what they are. `fit_returns` describes the keys."""

    start: str | None = None
    end: str | None = None
    kind: str | None = None
    unit: str | None = None
    excess: bool | None = None
    money_rate: Any = None
    safe_rate: float | None = None
    money_rate_kind: str | None = None
    money_rate_unit: str | None = None

    def total_returns(self, given: Mapping[str, Any]) -> xr.Dataset:
        """Each series' log returns as `observed`, and the years of a period as `step`."""
        return self._returns(given, None)

    def excess_returns(self, given: Mapping[str, Any]) -> xr.Dataset:
        """The same beyond the money account, whose own log returns are `safe`."""
        check_choice("excess", str(self.excess), ("True", "False", "None"))
        rate = _DEFAULT_SAFE_RATE if self.safe_rate is None else self.safe_rate
        if self.money_rate is None:
            Domain(-0.5, 0.5).check("safe_rate", as_numbers(rate))
            return self._returns(given, rate)
        if self.safe_rate is not None:
            raise InputError(
                "money_rate and safe_rate are both given: the fit measures returns against one of "
                "them. The safe rate of the future belongs to the market."
            )
        return self._returns(given, as_series("money_rate", self.money_rate, self.start, self.end))

    def _returns(self, given: Mapping[str, Any], money: Series | float | None) -> xr.Dataset:
        window = self.start, self.end
        assets = [as_series(field, data, *window) for field, data in given.items()]
        coarsest = max(assets, key=months_per_step)
        step, rates = months_per_step(coarsest), [money] if isinstance(money, Series) else []
        usable = [_from_first_return(each, self.kind) for each in assets] + rates
        if len(usable) == 1 and coarsest._finer_than_monthly:
            # Alone, daily returns also give their first month, if they cover all of it.
            usable = [coarsest.monthly_log_returns(*window, kind=self.kind, unit=self.unit)]
        ends = _period_ends(usable, coarsest, *window)
        read = [
            _summed(_log_returns(x, ends, step, self.kind, self.unit), ends, step) for x in assets
        ]
        read += [_summed(self._money_returns(each, ends, step), ends, step) for each in rates]
        months = month_name(ends[0] - step + 1), month_name(ends[-1])
        doubts = window_doubts(usable, *window)
        doubts += [
            y for x in assets for y in jump_doubts(x, *months, kind=self.kind, unit=self.unit)
        ]
        doubts += [y for x in rates for y in jump_doubts(x, *months, kind="rate")]
        doubts = without_false_dates(doubts, max(assets, key=lambda each: len(each.values)))
        returns = np.column_stack([each.values for each in read[: len(assets)]])
        for series, column in zip(assets, returns.T, strict=True):
            _check_volatility(series.name, column.std() * (12 / step) ** 0.5, doubts)
        variables: dict[str, Any] = {"step": step / 12}
        if money is not None:
            if isinstance(money, Series):
                safe = _checked_money(read[-1].values.to_numpy(), step)
            else:
                safe = np.full(len(ends), money * step / 12)
                read[0] = read[0]._with(
                    f"Measured against a constant safe rate of {100 * money:g} %."
                )
            columns = zip(assets, returns.T, strict=True)
            returns = np.column_stack([self._beyond(safe, *each) for each in columns])
            variables["safe"] = ("date", safe)
            if self.excess:
                read[0] = read[0]._with("Taken as returns in excess of the money account.")
            elif self.excess is None:
                doubts += [_excess_doubt(x) for x in assets if _EXCESS_NAME.search(x.name)]
        observed = f"{'Log' if money is None else 'Excess log'} return a {PERIODS[12 // step]}"
        variables = {"observed": (("date", "series"), returns)} | variables
        return dataset(variables, read, doubts, observed=observed).assign_coords(series=list(given))

    def _beyond(self, safe: np.ndarray, series: Series, log_returns: np.ndarray) -> np.ndarray:
        if not self.excess:
            return log_returns - safe
        if series._settled_kind(self.kind)[0] != "return":
            return log_returns
        # A simple excess return is the difference of two simple returns.
        return np.log1p(np.expm1(log_returns) * np.exp(-safe))

    def _money_returns(self, series: Series, ends: np.ndarray, step: int) -> Series:
        kind, unit, own = self.money_rate_kind, self.money_rate_unit, months_per_step(series)
        if own > step:
            raise InputError(
                f"money_rate is {series.frequency}, and the returns are finer. Give a rate for "
                "each of their periods, or a constant `safe_rate`."
            )
        if kind is None:
            is_return = series.kind == "return" or re.search(r"(?i)return|\brf\b", series.heading)
            kind = "return" if is_return else "rate"
        check_choice("money_rate_kind", kind, ("rate", "return"))
        try:
            if kind == "return":
                return _log_returns(series, ends, step, kind, unit)
            months = month_name(ends[0] - step + own), month_name(ends[-1])
            rates = (series.monthly if own == 1 else series.window)(*months).as_fraction(unit)
            rates._check_above(-0.39, "a money rate must be above -39 %; check `unit`")
        except InputError as error:
            raise InputError(re.sub(r"`(unit|kind)`", r"`money_rate_\1`", str(error))) from None
        return rates._with(
            f"Took ln(1 + rate) as the force of interest of the same {PERIODS[12 // own]}.",
            values=np.log1p(rates.values) * own / 12,
        )


def without_false_dates(doubts: list[str], series: Series) -> list[str]:
    """An array has dates only so that series line up: name its values by their places."""
    if is_dated(series):
        return doubts
    first = month_numbers(series.values.index)[0]

    def place(found: re.Match[str]) -> str:
        return f"at index {parse_month('date', found[1]) - first}"

    return [re.sub(r"in (\d{4}-\d\d)", place, text) for text in doubts]


def months_per_step(series: Series) -> int:
    return MONTHS_PER_STEP.get(series.frequency, 1)


def _from_first_return(series: Series, kind: str | None) -> Series:
    """The series without a first period that gives no return, to find the periods in common."""
    if (kind or series._settled_kind(None)[0]) == "level" or series._finer_than_monthly:
        months = series.values.index.to_period("M")
        if months[-1] > months[0]:
            return series._with(values=series.values[months > months[0]])
    return series


def _period_ends(every: Sequence[Series], coarsest: Series, start: Any, end: Any) -> np.ndarray:
    """The last month of each period of the coarsest series that lies in the window."""
    step, anchor = months_per_step(coarsest), month_numbers(coarsest.values.index)[0]
    first, last = map(parse_month, ("start", "end"), shared_months(every, start, end))
    if start is None:
        first = max(month_numbers(x.values.index)[0] - months_per_step(x) + step for x in every)
    if first > last and start is not None and end is not None:
        raise InputError(f"start = {start!r} is after end = {end!r}.")
    ends = np.arange(first + (anchor - first) % step, last + 1, step)
    if not len(ends):
        raise InputError(
            f"No whole period lies from {month_name(first)} to {month_name(last)}. Check `start` "
            "and `end` against the data."
        )
    return ends


def _log_returns(series: Series, ends: np.ndarray, step: int, kind: Any, unit: Any) -> Series:
    """Over the series' own periods, or months, within the periods that have these `ends`."""
    own, last = months_per_step(series), month_name(ends[-1])
    first = ends[0] - step + own
    if own == 1:
        return series.monthly_log_returns(month_name(first), last, kind=kind, unit=unit)
    kind, series = series._settled_kind(kind)
    if kind == "level":
        return series.window(month_name(first - own), last)._log_returns(kind, unit)
    return series.window(month_name(first), last)._log_returns(kind, unit)


def _summed(returns: Series, ends: np.ndarray, step: int) -> Series:
    count = step // months_per_step(returns)
    sums = returns.values if count == 1 else returns.values.rolling(count).sum()[count - 1 :: count]
    if not np.array_equal(month_numbers(sums.index), ends):
        raise InputError(
            f"The periods of {returns.name!r} do not match those from {month_name(ends[0])} to "
            f"{month_name(ends[-1])}. Give series whose periods end in the same months, and a "
            "`start` and `end` that all of them cover."
        )
    if count == 1:
        return returns
    return returns._with(f"Added up the log returns over {step} months at a time.", values=sums)


def _check_volatility(name: str, volatility: float, doubts: list[str]) -> None:
    """Refuse returns that swing more than any market allows: the unit is wrong."""
    if volatility >= 2:
        text = f"{name} has a volatility of {100 * volatility:,.0f} % a year; below 200 % is valid."
        raise InputError(" ".join([text, "Check `unit` and `kind`.", *doubts]))


def _checked_money(safe: np.ndarray, step: int) -> np.ndarray:
    if abs(rate := safe.mean() * 12 / step) > 0.5:
        raise InputError(
            f"money_rate averages {100 * rate:.0f} % a year. Check `money_rate_unit` and "
            "`money_rate_kind`."
        )
    return safe


def _excess_doubt(series: Series) -> str:
    return (
        f"{series.name!r} is named like an excess return, but the safe rate was taken off it as "
        "off a total return. Set `excess` to true, or to false if that is right."
    )


def dataset(
    variables: Mapping[str, Any], read: list[Series], doubts: Iterable[str], **attributes: Any
) -> xr.Dataset:
    """Arrays on the dates of the first of the prepared series, with the notes of them all."""
    dates, dated = read[0].values.index, is_dated(read[0])
    names: dict[str, dict[str, None]] = {}
    for series in read:
        kept = (note for note in series.notes if dated or not note.startswith("Used "))
        names.setdefault(" ".join(kept) or "Used as given.", {})[series.name] = None
    notes = (f"{', '.join(each)}: {text}" for text, each in names.items())
    return xr.Dataset(
        variables,
        coords={"date": dates.to_numpy() if dated else np.arange(1, len(dates) + 1)},
        attrs={"notes": "\n".join(notes), "doubts": "\n".join(dict.fromkeys(doubts))} | attributes,
    )
