"""The inverse and the complement of the error function, faster in float32 than XLA's.

Turning uniform numbers into normal ones is the largest single cost of a path. With
t = sqrt(2 - ln(1 - x²)), x / erfinv(x) is so smooth in t that one polynomial gives it to a relative
error of 1e-6, out to the last float32 below 1. The idea is that of Giles (2011), without a branch.
"""

import functools
import math
from statistics import NormalDist

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import horner, kept, split_horner

_DEGREE = 12
_TAIL_DEGREE = 10
_TAIL_END = 9.0
_OFFSET = 2.0
_RANGE = (math.sqrt(_OFFSET), math.sqrt(_OFFSET + 16.2))


@functools.cache
def _coefficients() -> list[float]:
    """Of the polynomial in t mapped to [-1, 1], lowest power first."""

    def ratio(t: np.ndarray) -> np.ndarray:
        x = np.sqrt(-np.expm1(_OFFSET - t**2))
        return math.sqrt(2) * x / np.vectorize(NormalDist().inv_cdf)((1 + x) / 2)

    series = np.polynomial.Chebyshev.interpolate(ratio, _DEGREE, _RANGE)
    return np.polynomial.chebyshev.cheb2poly(series.coef).tolist()


@jax.custom_jvp
def erf_inv(x: Array) -> Array:
    if x.dtype != jnp.float32:
        return jax.lax.erf_inv(x)
    low, high = _RANGE
    t = jnp.sqrt(_OFFSET - kept(jnp.log((1 - x) * (1 + x))))
    t = t * (2 / (high - low)) - (high + low) / (high - low)
    # XLA repeats cheap operations for each consumer, but stores the result of a division.
    return x / split_horner(_coefficients(), t)


@erf_inv.defjvp
def _erf_inv_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    value = erf_inv(*primals)
    return value, math.sqrt(math.pi) / 2 * jnp.exp(value**2) * tangents[0]


@functools.cache
def _tail_coefficients() -> list[float]:
    """Of exp(x²) erfc(x) / t as a polynomial in t = 2 / (2 + x), centred on t = 0.6."""

    def scaled(centred: np.ndarray) -> np.ndarray:
        x = 2 / (centred + 0.6) - 2
        return np.exp(x**2) * np.vectorize(math.erfc)(x) / (centred + 0.6)

    reach = (2 / (2 + _TAIL_END) - 0.6, 0.4)
    series = np.polynomial.Chebyshev.interpolate(scaled, _TAIL_DEGREE, reach)
    return series.convert(kind=np.polynomial.Polynomial).coef.astype(float).tolist()


@jax.custom_jvp
def erfc(x: Array) -> Array:
    """For x within ±9."""
    if x.dtype != jnp.float32:
        return jax.lax.erfc(x)
    t = 2 / (2 + jnp.abs(x))
    tail = jnp.exp(-x * x) * t * horner(_tail_coefficients(), t - 0.6)
    return jnp.where(x < 0, 2 - tail, tail)


@erfc.defjvp
def _erfc_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (x,) = primals
    return erfc(x), -2 / math.sqrt(math.pi) * jnp.exp(-x * x) * tangents[0]
