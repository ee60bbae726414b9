"""Exact moments of dx = -a x dt + dW and of its time integral, at any speed down to zero.

The textbook formulas subtract nearly equal numbers when a·t is small, and then give zero or
negative variances. Each moment is a divided difference of the exponential function, so these sum
its power series there and use the recursion for divided differences only where that is safe.
Speed 0 is Brownian motion itself. All arguments broadcast.
"""

import math

import jax
import jax.numpy as jnp
from jax import Array

from .._core import Scalar

# Where the series ends, and its terms in single and double precision. The first difference has
# `expm1` and needs a series only for its gradient; a short one compiles much faster.
_SERIES_LIMIT, _SERIES_TERMS = 1.0, (10, 19)
_FIRST_LIMIT, _FIRST_TERMS = 0.1, (5, 10)


@jax.jit
def duration(speed: Scalar, term: Scalar) -> Array:
    """B(t) = (1 - exp(-a t)) / a: how far a unit of x today moves the integral of x over t."""
    return term * _first_difference(jnp.asarray(speed * term, float))


def level_covariance(first: Scalar, second: Scalar, term: Scalar) -> Array:
    """Cov(x(t), y(t)) for two speeds, if one Brownian motion drives both."""
    return duration(first + second, term)


@jax.jit
def cross_covariance(level: Scalar, integrated: Scalar, term: Scalar) -> Array:
    """Cov(x(t), integral of y to t), where x has speed `level` and y speed `integrated`."""
    p, q = jnp.asarray(level * term, float), jnp.asarray(integrated * term, float)
    return term**2 * _second_difference(p, q)


@jax.jit
def integral_covariance(first: Scalar, second: Scalar, term: Scalar) -> Array:
    """Cov(integral of x to t, integral of y to t) for two speeds."""
    p, q = jnp.asarray(first * term, float), jnp.asarray(second * term, float)
    return term**3 * (_third_difference(p, q) + _third_difference(q, p))


@jax.jit
def covariance_matrix(speeds: Array, term: Scalar) -> Array:
    """Of several factors and then their integrals, if one Brownian motion drives them all."""
    p, q = jnp.broadcast_arrays(speeds[:, None] * term, speeds[None, :] * term)
    levels, cross = term * _first_difference(p + q), term**2 * _second_difference(p, q)
    half = term**3 * _third_difference(p, q)
    return jnp.block([[levels, cross], [cross.T, half + half.T]])


def _first_difference(p: Array) -> Array:
    """The divided difference of exp at 0 and -p."""
    small = p < _FIRST_LIMIT
    far = jnp.where(small, 1, p)
    return jnp.where(small, _series(1, jnp.where(small, p, 0)), -jnp.expm1(-far) / far)


def _second_difference(p: Array, q: Array) -> Array:
    """At 0, -p and -(p + q)."""
    return _near_or_far(2, p, q, _first_difference(p) - jnp.exp(-p) * _first_difference(q))


def _third_difference(p: Array, q: Array) -> Array:
    """At 0, 0, -p and -(p + q)."""
    rise = _second_difference(jnp.zeros_like(p), p) - _second_difference(p, q)
    return _near_or_far(3, p, q, rise)


def _near_or_far(order: int, p: Array, q: Array, rise: Array) -> Array:
    # Each branch sees harmless numbers where it is not used, or its gradient would be NaN.
    small = p + q < _SERIES_LIMIT
    near = _series(order, jnp.where(small, p, 0), jnp.where(small, p + q, 0))
    return jnp.where(small, near, rise / jnp.where(small, 1, p + q))


def _series(order: int, *nodes: Array) -> Array:
    """Horner's scheme, once for each node that is not zero, to the precision of the nodes."""
    sums: list[Scalar] = [0.0] * len(nodes)
    single, double = _FIRST_TERMS if order == 1 else _SERIES_TERMS
    for power in reversed(range(single if nodes[0].dtype == jnp.float32 else double)):
        carried: Scalar = 1 / math.factorial(power + order)
        for index, node in enumerate(nodes):
            carried = sums[index] = carried - node * sums[index]
    return jnp.asarray(sums[-1])
