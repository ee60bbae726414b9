"""How precise a mean of influence values is, and whether its standard error can be trusted.

Averaging them within independent units (paths, antithetic pairs or replicates) gives a standard
error that suits the sampling.
"""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from .._core import Scalar, is_concrete, safe_sqrt
from .arrays import library_of, means_of_neighbours, sums_by_group, without_gradient

_TINY = 1e-12


class Estimate(NamedTuple):
    """A statistic and its Monte Carlo standard error, which is `None` if it has none."""

    value: Array
    se: Array | None


class Finding(NamedTuple):
    """A statistic with all that is known of its precision.

    Attributes:
        path_se: The error that more paths would shrink.
        carriers: How many paths carry that error; for a rare event, the number of events.
        draws_variance: From a posterior's finite number of draws. This estimate can be negative.
        draw_carriers: How many independent draws carry that.
        evenness: See `Summary`.
        varies: 1 if the measure differs between paths, else 0.
    """

    value: Any
    path_se: Any = None
    carriers: Any = math.inf
    draws_variance: Any = 0.0
    draw_carriers: Any = math.inf
    evenness: Any = 1.0
    varies: Any = 1.0

    @property
    def estimate(self) -> Estimate:
        if self.path_se is None:
            return Estimate(self.value, None)
        xp: Any = np if is_concrete(self) else jnp
        se = xp.hypot(self.path_se, xp.sqrt(xp.maximum(self.draws_variance, 0)))
        return Estimate(self.value, se if xp is np else stop_gradient(se))

    def scaled(self, factor: float) -> "Finding":
        """That of the statistic times a positive factor."""
        return self._replace(
            value=factor * self.value,
            path_se=None if self.path_se is None else factor * self.path_se,
            draws_variance=factor**2 * self.draws_variance,
        )


class PathDraws(NamedTuple):
    """Which of `size` draws each path took, and the independent draws that these are worth."""

    taken: Array
    size: int
    worth: Scalar


def assess(value: Array, influence: Array | None, unit: int, draws: PathDraws | None) -> Finding:
    se = None if influence is None else standard_error(influence, unit)
    if influence is None or se is None:
        return Finding(value)
    centred = without_gradient(influence - careful_mean(influence))
    found = Finding(value, se, _carriers(centred))
    if draws is None:
        return found
    xp = library_of(centred)
    # Alternate units are independent given the draws, so their product leaves the paths' noise out.
    half = xp.arange(len(centred)) // unit % 2
    sums = sums_by_group(centred / len(centred), 2 * draws.taken + half, 2 * draws.size)
    first, second = sums.reshape(-1, 2).T
    share = without_gradient(xp.asarray(draws.worth)) / draws.size
    return found._replace(
        draws_variance=4 * xp.sum(first * second) / share,
        draw_carriers=share * _carriers(first + second),
    )


def _carriers(centred: Array) -> Array:
    """The inverse square of Lyapunov's ratio, which bounds how far from normal a mean is."""
    xp = library_of(centred)
    sizes = xp.abs(centred)
    largest = xp.max(sizes)
    sizes /= xp.where(largest > 0, largest, 1)
    squares, cubes = xp.sum(sizes**2), xp.maximum(xp.sum(sizes**2 * sizes), 1)
    return xp.where(largest > 0, squares * (squares / cubes) ** 2, xp.inf)


def careful_mean(values: Array) -> Array:
    # Summing deviations from a rough mean keeps float32 exact to its last digits.
    rough = without_gradient(values.mean())
    return rough + (values - rough).mean()


def standard_error(influence: Array, unit: int) -> Array | None:
    units = means_of_neighbours(without_gradient(influence), unit)
    if len(units) < 2:
        return None
    return standard_deviation(units)[0] / math.sqrt(len(units))


def standard_deviation(values: Array) -> tuple[Array, Array]:
    """With its influence values."""
    xp, deviations = library_of(values), values - careful_mean(values)
    # Scaling first keeps the squares of heavy-tailed wealth within float32.
    scale = without_gradient(xp.maximum(xp.max(xp.abs(deviations)), _TINY))
    squares = (deviations / scale) ** 2
    spread = (np.sqrt if xp is np else safe_sqrt)(xp.sum(squares) / max(len(values) - 1, 1))
    return scale * spread, scale * squares / (2 * xp.maximum(spread, _TINY))
