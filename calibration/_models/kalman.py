"""Vasicek inflation as a hidden rate, of which a monthly price index shows only the integral."""

import functools
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

from jaxalm._markets import covariance_matrix, duration

from .._inference import (
    Arrays,
    Draws,
    Parameter,
    Values,
    as_arrays,
    half_normal,
    normal,
    normal_log_density,
    quick_jit,
)
from .returns import MONTH
from .vasicek import NO_MEAN_REVERSION, InflationModel

_MONTHS = "january february march april may june july august september october november december"
*SEASONS, _DECEMBER = (f"season.{month}" for month in _MONTHS.split())


class _Step(NamedTuple):
    """A month in terms of the gap g = i - θ at its start.

    The next gap is `decay * g` plus a shock of `gap_variance`. The index rises by `loading * g`
    plus a shock of `rise_variance`, beyond θ / 12 and the season. The shocks have `covariance`.
    """

    decay: Any
    loading: Any
    gap_variance: Any
    rise_variance: Any
    covariance: Any
    stationary_variance: Any


def _step(values: Values) -> _Step:
    speed, variance = values["mean_reversion"], values["volatility"] ** 2
    joint = variance * covariance_matrix(jnp.reshape(speed, 1), MONTH)
    return _Step(
        decay=jnp.exp(-speed * MONTH),
        loading=duration(speed, MONTH),
        gap_variance=joint[0, 0],
        rise_variance=joint[1, 1] + values["noise"] ** 2,
        covariance=joint[0, 1],
        stationary_variance=variance / (2 * speed),
    )


class HiddenVasicek(InflationModel):
    """A month's rise in ln(index) is the integral of i plus white `noise`.

    The Kalman filter integrates i out, starting from its stationary distribution.
    """

    name = "vasicek-kalman"
    title = "Vasicek inflation by Kalman filter"
    parameters: ClassVar[dict[str, Parameter]] = InflationModel.parameters | {
        "noise": half_normal(0.005)
    }
    fewest_observations = 36

    def log_likelihood(self, values: Values, data: Arrays) -> Array:
        errors, variances, _, _ = self._filter(values, data)
        return normal_log_density(errors, variances)

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        rises = data["observed"].values
        yearly = np.convolve(rises, np.ones(12), "valid")
        return {
            "mean_reversion": 0.5,
            "long_run_mean": rises.mean() / MONTH,
            "volatility": max(yearly.std(), 1e-4),
            "noise": np.diff(rises).std() / 2,
        }

    def derive(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator | None) -> Draws:
        gaps, variances = map(np.asarray, _latest(self, draws, as_arrays(data)))
        shocks = 0 if rng is None else rng.standard_normal(len(gaps))
        return {"initial": draws["long_run_mean"] + gaps + np.sqrt(variances) * shocks}

    def rate_history(self, values: Values, data: xr.Dataset) -> np.ndarray:
        return values["long_run_mean"] + np.asarray(self._filter(values, as_arrays(data))[2])

    def simulate(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        step, expected = jax.device_get(_moments(self, draws, as_arrays(data)))
        shared = step.covariance / np.sqrt(step.gap_variance)
        own = np.sqrt(step.rise_variance - shared**2)
        gap, rises = np.sqrt(step.stationary_variance) * rng.standard_normal(len(own)), []
        for first, second in rng.standard_normal((data.sizes["date"], 2, len(own))):
            rises.append(step.loading * gap + shared * first + own * second)
            gap = step.decay * gap + np.sqrt(step.gap_variance) * first
        return expected + np.stack(rises, axis=1)

    def notices(self, data: xr.Dataset, estimates: Values, fixed: Values) -> list[str]:
        if "long_run_mean" in fixed or "mean_reversion" in fixed:
            return []
        # Below this product of speed and years the Dickey-Fuller test keeps a random walk.
        if estimates["mean_reversion"] * data.sizes["date"] * MONTH < 14.1:
            speed = f"{estimates['mean_reversion']:.2g} a year"
            reason = f"in a sample this long a random walk often looks like a speed of {speed}"
            return [NO_MEAN_REVERSION.format("clear ", reason)]
        return []

    def _expected(self, values: Values, data: Arrays) -> Array:
        """Each month's rise in ln(index) while i stands at θ."""
        return jnp.full(len(data["observed"]), values["long_run_mean"] * MONTH)

    def _filter(self, values: Values, data: Arrays) -> tuple[Array, ...]:
        """Each month's forecast error and its variance, and the gap's mean and variance after."""
        step = _step(values)

        def advance(state: tuple[Array, Array], rise: Array) -> tuple[Any, Any]:
            gap, variance = state
            error = rise - step.loading * gap
            error_variance = step.loading**2 * variance + step.rise_variance
            shared = step.decay * step.loading * variance + step.covariance
            gain = shared / error_variance
            after = (
                step.decay * gap + gain * error,
                step.decay**2 * variance + step.gap_variance - gain * shared,
            )
            return after, (error, error_variance, *after)

        first = (jnp.zeros(()), jnp.asarray(step.stationary_variance, float))
        return jax.lax.scan(advance, first, data["observed"] - self._expected(values, data))[1]


class SeasonalHiddenVasicek(HiddenVasicek):
    """The same with an effect for each calendar month. December's makes the twelve add up to 0."""

    name = "vasicek-kalman-seasonal"
    title = "Vasicek inflation by Kalman filter, with seasons"
    parameters: ClassVar[dict[str, Parameter]] = HiddenVasicek.parameters | dict.fromkeys(
        SEASONS, normal(0, 0.01)
    )

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        rises, months = data["observed"].values, data["month"].values.astype(int)
        effects = np.array([rises[months == month].mean() for month in range(12)]) - rises.mean()
        adjusted = data.assign(observed=data["observed"] - effects[months])
        return super().guess(adjusted) | dict(zip(SEASONS, effects, strict=False))

    def derive(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator | None) -> Draws:
        december = -np.sum([draws[name] for name in SEASONS], axis=0)
        return {_DECEMBER: december} | super().derive(draws, data, rng)

    def _expected(self, values: Values, data: Arrays) -> Array:
        effects = jnp.stack([values[name] for name in SEASONS])
        effects = jnp.append(effects, -effects.sum())
        return values["long_run_mean"] * MONTH + effects[data["month"].astype(int)]


@functools.partial(quick_jit, static_argnums=0)
def _latest(model: HiddenVasicek, draws: Draws, data: Arrays) -> list[Array]:
    return jax.vmap(lambda values: [x[-1] for x in model._filter(values, data)[2:]])(draws)


@functools.partial(quick_jit, static_argnums=0)
def _moments(model: HiddenVasicek, draws: Draws, data: Arrays) -> tuple[_Step, Array]:
    return jax.vmap(lambda values: (_step(values), model._expected(values, data)))(draws)
