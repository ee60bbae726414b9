"""Correlated equity and bond returns, normal or Student-t: the Lognormal market."""

from collections.abc import Mapping
from typing import Any, ClassVar, Unpack

import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

from jaxalm._core import InputError, check_choice

from .._inference import (
    CORRELATION,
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
)
from .inputs import as_series, dataset, first_returns, shared_months
from .returns import MONTH, check_volatility

_ASSETS = ("equity", "bond")


class NormalFunds(Model):
    """Each month's two log returns are jointly normal. The moments are yearly."""

    name = "lognormal"
    title = "Equity and bond returns, normal"
    role = "assets"
    parameters: ClassVar[dict[str, Parameter]] = {
        "equity_mean": normal(0.06, 0.05),
        "equity_volatility": lognormal(0.2, high=2),
        "bond_mean": normal(0.04, 0.04),
        "bond_volatility": lognormal(0.05, high=2),
        "correlation": CORRELATION,
    }

    def log_likelihood(self, values: Values, data: Arrays) -> Array:
        equity, bond = (
            (data["observed"][:, column] - values[f"{asset}_mean"] * MONTH)
            / (values[f"{asset}_volatility"] * MONTH**0.5)
            for column, asset in enumerate(_ASSETS)
        )
        own = 1 - values["correlation"] ** 2
        distance = (equity - values["correlation"] * bond) ** 2 / own + bond**2
        area = values["equity_volatility"] * values["bond_volatility"] * MONTH * jnp.sqrt(own)
        return self._log_kernel(distance, values) - jnp.log(2 * np.pi * area)

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        returns, moments = data["observed"].values, {}
        for asset, column in zip(_ASSETS, returns.T, strict=True):
            moments[f"{asset}_mean"] = column.mean() / MONTH
            moments[f"{asset}_volatility"] = column.std() / MONTH**0.5
        return moments | {"correlation": np.corrcoef(returns.T)[0, 1]}

    def closed_form(self, data: xr.Dataset) -> dict[str, float] | None:
        return self.guess(data)

    def simulate(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        x = {name: values[:, None] for name, values in draws.items()}
        shape = (len(x["correlation"]), data.sizes["date"])
        own, bond = rng.standard_normal((2, *shape)) * self._scale(x, shape, rng) * MONTH**0.5
        equity = x["correlation"] * bond + np.sqrt(1 - x["correlation"] ** 2) * own
        returns = [
            x[f"{asset}_mean"] * MONTH + x[f"{asset}_volatility"] * shocks
            for asset, shocks in zip(_ASSETS, (equity, bond), strict=True)
        ]
        return np.stack(returns, axis=-1)

    def _log_kernel(self, distance: Array, values: Values) -> Array:
        return -distance / 2

    def _scale(self, draws: Draws, shape: tuple[int, int], rng: np.random.Generator) -> Any:
        return 1.0


class StudentFunds(NormalFunds):
    """The same moments, with the heavy tails of a joint Student-t distribution."""

    name = "student-t"
    title = "Equity and bond returns, Student-t"
    parameters: ClassVar[dict[str, Parameter]] = NormalFunds.parameters | {
        "degrees_of_freedom": Parameter({"distribution": "gamma", "shape": 2, "rate": 0.1}, 2, 200)
    }

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        return super().guess(data) | {"degrees_of_freedom": 8.0}

    def closed_form(self, data: xr.Dataset) -> None:
        return None

    def _log_kernel(self, distance: Array, values: Values) -> Array:
        # In two dimensions the ratio of gamma functions is just ν / 2.
        freedom = values["degrees_of_freedom"]
        tail = (freedom / 2 + 1) * jnp.log1p(distance / (freedom - 2))
        return jnp.log(freedom / (freedom - 2)) - tail

    def _scale(self, draws: Draws, shape: tuple[int, int], rng: np.random.Generator) -> Any:
        freedom = draws["degrees_of_freedom"]
        return np.sqrt((freedom - 2) / rng.chisquare(freedom, shape))


DISTRIBUTIONS = {"normal": NormalFunds(), "student-t": StudentFunds()}


def equity_bond_data(
    equity: Any,
    bond: Any,
    *,
    start: str | None = None,
    end: str | None = None,
    kind: str | None = None,
    unit: str | None = None,
) -> xr.Dataset:
    """The monthly log returns of both, in the months they share."""
    both = [as_series("equity", equity, start, end), as_series("bond", bond, start, end)]
    months = shared_months((first_returns(series, kind) for series in both), start, end)
    read = [series.monthly_log_returns(*months, kind=kind, unit=unit) for series in both]
    returns = np.column_stack([series.values for series in read])
    for series, column in zip(read, returns.T, strict=True):
        check_volatility(series.name, column)
    if (
        len(returns) > 2
        and returns.std(axis=0).all()
        and abs(np.corrcoef(returns.T)[0, 1]) > 0.9999
    ):
        raise InputError("equity and bond move exactly together: give two different series.")
    data = dataset({"observed": (("date", "series"), returns)}, read, observed="Log return a month")
    return data.assign_coords(series=list(_ASSETS))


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
    """Fit the parameters of `jaxalm.Lognormal` to the monthly returns of two funds.

    Args:
        equity, bond: Total returns or index levels, as for `fit_returns`.
        distribution: "normal", or "student-t", which also fits `degrees_of_freedom`.
        start, end, kind, unit, priors, fixed: As for `fit_returns`, for both series.
    """
    check_choice("distribution", distribution, DISTRIBUTIONS)
    data = equity_bond_data(equity, bond, start=start, end=end, kind=kind, unit=unit)
    return fit(DISTRIBUTIONS[distribution], data, priors, fixed, options)
