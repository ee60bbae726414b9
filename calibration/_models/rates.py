"""G2++ from a history of yields: nominal rates, or the real rates of the cascade."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm import Vasicek
from jaxalm._core import InputError, check_choice

from .._inference import Posterior, SamplerOptions, calibration_precision, fit
from .._reading import SeriesOptions, YieldHistory, load_yields
from .g2 import G2Model
from .inputs import dataset
from .vasicek import InflationModel

_HIGHEST_YIELD = 0.5


class RateOptions(SamplerOptions, SeriesOptions, total=False):
    """The sampler's options, and those of `read_curve` that a history of curves takes."""

    column: str
    kind: str
    term_column: str
    term_unit: str


def rates_data(
    yields: Any,
    *,
    inflation: Posterior | None = None,
    terms: Sequence[float] | None = None,
    start: str | None = None,
    end: str | None = None,
    **options: Any,
) -> xr.Dataset:
    """Continuous zero yields: `nominal` as read, and `observed` less inflation's part, if any."""
    with calibration_precision():
        history = load_yields(yields, terms, start, end, options)
    return yields_data(history, inflation)


def yields_data(history: YieldHistory, inflation: Posterior | None = None) -> xr.Dataset:
    by_term, doubts = history
    table = np.column_stack([series.values for series in by_term.values()])
    if np.abs(table).max() > _HIGHEST_YIELD:
        raise InputError(
            f"The yields reach {100 * np.abs(table).max():,.0f} %; up to 50 % is valid. "
            "Check `unit`."
        )
    nominal = (("date", "series"), table)
    variables = {"observed": nominal, "nominal": nominal, "terms": ("series", list(by_term))}
    data = dataset(
        variables, list(by_term.values()), doubts, observed="Zero yield", rates="nominal"
    )
    data = data.assign_coords(series=[f"{term:g}-year" for term in by_term])
    return data if inflation is None else less_inflation(data, inflation)


def less_inflation(data: xr.Dataset, inflation: Posterior) -> xr.Dataset:
    """In the cascade a nominal yield is the real one plus that of inflation as a short rate."""
    if not isinstance(inflation, Posterior) or not isinstance(inflation._model, InflationModel):
        raise InputError("inflation is not valid: give what `fit_inflation` returns.")
    medians = {name: np.median(draws) for name, draws in inflation._values().items()}
    with calibration_precision():
        history = inflation._model.rate_history(medians, inflation._data)
        dates = [data.indexes["date"], inflation._data.indexes["date"]]
        is_monthly = float(inflation._data.get("step", 0)) < 0.1
        if not (is_monthly and all(isinstance(index, pd.DatetimeIndex) for index in dates)):
            raise InputError("Real rates need yields and monthly inflation that both have dates.")
        # Through a month without prices, the last known rate stands.
        rates = pd.Series(history, dates[1]).resample("ME").ffill().reindex(dates[0]).dropna()
        if rates.empty:
            raise InputError("The yields and the inflation fit have no month in common.")
        data = data.sel(date=rates.index)
        process = Vasicek(**{name: medians[name] for name in InflationModel.parameters})
        terms: Any = data["terms"].values
        mean, variance = process.integral_moments(rates.to_numpy()[:, None], terms)
        part = np.asarray(mean - variance / 2) / terms
    note = (
        f"Took out inflation's part of each yield from {rates.index[0]:%Y-%m} to "
        f"{rates.index[-1]:%Y-%m}, at the medians of the inflation fit."
    )
    return data.assign(observed=data["nominal"] - part).assign_attrs(
        notes=f"{data.attrs['notes']}\n{note}", observed="Real zero yield", rates="real"
    )


def fit_rates(
    yields: Any,
    *,
    inflation: Posterior | None = None,
    terms: Sequence[float] | None = None,
    compounding: str | None = None,
    start: str | None = None,
    end: str | None = None,
    unit: str | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    **options: Unpack[RateOptions],
) -> Posterior:
    """Fit the parameters of `jaxalm.rates.G2` to month-end zero yields, by Kalman filter.

    Args:
        yields: A file, data frame or dictionary of series. Its headings are three or more terms
            (10, "6M", "zero_10y"), or the Svensson parameters beta0 to beta3, tau1 and tau2.
        inflation: What `fit_inflation` returned. With it the factors are those of the real rate,
            as the cascade needs them; without it they are nominal.
        terms: The terms to use, in years. For a Svensson curve the default is eight from 1 to 20.
        compounding: Of the yields: "continuous" (ECB; the default for zero yields), "annual"
            (Bundesbank, EIOPA) or "semiannual".
        start, end, unit, priors, fixed: As for `fit_returns`.
        options: The sampler's, and those of `read_curve`, such as `sheet` and `kind`.
    """
    for name in options:
        check_choice("option", name, RateOptions.__annotations__)
    sampler = {k: x for k, x in options.items() if k in SamplerOptions.__annotations__}
    data = rates_data(
        yields,
        inflation=inflation,
        terms=terms,
        compounding=compounding,
        start=start,
        end=end,
        unit=unit,
        **{name: x for name, x in options.items() if name not in sampler},
    )
    return fit(G2Model(), data, priors, fixed, sampler)
