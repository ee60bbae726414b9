"""A model with its data, priors and fixed values, and the posterior density they define."""

import dataclasses
import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

from jaxalm._core import Domain, InputError, as_numbers, check_choice

from .compiling import quick_jit
from .model import Draws, Model, as_arrays
from .priors import Prior, make_prior

# Data are padded to a multiple of this, so that series of like length share compiled code.
_PADDING = 128
_GRID_POINTS = 4096
_GRID_REACH = 25.0


class Target(NamedTuple):
    """A problem as arrays. Each parameter is `low + (high - low) * sigmoid(position)`.

    A fixed one has `low == high`, and a standard normal position that nothing depends on: fixing
    a parameter compiles nothing anew. Neighbours with priors of one family are stacked in `priors`.
    """

    data: dict[str, Any]
    weights: Any
    priors: tuple[Any, ...]
    low: Any
    high: Any

    def values(self, position: Any) -> Array:
        return self.low + (self.high - self.low) * jax.nn.sigmoid(position)

    def log_priors(self, position: Array) -> Array:
        """The prior log density of each position, up to a constant."""
        free = self.high > self.low
        values = jnp.where(free, self.values(position), jax.lax.stop_gradient(self.low))
        ends = np.cumsum([len(jax.tree.leaves(family)[0]) for family in self.priors])
        pairs = zip(self.priors, jnp.split(values, ends[:-1]), strict=True)
        densities = jnp.concatenate([jax.vmap(lambda d, x: d.log_prob(x))(*pair) for pair in pairs])
        jacobian = jax.nn.log_sigmoid(position) + jax.nn.log_sigmoid(-position)
        return jnp.where(free, densities + jacobian, -(position**2) / 2)

    def log_likelihood(self, model: Model, position: Array) -> Array:
        values = dict(zip(model.parameters, jnp.unstack(self.values(position)), strict=True))
        return model.log_target(values, self.data, self.weights)


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    """All that defines a posterior."""

    model: Model
    data: xr.Dataset
    priors: dict[str, Prior]
    fixed: dict[str, float]

    @property
    def free(self) -> list[str]:
        return [name for name in self.model.parameters if name not in self.fixed]

    @property
    def limits(self) -> np.ndarray:
        """The lowest and the highest value of each parameter."""
        ranges = {name: (prior.low, prior.high) for name, prior in self.priors.items()}
        ranges |= {name: (value, value) for name, value in self.fixed.items()}
        return np.array([ranges[name] for name in self.model.parameters], np.float64).T

    def target(self, room: int | None = None) -> Target:
        """The arrays, with space for `room` dates."""
        size = self.data.sizes["date"]
        slots = np.arange(-(-(room or size) // _PADDING) * _PADDING)
        padded = self.data.isel(date=np.minimum(slots, size - 1))
        each = (prior.distribution for prior in self.priors.values())
        priors = tuple(
            jax.tree.map(lambda *leaves: np.stack(leaves), *family)
            for _, family in itertools.groupby(each, jax.tree.structure)
        )
        return Target(as_arrays(padded), (slots < size).astype(np.float64), priors, *self.limits)

    def until(self, size: int) -> "Problem":
        """The same with only the first `size` dates."""
        return dataclasses.replace(self, data=self.data.isel(date=slice(size)))

    def named(self, positions: np.ndarray) -> Draws:
        """Positions, parameters last, as values by name."""
        low, high = self.limits
        values = low + (high - low) * np.exp(-np.logaddexp(0, -positions))
        return dict(zip(self.model.parameters, np.moveaxis(values, -1, 0), strict=True))

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        """Evenly spaced quantiles of each prior, shuffled. A grid serves any family and cut."""
        target, count = self.target(), len(self.priors)
        first, last = np.full(count, -_GRID_REACH), np.full(count, _GRID_REACH)
        for _ in range(3):
            grid = np.linspace(first, last, _GRID_POINTS)
            log_density = np.nan_to_num(_log_priors(target, grid), nan=-np.inf, neginf=-1e300)
            density = np.exp(log_density - log_density.max(axis=0))
            step, matters = grid[1] - grid[0], density > 1e-12
            first = np.where(matters, grid, np.inf).min(axis=0) - step
            last = np.where(matters, grid, -np.inf).max(axis=0) + step
        shares = (density.cumsum(axis=0) - density / 2) / density.sum(axis=0)
        levels = (np.arange(size) + 0.5) / size
        columns = [
            np.interp(rng.permutation(levels), shares[:, i], grid[:, i]) for i in range(count)
        ]
        return self.named(np.stack(columns, axis=-1))


@quick_jit
def _log_priors(target: Target, grid: Array) -> Array:
    return jax.vmap(target.log_priors)(grid)


def make_problem(model: Model, data: xr.Dataset, priors: Any, fixed: Any) -> Problem:
    """Check what the user gave, and fill in the default priors."""
    model, size = model.for_data(data), data.sizes["date"]
    if size < model.fewest_observations:
        raise InputError(
            f"The data give {size} observations to fit, but this model needs at least "
            f"{model.fewest_observations}. Check `start` and `end`."
        )
    if np.any(np.ptp(data["observed"].values, axis=0) < 1e-12):
        raise InputError("The data never change, so there is no volatility to fit.")
    priors, fixed = by_name("priors", priors, model), by_name("fixed", fixed, model)
    for name, value in fixed.items():
        if name in priors:
            raise InputError(f"{name} is in both `priors` and `fixed`: remove one.")
        _, low, high = model.parameters[name]
        Domain(low, high, name not in model.may_vanish, True).check(
            f"fixed.{name}", as_numbers(value)
        )
    if len(fixed) == len(model.parameters):
        raise InputError("`fixed` holds every parameter, so nothing is left to fit.")
    checked = {
        name: make_prior(name, priors.get(name, parameter.prior), parameter)
        for name, parameter in model.parameters.items()
    }
    return Problem(model, data, checked, {name: float(value) for name, value in fixed.items()})


def by_name(field: str, given: Any, model: Model) -> dict[str, Any]:
    """The entries under dotted names. TOML reads `volatility.0 = x` as a table in a table."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(
            f"{field} = {given!r} is not valid: give a table by parameter name "
            f"({', '.join(model.parameters)})."
        )
    entries: dict[str, Any] = {}
    for name, value in (given or {}).items():
        has_parts = any(known.startswith(f"{name}.") for known in model.parameters)
        if has_parts and isinstance(value, list | tuple):
            value = dict(enumerate(value))
        if has_parts and isinstance(value, Mapping) and "distribution" not in value:
            entries |= {f"{name}.{part}": inner for part, inner in value.items()}
        else:
            entries[name] = value
    for name in entries:
        check_choice(field, name, model.parameters)
    return entries
