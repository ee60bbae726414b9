"""Vasicek inflation, with published rates taken as the process itself (Kling 2022)."""

import abc
import math
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
import pandas as pd
import xarray as xr
from jax import Array

from jaxalm import BlackScholes, Vasicek

from .._inference import (
    Arrays,
    Draws,
    Model,
    Parameter,
    Values,
    as_arrays,
    half_normal,
    lognormal,
    normal,
    normal_log_density,
)

# The 5 % point of the Dickey-Fuller test with a constant, in large samples.
_DICKEY_FULLER = -2.86
NO_MEAN_REVERSION = (
    "The data show no {}mean reversion: {}. They say little about the long-run mean, so its "
    "maximum-likelihood estimate is unreliable and its posterior rests on the prior."
)


class InflationModel(Model):
    """A way to fit di = a (θ - i) dt + σ dW."""

    role = "inflation"
    finding = (
        "Inflation tends to {long_run_mean} a year in the long run. It reverts to that at a speed "
        "of {mean_reversion} a year, with a volatility of {volatility}."
    )
    labels: ClassVar[dict[str, str]] = {"initial": "Latest rate", "noise": "Monthly noise"}
    parameters: ClassVar[dict[str, Parameter]] = {
        "mean_reversion": lognormal(0.4, high=100),
        "long_run_mean": normal(0.02, 0.01),
        "volatility": half_normal(0.03),
    }

    def market(self, data: xr.Dataset, inflation: Vasicek | None) -> BlackScholes:
        return BlackScholes(inflation=inflation)

    @abc.abstractmethod
    def surprises(self, values: Values, data: xr.Dataset) -> np.ndarray:
        """Each date's forecast error, in its own standard deviations."""

    @abc.abstractmethod
    def rate_history(self, values: Values, data: xr.Dataset) -> np.ndarray:
        """The inflation rate i at each date, as far as the data up to then tell it."""


class ObservedVasicek(InflationModel):
    """Exact transitions from each rate, `previous`, to the next, `observed`, `step` years later."""

    name = "vasicek"
    title = "Vasicek inflation"

    def log_likelihood(self, values: Values, data: Arrays) -> Array:
        return normal_log_density(*self._forecast_errors(values, data))

    def surprises(self, values: Values, data: xr.Dataset) -> np.ndarray:
        errors, variance = self._forecast_errors(values, as_arrays(data))
        return np.asarray(errors / variance**0.5)

    def price_rises(self, data: xr.Dataset) -> pd.Series:
        """As in the fit, the year-on-year rate stands for the current one."""
        return np.log1p(data["observed"].to_series()) * self.step

    def _forecast_errors(self, values: Values, data: Arrays) -> tuple[Array, Array]:
        speed, mean, step = values["mean_reversion"], values["long_run_mean"], data["step"]
        expected = mean + (data["previous"] - mean) * jnp.exp(-speed * step)
        variance = values["volatility"] ** 2 * -jnp.expm1(-2 * speed * step) / (2 * speed)
        return data["observed"] - expected, variance

    def closed_form(self, data: xr.Dataset) -> dict[str, float]:
        """From the least-squares line. What has no finite estimate is left out."""
        slope, intercept, variance, _ = _regression(data)
        observed, step = data["observed"].values, float(data["step"])
        if slope <= 0:
            return {"long_run_mean": observed.mean()}
        if slope >= 1:
            changes = observed - data["previous"].values
            return {"mean_reversion": 0.0, "volatility": changes.std() / step**0.5}
        speed = -math.log(slope) / step
        return {
            "mean_reversion": speed,
            "long_run_mean": intercept / (1 - slope),
            "volatility": math.sqrt(2 * speed * variance / (1 - slope**2)),
        }

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        slope, _, variance, _ = _regression(data)
        speed = -math.log(min(max(slope, 0.2), 0.99)) / float(data["step"])
        return {
            "mean_reversion": speed,
            "long_run_mean": data["observed"].values.mean(),
            "volatility": math.sqrt(variance / float(data["step"])),
        }

    def derive(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator | None) -> Draws:
        size = len(next(iter(draws.values())))
        return {"initial": np.full(size, data["observed"].values[-1])}

    def simulate(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        speed, mean, step = draws["mean_reversion"], draws["long_run_mean"], float(data["step"])
        spread = draws["volatility"] * np.sqrt(-np.expm1(-2 * speed * step) / (2 * speed))
        rates = [np.full(len(speed), data["previous"].values[0])]
        for shock in rng.standard_normal((data.sizes["date"], len(speed))):
            rates.append(mean + (rates[-1] - mean) * np.exp(-speed * step) + spread * shock)
        return np.stack(rates[1:], axis=1)

    def with_observed(self, data: xr.Dataset, history: np.ndarray) -> xr.Dataset:
        previous = np.append(data["previous"].values[0], history[:-1])
        return data.assign(observed=("date", history), previous=("date", previous))

    def rate_history(self, values: Values, data: xr.Dataset) -> np.ndarray:
        return data["observed"].values

    def notices(self, data: xr.Dataset, estimates: Values, fixed: Values) -> list[str]:
        slope, _, _, error = _regression(data)
        if slope < 0.5 and float(data["step"]) < 0.1:
            return [
                f"One month's rate says little about the next (slope {slope:.2f}), as with changes "
                "from month to month. This fit takes yearly rates; for the monthly changes give "
                'the index and method = "kalman".'
            ]
        if "long_run_mean" in fixed or "mean_reversion" in fixed:
            return []
        if slope >= 1:
            return [NO_MEAN_REVERSION.format("", "the best fit drifts away from any mean")]
        if slope - 1 > _DICKEY_FULLER * error:
            test = f"Dickey-Fuller t = {(slope - 1) / error:.2f}, 5 % limit {_DICKEY_FULLER}"
            return [NO_MEAN_REVERSION.format("clear ", f"a random walk fits too ({test})")]
        return []


def _regression(data: xr.Dataset) -> tuple[float, float, float, float]:
    """Each rate on the one before: slope, intercept, residual variance, the slope's error."""
    before, after = data["previous"].values, data["observed"].values
    spread = max(before.var(), 1e-30)
    slope = np.mean((before - before.mean()) * (after - after.mean())) / spread
    intercept = after.mean() - slope * before.mean()
    variance = np.mean((after - intercept - slope * before) ** 2)
    return slope, intercept, variance, math.sqrt(variance / spread / max(len(before) - 2, 1))
