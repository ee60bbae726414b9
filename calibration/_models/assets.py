"""Fitting several assets together."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm._core import MAX_ASSETS, InputError, check_asset_names, check_choice

from .._inference import Posterior, SamplerOptions, calibration_precision, fit
from .._reading import month_numbers
from .inputs import Sample
from .joint import INFLATION, JointAssets, quantity_key
from .vasicek import InflationModel

# The least share of an asset's variance that those before it must leave unexplained.
_LEAST_OWN_VARIANCE = 1e-6
_FEWEST_SHARED = 12


def assets_data(assets: Any, bond: str | None = None, **keys: Any) -> xr.Dataset:
    """Log returns: `safe` of the money account, and `observed` of each asset beyond it."""
    if not isinstance(assets, Mapping | pd.DataFrame) or not 2 <= len(assets.keys()) <= MAX_ASSETS:
        raise InputError(
            f"assets is not valid: give a data frame or a dictionary with 2 to {MAX_ASSETS} series."
        )
    names = list(assets.keys())
    check_asset_names("assets", names)
    if len({*map(quantity_key, names), INFLATION}) <= len(names):
        raise InputError(
            f"assets = {names!r} is not valid: give names that differ in more than a slash, and "
            f"none called {INFLATION!r}."
        )
    if bond is not None:
        check_choice("bond", bond, names)
    data = Sample(**keys).excess_returns({name: assets[name] for name in names})
    _check_independent(data["observed"].values, names)
    return data if bond is None else data.assign_attrs(bond=bond)


def _check_independent(returns: np.ndarray, names: list[str]) -> None:
    # Too few dates and constant series have messages of their own, later.
    if len(returns) < 2 * len(names) or not np.ptp(returns, axis=0).all():
        return
    scores = (returns - returns.mean(axis=0)) / returns.std(axis=0) / len(returns) ** 0.5
    own = np.diag(np.linalg.qr(scores, mode="r")) ** 2
    for index in np.flatnonzero(own < _LEAST_OWN_VARIANCE)[:1]:
        raise InputError(
            f"{names[index]!r} moves exactly with the assets before it, or with a mix of them: "
            "leave it out."
        )


def with_inflation_shocks(data: xr.Dataset, inflation: Posterior) -> xr.Dataset:
    """Each period's standardised surprise in inflation as `shock`, where it is `known`."""
    if not isinstance(inflation, Posterior) or not isinstance(inflation._model, InflationModel):
        raise InputError("inflation is not valid: give what `fit_inflation` returns.")
    if not all(isinstance(x, pd.DatetimeIndex) for x in (data.indexes["date"], inflation.dates)):
        raise InputError("Correlations with inflation need returns and prices that have dates.")
    own_step, step = 12 // inflation._model.steps_per_year, round(12 * float(data["step"]))
    medians = {name: np.median(draws) for name, draws in inflation._values().items()}
    with calibration_precision():
        surprises = inflation._model.surprises(medians, inflation._data)
    by_month = pd.Series(surprises, month_numbers(inflation.dates))
    ends, lags = month_numbers(data.indexes["date"]), range(0, step, own_step)
    sums = np.sum([by_month.reindex(ends - lag) for lag in lags], axis=0)
    known = np.isfinite(sums) & (own_step <= step)
    if known.sum() < _FEWEST_SHARED:
        raise InputError(
            f"The inflation fit covers {known.sum()} whole periods of the returns, and their "
            f"correlations need at least {_FEWEST_SHARED}. Give prices for the same dates, at "
            "least as often as the returns."
        )
    # Published year-on-year rates have surprises that depend on each other.
    shocks = np.where(known, (sums - sums[known].mean()) / sums[known].std(), 0)
    note = (
        f"The correlations with inflation come from {known.sum():,} periods, with the surprises "
        "that the inflation fit leaves at its medians."
    )
    data = data.assign(shock=("date", shocks), known=("date", known.astype(float)))
    return data.assign_attrs(notes=f"{data.attrs['notes']}\n{note}")


def fit_assets(
    assets: Any,
    *,
    bond: str | None = None,
    inflation: Posterior | None = None,
    money_rate: Any = None,
    safe_rate: float | None = None,
    excess: bool | None = None,
    start: str | None = None,
    end: str | None = None,
    kind: str | None = None,
    unit: str | None = None,
    money_rate_kind: str | None = None,
    money_rate_unit: str | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    **options: Unpack[SamplerOptions],
) -> Posterior:
    """Fit `risk_premium.NAME`, `volatility.NAME` and the correlations of `jaxalm.Assets`.

    Args:
        assets: 2 to 20 series by name, as a dictionary or data frame; each as for `fit_returns`.
            The fit takes the periods that all share, at the step of the coarsest.
        bond: The asset that a mix holds beside its portfolio; by default it holds cash.
        inflation: What `fit_inflation` returned, to fit each asset's correlation with its shocks.
            Give it to `Posterior.market` too.
        money_rate, safe_rate, excess, start, end, kind, unit, money_rate_kind, money_rate_unit,
            priors, fixed: As for `fit_returns`, for all the series.
    """
    data = assets_data(
        assets,
        bond,
        money_rate=money_rate,
        safe_rate=safe_rate,
        excess=excess,
        start=start,
        end=end,
        kind=kind,
        unit=unit,
        money_rate_kind=money_rate_kind,
        money_rate_unit=money_rate_unit,
    )
    if inflation is not None:
        data = with_inflation_shocks(data, inflation)
    return fit(JointAssets(), data, priors, fixed, options)
