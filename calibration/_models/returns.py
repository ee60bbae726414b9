"""Risk premium and volatility of equities: the Black-Scholes market."""

from collections.abc import Mapping
from typing import Any, ClassVar, Unpack

import numpy as np
import xarray as xr
from jax import Array

from jaxalm._core import Domain, InputError, as_numbers

from .._inference import (
    Arrays,
    Draws,
    Model,
    Parameter,
    Posterior,
    SamplerOptions,
    Values,
    fit,
    lognormal,
    normal,
    normal_log_density,
)
from .inputs import as_series, dataset, first_returns, money_returns, shared_months

MONTH = 1 / 12
_DEFAULT_SAFE_RATE = 0.03


class BlackScholesModel(Model):
    """A month's excess log return is normal, with mean (λ - σ²/2) / 12 and variance σ² / 12."""

    name = "black-scholes"
    title = "Equity returns"
    role = "assets"
    parameters: ClassVar[dict[str, Parameter]] = {
        "risk_premium": normal(0.04, 0.04),
        "volatility": lognormal(0.2, high=2),
    }

    def log_likelihood(self, values: Values, data: Arrays) -> Array:
        variance = values["volatility"] ** 2 * MONTH
        mean = values["risk_premium"] * MONTH - variance / 2
        return normal_log_density(data["observed"] - mean, variance)

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        excess = data["observed"].values
        variance = excess.var() / MONTH
        return {"risk_premium": excess.mean() / MONTH + variance / 2, "volatility": variance**0.5}

    closed_form = guess

    def derive(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator | None) -> Draws:
        premium, safe_rate = draws["risk_premium"], data["safe"].values.mean() / MONTH
        return {
            "sharpe_ratio": premium / draws["volatility"],
            "safe_rate": np.full(len(premium), safe_rate),
        }

    def simulate(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        premium, volatility = draws["risk_premium"][:, None], draws["volatility"][:, None]
        shocks = rng.standard_normal((len(premium), data.sizes["date"]))
        return (premium - volatility**2 / 2) * MONTH + volatility * MONTH**0.5 * shocks


def returns_data(
    equity: Any,
    *,
    money_rate: Any = None,
    safe_rate: float | None = None,
    start: str | None = None,
    end: str | None = None,
    kind: str | None = None,
    unit: str | None = None,
    money_rate_kind: str | None = None,
    money_rate_unit: str | None = None,
) -> xr.Dataset:
    """Monthly log returns: `safe` of the money account, `observed` of equities beyond it."""
    equity = as_series("equity", equity, start, end)
    if money_rate is None:
        rate = _DEFAULT_SAFE_RATE if safe_rate is None else safe_rate
        Domain(-0.5, 0.5).check("safe_rate", as_numbers(rate))
        returns = equity.monthly_log_returns(start, end, kind=kind, unit=unit)
        read = [returns._with(f"Measured against a constant safe rate of {100 * rate:g} %.")]
        safe = np.full(len(returns.values), rate * MONTH)
    else:
        if safe_rate is not None:
            raise InputError(
                "money_rate and safe_rate are both given: the fit measures returns against one of "
                "them. The safe rate of the future belongs to the market."
            )
        money = as_series("money_rate", money_rate, start, end)
        months = shared_months([first_returns(equity, kind), money], start, end)
        read = [
            equity.monthly_log_returns(*months, kind=kind, unit=unit),
            money_returns(money, money_rate_kind, money_rate_unit, *months),
        ]
        safe = read[1].values.to_numpy()
        if abs(safe.mean()) > 0.5 * MONTH:
            raise InputError(
                f"money_rate averages {100 * safe.mean() / MONTH:.0f} % a year. Check "
                "`money_rate_unit` and `money_rate_kind`."
            )
    log_returns = read[0].values.to_numpy()
    check_volatility(read[0].name, log_returns)
    variables = {"observed": ("date", log_returns - safe), "safe": ("date", safe)}
    return dataset(variables, read, observed="Excess log return a month")


def check_volatility(name: str, log_returns: np.ndarray) -> None:
    """Refuse monthly returns that swing more than any market allows: the unit is wrong."""
    volatility = log_returns.std() / MONTH**0.5
    if volatility >= 2:
        raise InputError(
            f"{name} has a volatility of {100 * volatility:,.0f} % a year; below 200 % is valid. "
            "Check `unit` and `kind`."
        )


def fit_returns(
    equity: Any,
    *,
    money_rate: Any = None,
    safe_rate: float | None = None,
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
    """Fit `risk_premium` (λ, the drift above the safe rate) and `volatility` (σ), both a year.

    Args:
        equity: Total returns or index levels, monthly or finer: what `read_series` returns, a
            pandas Series, or an array of monthly values.
        money_rate: The money account, against which each month's return is measured.
        safe_rate: A constant force of interest in its place; 3 % if neither is given.
        start, end: The first and last month ("YYYY-MM"); by default all that the series share.
        kind: "level", "return" or "log_return", if the values leave that open.
        unit: "percent" or "fraction", likewise.
        money_rate_kind: "rate" for a quoted rate a year, or "return" for each month's own return.
            The default is "rate" unless the series is marked or headed as a return.
        money_rate_unit: As `unit`.
        priors: NumPyro distributions, or tables as in a study, by parameter.
        fixed: Parameters to hold at a value.
    """
    data = returns_data(
        equity,
        money_rate=money_rate,
        safe_rate=safe_rate,
        start=start,
        end=end,
        kind=kind,
        unit=unit,
        money_rate_kind=money_rate_kind,
        money_rate_unit=money_rate_unit,
    )
    return fit(BlackScholesModel(), data, priors, fixed, options)
