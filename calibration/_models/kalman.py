"""Vasicek inflation as a hidden rate, of which a monthly price index shows only the integral."""

import dataclasses
import functools
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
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
    in_pieces,
    normal,
    normal_log_density,
    quick_jit,
)
from .vasicek import NO_MEAN_REVERSION, InflationModel

MONTH = 1 / 12
_MONTHS = "january february march april may june july august september october november december"
*SEASONS, _DECEMBER = (f"season.{month}" for month in _MONTHS.split())


class _Step(NamedTuple):
    """The months from one index value to the next, in terms of the gap g = i - θ at their start.

    The next gap is `decay * g` plus a shock of `gap_variance`. The index rises by `loading * g`
    plus a shock of `rise_variance`, beyond what θ and the seasons give. The shocks have
    `covariance`.
    """

    decay: Any
    loading: Any
    gap_variance: Any
    rise_variance: Any
    covariance: Any


def _step(values: Values, months: Any) -> _Step:
    speed, variance = values["mean_reversion"], values["volatility"] ** 2
    joint = variance * covariance_matrix(jnp.reshape(speed, 1), months * MONTH)
    return _Step(
        decay=jnp.exp(-speed * months * MONTH),
        loading=duration(speed, months * MONTH),
        gap_variance=joint[0, 0],
        rise_variance=joint[1, 1] + months * values["noise"] ** 2,
        covariance=joint[0, 1],
    )


def _stationary_variance(values: Values) -> Any:
    return values["volatility"] ** 2 / (2 * values["mean_reversion"])


def _spans(data: Any) -> Any:
    """How many months each rise covers: more than one after a missing month."""
    return data["span"] if "span" in data else np.ones(len(data["observed"]))


@dataclasses.dataclass(frozen=True)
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
    may_vanish = ("noise",)

    longest_span: int = 1

    def for_data(self, data: xr.Dataset) -> Self:
        return dataclasses.replace(self, longest_span=int(np.max(_spans(data))))

    def log_likelihood(self, values: Values, data: Arrays) -> Array:
        errors, variances, _, _ = self._filter(values, data)
        return normal_log_density(errors, variances)

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        rises = self.price_rises(data).to_numpy()
        yearly = np.convolve(rises, np.ones(12), "valid")
        return {
            "mean_reversion": 0.5,
            "long_run_mean": rises.mean() / MONTH,
            "volatility": max(yearly.std(), 1e-4),
            "noise": np.diff(rises).std() / 2,
        }

    def derive(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator | None) -> Draws:
        arrays = as_arrays(data)
        gaps, variances = in_pieces(lambda piece: _latest(self, piece, arrays), draws)
        shocks = 0 if rng is None else rng.standard_normal(len(gaps))
        return {"initial": draws["long_run_mean"] + gaps + np.sqrt(variances) * shocks}

    def surprises(self, values: Values, data: xr.Dataset) -> np.ndarray:
        errors, variances, _, _ = self._filter(values, as_arrays(data))
        return np.asarray(errors / variances**0.5)

    def price_rises(self, data: xr.Dataset) -> pd.Series:
        return (data["observed"] / _spans(data)).to_series()

    def rate_history(self, values: Values, data: xr.Dataset) -> np.ndarray:
        return values["long_run_mean"] + np.asarray(self._filter(values, as_arrays(data))[2])

    def simulate(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        steps, expected = jax.device_get(_moments(self, draws, as_arrays(data)))
        gap, rises = np.sqrt(_stationary_variance(draws)) * rng.standard_normal(len(expected)), []
        for span in np.asarray(_spans(data), int):
            step = _Step(*(x[:, span - 1] for x in steps))
            first, second = rng.standard_normal((2, len(gap)))
            shared = step.covariance / np.sqrt(step.gap_variance)
            own = np.sqrt(step.rise_variance - shared**2)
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
        """Each rise in ln(index) while i stands at θ."""
        return values["long_run_mean"] * MONTH * jnp.asarray(_spans(data))

    def _steps(self, values: Values) -> _Step:
        """One for each span, from a month to the longest."""
        return jax.vmap(lambda months: _step(values, months))(
            jnp.arange(1.0, self.longest_span + 1)
        )

    def _filter(self, values: Values, data: Arrays) -> tuple[Array, ...]:
        """Each month's forecast error and its variance, and the gap's mean and variance after."""
        steps, spans = self._steps(values), jnp.asarray(_spans(data), int)

        def advance(state: tuple[Array, Array], given: Any) -> tuple[Any, Any]:
            (gap, variance), (rise, span) = state, given
            step = _Step(*(x[span - 1 if self.longest_span > 1 else 0] for x in steps))
            error = rise - step.loading * gap
            error_variance = step.loading**2 * variance + step.rise_variance
            shared = step.decay * step.loading * variance + step.covariance
            gain = shared / error_variance
            after = (
                step.decay * gap + gain * error,
                step.decay**2 * variance + step.gap_variance - gain * shared,
            )
            return after, (error, error_variance, *after)

        first = (jnp.zeros(()), jnp.asarray(_stationary_variance(values), float))
        rises = data["observed"] - self._expected(values, data)
        return jax.lax.scan(advance, first, (rises, spans))[1]


class SeasonalHiddenVasicek(HiddenVasicek):
    """The same with an effect for each calendar month. December's makes the twelve add up to 0."""

    name = "vasicek-kalman-seasonal"
    title = "Vasicek inflation by Kalman filter, with seasons"
    parameters: ClassVar[dict[str, Parameter]] = HiddenVasicek.parameters | dict.fromkeys(
        SEASONS, normal(0, 0.01)
    )

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        rises, months = self.price_rises(data).to_numpy(), data["month"].values.astype(int)
        totals = np.bincount(months, rises - rises.mean(), 12)
        effects = totals / np.maximum(np.bincount(months, minlength=12), 1)
        adjusted = data.assign(observed=data["observed"] - effects[months])
        return super().guess(adjusted) | dict(zip(SEASONS, effects, strict=False))

    def derive(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator | None) -> Draws:
        december = -np.sum([draws[name] for name in SEASONS], axis=0)
        return {_DECEMBER: december} | super().derive(draws, data, rng)

    def _expected(self, values: Values, data: Arrays) -> Array:
        effects = jnp.stack([values[name] for name in SEASONS])
        since_december = jnp.append(jnp.cumsum(effects), 0)
        last, before = data["month"].astype(int), (data["month"] - _spans(data)).astype(int) % 12
        return super()._expected(values, data) + since_december[last] - since_december[before]


@functools.partial(quick_jit, static_argnums=0)
def _latest(model: HiddenVasicek, draws: Draws, data: Arrays) -> list[Array]:
    return jax.vmap(lambda values: [x[-1] for x in model._filter(values, data)[2:]])(draws)


@functools.partial(quick_jit, static_argnums=0)
def _moments(model: HiddenVasicek, draws: Draws, data: Arrays) -> tuple[_Step, Array]:
    return jax.vmap(lambda values: (model._steps(values), model._expected(values, data)))(draws)
