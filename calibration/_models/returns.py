"""Fitting the returns of equities, alone or beside a bond fund."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import xarray as xr

from jaxalm._core import InputError, check_choice

from .._inference import Posterior, SamplerOptions, fit
from .black_scholes import BlackScholesModel
from .funds import DISTRIBUTIONS, FUNDS
from .garch import GarchModel
from .inputs import Sample
from .regimes import RegimesModel

EQUITY_MODELS = {x.name: x for x in (BlackScholesModel(), RegimesModel(), GarchModel())}


def returns_data(equity: Any, **keys: Any) -> xr.Dataset:
    """Log returns: `safe` of the money account, and `observed` of equities beyond it."""
    return Sample(**keys).excess_returns({"equity": equity}).isel(series=0, drop=True)


def fit_returns(
    equity: Any,
    *,
    model: str = "black-scholes",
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
    """Fit `risk_premium` (λ, the drift above the safe rate, a year) and the risk of equities.

    Args:
        equity: Total returns or index levels, from daily to yearly: what `read_series` returns, a
            pandas Series, or an array of monthly values. Finer data than monthly are compounded.
        model: "black-scholes" for normal returns with one `volatility`, "regimes" or "garch".
        money_rate: The money account, against which each period's return is measured.
        safe_rate: A constant force of interest in its place; 3 % if neither is given.
        excess: True if `equity` is measured against the money account already.
        start, end: The first and last month ("YYYY-MM") in which a period may end; by default all
            that the series share.
        kind: "level", "return" or "log_return", if the values leave that open.
        unit: "percent" or "fraction", likewise.
        money_rate_kind: "rate" for a quoted rate a year, or "return" for each period's own return.
            The default is "rate" unless the series is marked or headed as a return.
        money_rate_unit: As `unit`.
        priors: NumPyro distributions, or tables as in a study, by parameter.
        fixed: Parameters to hold at a value.
    """
    check_choice("model", model, EQUITY_MODELS)
    data = returns_data(
        equity,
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
    return fit(EQUITY_MODELS[model], data, priors, fixed, options)


def equity_bond_data(equity: Any, bond: Any, **keys: Any) -> xr.Dataset:
    """The log returns of both, in the periods they share."""
    data = Sample(**keys).total_returns(dict(zip(FUNDS, (equity, bond), strict=True)))
    returns = data["observed"].values
    can_tell = len(returns) > 2 and returns.std(axis=0).all()
    if can_tell and abs(np.corrcoef(returns.T)[0, 1]) > 0.9999:
        raise InputError("equity and bond move exactly together: give two different series.")
    return data.assign_attrs(means="sample")


def fit_equity_bond(
    equity: Any,
    bond: Any,
    *,
    distribution: str = "normal",
    start: str | None = None,
    end: str | None = None,
    kind: str | None = None,
    unit: str | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    **options: Unpack[SamplerOptions],
) -> Posterior:
    """Fit the parameters of `jaxalm.Lognormal` to the returns of two funds.

    Args:
        equity, bond: Total returns or index levels, as for `fit_returns`.
        distribution: "normal", or "student-t", which also fits `degrees_of_freedom`.
        start, end, kind, unit, priors, fixed: As for `fit_returns`, for both series.
    """
    check_choice("distribution", distribution, DISTRIBUTIONS)
    data = equity_bond_data(equity, bond, start=start, end=end, kind=kind, unit=unit)
    return fit(DISTRIBUTIONS[distribution], data, priors, fixed, options)
