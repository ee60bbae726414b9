"""Inflation from published rates or a price index."""

import re
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm._core import InputError, check_choice

from .._inference import Posterior, SamplerOptions, fit
from .._reading import (
    MONTHS_PER_STEP,
    Series,
    as_series,
    is_dated,
    jump_doubts,
    month_ends,
    month_name,
    month_numbers,
    parse_month,
)
from .inputs import dataset, without_false_dates
from .kalman import HiddenVasicek, SeasonalHiddenVasicek
from .vasicek import InflationModel, ObservedVasicek

_METHODS = ("year-on-year", "kalman")
_RATE_HEADING = re.compile(r"%|pct|per ?cent|prozent|yoy|rate|change|änderung|inflation", re.I)
_LARGEST_TYPICAL_RATE = 25
_LONGEST_SPAN = 13


def inflation_model(method: str, seasonal: bool | None) -> InflationModel:
    check_choice("method", method, _METHODS)
    check_choice("seasonal", str(seasonal), ("True", "False", "None"))
    if method == "kalman":
        return HiddenVasicek() if seasonal is False else SeasonalHiddenVasicek()
    if seasonal:
        raise InputError('seasonal needs method = "kalman": year-on-year rates have no seasons.')
    return ObservedVasicek()


def inflation_kind(series: Series, kind: str | None, unit: str | None) -> str:
    """Whether the values are yearly rates or index levels."""
    if kind is not None:
        check_choice("kind", kind, ("rate", "level"))
        return kind
    values = series.values.to_numpy()
    if series.kind == "level":
        return "level"
    if unit or series.unit or values.min() <= 0:
        return "rate"
    if np.median(values) > _LARGEST_TYPICAL_RATE:
        return "level"
    jumps_about = len(values) > 1 and np.median(np.abs(np.diff(values)) / values[1:]) > 0.03
    if jumps_about or _RATE_HEADING.search(series.heading):
        return "rate"
    raise InputError(
        f"{series.source}, column {series.name!r}: the values do not show whether they are rates "
        'or an index. Set `kind` to "rate" or "level".'
    )


def inflation_data(
    model: InflationModel,
    data: Any,
    *,
    start: str | None = None,
    end: str | None = None,
    kind: str | None = None,
    unit: str | None = None,
) -> xr.Dataset:
    """The rates, or the monthly rises of ln(index), that this model takes."""
    series = as_series("data", data, start, end)
    kind = inflation_kind(series, kind, unit)
    if kind == "level" and unit is not None:
        raise InputError(f"unit = {unit!r} applies to rates, not to index levels: remove it.")
    doubts = without_false_dates(jump_doubts(series, start, end, kind=kind), series)
    if isinstance(model, HiddenVasicek):
        return _monthly_rises(model, series, kind, doubts, start, end)
    step = MONTHS_PER_STEP.get(series.frequency, 1)
    if kind == "level":
        rates = _year_on_year(series, step, start, end)
    else:
        rates = _in_window(series, step, start, end).as_fraction(unit)
    values = rates.values.to_numpy()
    if np.abs(values).max() >= 1:
        date = rates.values.abs().idxmax()
        text = (
            f"Inflation is {100 * rates.values[date]:,.0f} % in {date:%Y-%m}; the model takes "
            "rates within ±100 %. Check `unit` and `kind`, or set `start` and `end`."
        )
        raise InputError(" ".join([text, *doubts]))
    variables = {"observed": ("date", values[1:]), "previous": ("date", values[:-1])}
    later = rates._with(values=rates.values.iloc[1:])
    return dataset(
        variables | {"step": step / 12}, [later], doubts, observed="Year-on-year inflation"
    )


def _in_window(series: Series, step: int, start: str | None, end: str | None) -> Series:
    return series.monthly(start, end) if step == 1 else series.window(start, end)


