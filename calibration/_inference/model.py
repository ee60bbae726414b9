"""What a statistical model must say for the shared machinery to fit and check it."""

import abc
import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

Values: TypeAlias = Mapping[str, Any]
Draws: TypeAlias = dict[str, np.ndarray]
Arrays: TypeAlias = Mapping[str, Any]


class Parameter(NamedTuple):
    """A default prior, as a study would write it, and the range that the markets accept."""

    prior: Mapping[str, Any]
    low: float
    high: float


def normal(mean: float, sd: float, low: float = -1, high: float = 1) -> Parameter:
    return Parameter({"distribution": "normal", "mean": mean, "sd": sd}, low, high)


def lognormal(median: float, high: float, log_sd: float = 1) -> Parameter:
    return Parameter({"distribution": "lognormal", "median": median, "log_sd": log_sd}, 0, high)


def half_normal(scale: float) -> Parameter:
    return Parameter({"distribution": "half-normal", "scale": scale}, 0, 1)


CORRELATION = Parameter({"distribution": "uniform", "low": -1, "high": 1}, -1, 1)


@dataclasses.dataclass(frozen=True)
class Model(abc.ABC):
    """A likelihood that is a product of forecasts, each of one date given those before it.

    So a fit on fewer dates needs only weights of zero, and shares the compiled sampler. Data are
    an `xarray.Dataset` whose variable `observed` has `date` as its first dimension.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    # Which part of a market the fit gives: "assets", "inflation" or "rates".
    role: ClassVar[str]
    parameters: ClassVar[dict[str, Parameter]]
    fewest_observations: ClassVar[int] = 12
    # Two parameters whose posterior may form a narrow, curved ridge, for the sampler to straighten.
    ridge: ClassVar[tuple[str, str] | None] = None

    @abc.abstractmethod
    def log_likelihood(self, values: Values, data: Arrays) -> Array:
        """The log density of each date's observation given the earlier ones."""

    @abc.abstractmethod
    def guess(self, data: xr.Dataset) -> dict[str, float]:
        """Rough estimates, from which the optimiser starts."""

    @abc.abstractmethod
    def simulate(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        """One new history like `observed` for each draw, draws first."""

    def with_observed(self, data: xr.Dataset, history: np.ndarray) -> xr.Dataset:
        """The data, had this simulated history been observed."""
        return data.assign(observed=data["observed"].copy(data=history))

    def closed_form(self, data: xr.Dataset) -> dict[str, float] | None:
        """The maximum-likelihood estimates with nothing fixed, if there is a formula."""
        return None

    def derive(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator | None) -> Draws:
        """Further quantities for each draw. Without `rng`, hidden states stand at their means."""
        return {}

    def notices(self, data: xr.Dataset, estimates: Values, fixed: Values) -> list[str]:
        """What a user should know about how little, or how badly, the data fit the model."""
        return []


def as_arrays(data: xr.Dataset) -> dict[str, np.ndarray]:
    """The variables of a data set as a likelihood takes them."""
    return {str(name): np.asarray(x.values, np.float64) for name, x in data.data_vars.items()}


def normal_log_density(error: Any, variance: Any) -> Array:
    return -(error**2 / variance + jnp.log(2 * np.pi * variance)) / 2
