"""What a statistical model must say for the shared machinery to fit and check it."""

import abc
import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import xarray as xr
from jax import Array

from jaxalm import AbstractMarket, Vasicek
from jaxalm._core import InputError, scalars

from .compiling import in_pieces, quick_jit

_BATCH = 250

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


def beta(a: float, b: float, low: float = 0, high: float = 1) -> Parameter:
    return Parameter({"distribution": "beta", "a": a, "b": b}, low, high)


CORRELATION = Parameter({"distribution": "uniform", "low": -1, "high": 1}, -1, 1)
DEGREES_OF_FREEDOM = Parameter({"distribution": "gamma", "shape": 2, "rate": 0.1}, 2, 200)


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
    # The fit in a sentence, with fields named as the fitted quantities but "_" for ".". The prefix
    # "effective_" turns a force of interest into an effective rate.
    finding: ClassVar[str]
    # What a report calls the quantities whose names do not say enough.
    labels: ClassVar[dict[str, str]] = {}
    # How the names begin of quantities that serve the sampler, and that no summary shows.
    auxiliary: ClassVar[tuple[str, ...]] = ()
    fewest_observations: ClassVar[int] = 12
    # Two parameters whose posterior may form a narrow, curved ridge, for the sampler to straighten.
    ridge: ClassVar[tuple[str, str] | None] = None
    # The parameters that may be fixed at their lowest value and leave the data a density.
    may_vanish: ClassVar[tuple[str, ...]] = ()
    # Where the sampler's usual options would do more work than this model needs.
    sampler_options: ClassVar[dict[str, Any]] = {}
    # The parameters that only `log_target` informs, so that no simulated history holds their truth.
    outside_likelihood: ClassVar[tuple[str, ...]] = ()
    # Whether these assets can be the equities of a market with a yield curve.
    joins_rates: ClassVar[bool] = False

    steps_per_year: int = 12

    @property
    @abc.abstractmethod
    def parameters(self) -> Mapping[str, Parameter]:
        """What is sampled, in a fixed order."""

    @abc.abstractmethod
    def market(self, data: xr.Dataset, inflation: Vasicek | None) -> AbstractMarket:
        """The market whose parameters the draws then replace."""

    @abc.abstractmethod
    def log_likelihood(self, values: Values, data: Arrays) -> Array:
        """The log density of each date's observation given the earlier ones."""

    @abc.abstractmethod
    def guess(self, data: xr.Dataset) -> dict[str, float]:
        """Rough estimates, from which the optimiser starts."""

    @abc.abstractmethod
    def simulate(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        """One new history like `observed` for each draw, draws first."""

    @property
    def step(self) -> float:
        """In years."""
        return 1 / self.steps_per_year

    def simulate_market(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> Any:
        """As `simulate`, but from the posterior's market where that differs from the likelihood."""
        return self.simulate(draws, data, rng)

    def for_data(self, data: xr.Dataset) -> Self:
        """The model with the sizes that these data give it."""
        step = float(data.get("step", 1 / 12))
        return dataclasses.replace(self, steps_per_year=round(1 / step))

    def log_target(self, values: Values, data: Arrays, weights: Array) -> Array:
        """What the data add to the log prior, from the dates whose weight is one."""
        return jnp.sum(weights * self.log_likelihood(values, data))

    def check_likelihood(self) -> None:
        """Refuse if the likelihood and the simulation are not at hand."""
        return

    def market_draws(self, draws: Draws, market: AbstractMarket, changes: Values) -> Draws:
        """The market's parameters among the fitted quantities. `changes` will be set afterwards."""
        known = {name for name, _, _ in scalars(market)}
        return {name: values for name, values in draws.items() if name in known}

    def into(self, market: Any) -> "Model":
        """The model whose draws go into this market."""
        raise InputError(
            f"market = {market!r} is not valid: this fit ({self.title}) makes its own. Give "
            "changes to it by name."
        )

    def pointwise(self, draws: Draws, data: xr.Dataset) -> np.ndarray:
        """`log_likelihood` for each draw, draws first."""
        arrays, sampled = as_arrays(data), {name: draws[name] for name in self.parameters}
        return in_pieces(lambda piece: _log_likelihoods(self, piece, arrays), sampled)

    def has_returns(self, data: xr.Dataset) -> bool:
        """Whether there are `returns`."""
        return False

    def returns(self, data: xr.Dataset) -> pd.DataFrame:
        """Log returns by date: `excess` of equities over `safe`, and `bond` if there is a fund."""
        raise InputError(f"This posterior ({self.title}) is no fit of an equity's returns.")

    def price_rises(self, data: xr.Dataset) -> pd.Series:
        """The rise in the log price index up to each date, from one step before."""
        raise InputError(f"This posterior ({self.title}) is no fit of inflation.")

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

    def misfits(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> list[str]:
        """What the data show and histories simulated from the draws do not."""
        return []

    def notes(self, data: xr.Dataset) -> list[str]:
        """What a reader should know about the method."""
        return []

    def market_doubts(self, draws: Draws, data: xr.Dataset) -> list[str]:
        """What to tell whoever makes a market of a posterior with these draws."""
        return []


@functools.partial(quick_jit, static_argnums=0)
def _log_likelihoods(model: Model, draws: Draws, data: Arrays) -> Array:
    return jax.lax.map(lambda values: model.log_likelihood(values, data), draws, batch_size=_BATCH)


def as_arrays(data: xr.Dataset) -> dict[str, np.ndarray]:
    """The variables of a data set as a likelihood takes them."""
    return {str(name): np.asarray(x.values, np.float64) for name, x in data.data_vars.items()}


def normal_log_density(error: Any, variance: Any) -> Array:
    return -(error**2 / variance + jnp.log(2 * np.pi * variance)) / 2