def _year_on_year(series: Series, step: int, start: str | None, end: str | None) -> Series:
    """Simple rates, as statistical offices publish them. `start` is the first rate's month."""
    if start is not None:
        first = int(month_numbers(series.values.index)[0])
        wanted = parse_month("start", start) - 12
        if wanted <= first - step:
            raise InputError(
                f"start = {start!r} is too early: the index gives its first year-on-year rate in "
                f"{month_name(first + 12)}."
            )
        start = month_name(wanted)
    try:
        levels = _in_window(series, step, start, end)
    except InputError as error:
        if step == 1 and "gap" in str(error):
            raise InputError(f'{error} The fit with method = "kalman" passes over it.') from None
        raise
    levels._check_above(0, "an index level must be positive")
    lag = 12 // step
    if len(levels.values) <= lag:
        raise InputError("The index covers less than a year, so it gives no year-on-year rate.")
    rates = (levels.values / levels.values.shift(lag) - 1).iloc[lag:]
    return levels._with("Took year-on-year rates of the index.", values=rates)


def _monthly_rises(
    model: InflationModel, series: Series, kind: str, doubts: list[str], *window: Any
) -> xr.Dataset:
    if kind != "level":
        raise InputError(
            'method = "kalman" needs index levels, but the data are rates. Give the price index.'
        )
    if isinstance(model, SeasonalHiddenVasicek) and not is_dated(series):
        raise InputError(
            'Seasons need dates. Give read_series(values, dates="1999-01"), or seasonal = false.'
        )
    rises, spans = _rises_over_gaps(series, *window)
    variables = {
        "observed": ("date", rises.values.to_numpy()),
        "month": ("date", pd.DatetimeIndex(rises.values.index).month.to_numpy() - 1.0),
        "span": ("date", spans),
    }
    return dataset(variables, [rises], doubts, observed="Rise in the log index a month")


def _rises_over_gaps(series: Series, start: Any, end: Any) -> tuple[Series, np.ndarray]:
    """The rise in ln(index) from each known month to the next, and the months that it spans."""
    known = month_numbers(series.values.index)
    months = np.arange(known[0], known[-1] + 1)
    if series.frequency != "monthly" or len(known) == len(months):
        rises = series.monthly_log_returns(start, end, kind="level")
        return rises, np.ones(len(rises.values))
    # Stand-ins let the series check the window; no rise from or to one of them is kept.
    filled = pd.Series(np.interp(months, known, series.values), month_ends(months))
    rises = series._with(values=filled).monthly_log_returns(start, end, kind="level")
    first, last = month_numbers(rises.values.index[[0, -1]])
    inside = known[(known >= first - 1) & (known <= last)]
    missing, spans = np.setdiff1d(np.arange(first - 1, last + 1), inside), np.diff(inside)
    if not len(spans) or spans.max() > _LONGEST_SPAN:
        gap = inside[spans.argmax()] + 1 if len(spans) else missing[0]
        raise InputError(
            f"{series.source}, column {series.name!r}: there is a gap from {month_name(gap)}, and "
            f"the filter passes over {_LONGEST_SPAN - 1} months at most. Set `start` or `end`."
        )
    notes = rises.notes
    if len(missing):
        names = ", ".join(map(month_name, missing[:12])) + " and more" * (len(missing) > 12)
        notes = tuple(x.replace("without gaps", f"passing over the missing {names}") for x in notes)
    values = np.log(filled[month_ends(inside)]).diff().iloc[1:]
    return rises._with(values=values, notes=notes), spans.astype(float)


def fit_inflation(
    data: Any,
    *,
    method: str = "year-on-year",
    seasonal: bool | None = None,
    start: str | None = None,
    end: str | None = None,
    kind: str | None = None,
    unit: str | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    **options: Unpack[SamplerOptions],
) -> Posterior:
    """Fit `mean_reversion` (a), `long_run_mean` (θ) and `volatility` (σ) of `jaxalm.Vasicek`.

    Args:
        data: Year-on-year rates or index levels: what `read_series` returns, a pandas Series, or
            an array of monthly values.
        method: "year-on-year" takes those rates as the process, as Kling (2022) does. "kalman"
            fits the instantaneous rate behind a monthly index, and passes over missing months.
        seasonal: Whether "kalman" fits an effect for each calendar month, as it does by default.
        start, end: The months ("YYYY-MM") of the first and last rate.
        kind: "rate" or "level", if the values leave that open.
        unit: Of rates: "percent" or "fraction", likewise.
        priors: NumPyro distributions, or tables as in a study, by parameter.
        fixed: Parameters to hold at a value, such as `{"long_run_mean": 0.02}`.
    """
    model = inflation_model(method, seasonal)
    prepared = inflation_data(model, data, start=start, end=end, kind=kind, unit=unit)
    return fit(model, prepared, priors, fixed, options)
