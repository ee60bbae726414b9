"""Correlated Ornstein-Uhlenbeck factors: their joint law over a period, and convexity."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import Scalar
from .._markets import covariance_matrix, cross_covariance, duration

# A pivot below this many rounding errors of its variable's variance is rounding itself.
_ROUNDINGS = 8


class Factors(NamedTuple):
    """dz = speed (mean - z) dt + volatility dW for each factor z.

    `correlation` has one more row and column than there are factors, for the equities' W.
    """

    speeds: Array
    volatilities: Array
    correlation: Array

    def unit_covariance(self, term: Scalar) -> Array:
        """Covariance after `term` years of the factors, their integrals and the equities' W.

        Every volatility is taken as 1.
        """
        size = len(self.speeds)
        # The equities' W is a factor of speed zero whose integral is not needed.
        joint = covariance_matrix(jnp.append(self.speeds, 0), term)
        order = np.r_[:size, size + 1 : 2 * size + 1, size]
        return (jnp.tile(self.correlation, (2, 2)) * joint)[np.ix_(order, order)]

    def convexity(self, time: Scalar, slopes: Sequence[Array]) -> Array:
        """(V(time + term) - V(time) - V(term)) / 2, without subtracting.

        V(t) is the variance of the short rate's integral over t years. `slopes` are B(term) for x,
        y and, if it is part of the rate, inflation, which is then independent of both. The factors
        are taken one by one, since a short last axis would not vectorise over a mixture's paths.
        """
        speeds, volatilities = self.speeds, self.volatilities
        spans = [duration(speeds[k], time) for k in range(len(slopes))]
        total = jnp.zeros(())
        for k, (slope, span) in enumerate(zip(slopes, spans, strict=True)):
            level = span * (1 - speeds[k] * span / 2)
            total += volatilities[k] ** 2 * slope * (span**2 + slope * level) / 2
        # Cov(x, integral of y) and Cov(y, integral of x) add up to the product of the spans.
        cross = cross_covariance(speeds[0], speeds[1], time)
        joint = slopes[0] * cross + slopes[1] * (spans[0] * spans[1] - cross)
        joint += slopes[0] * slopes[1] * duration(speeds[0] + speeds[1], time)
        return total + self.correlation[0, 1] * volatilities[0] * volatilities[1] * joint


def semidefinite_cholesky(covariance: Array, scales: Array) -> Array:
    """A lower-triangular root that also exists, with finite gradients, for a singular matrix.

    A variable that its predecessors determine, to within the rounding of its entry in `scales`,
    gets no shock of its own.
    """
    indices = jnp.arange(len(covariance))
    limits = _ROUNDINGS * jnp.finfo(covariance.dtype).eps * scales

    def eliminate(rest: Array, index: Array) -> tuple[Array, Array]:
        row = rest[index]
        is_free = row[index] > limits[index]
        column = row / jnp.sqrt(jnp.where(is_free, row[index], 1))
        column = jnp.where(is_free & (indices >= index), column, 0)
        return rest - jnp.outer(column, column), column

    return jax.lax.scan(eliminate, covariance, indices)[1].T
