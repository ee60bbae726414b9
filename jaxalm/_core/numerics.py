"""Operations that stay accurate, fast and differentiable where the textbook form does not."""

import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, ParamSpec, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .devices import claim_cores
from .parameters import Scalar, is_concrete

_P = ParamSpec("_P")
_R = TypeVar("_R")

# Below this size four terms of a series are exact in float32.
_SMALL = 0.01
# What is left after a total loss, so that its logarithm is finite.
_CRUMB = 1e-12


def to_numpy(tree: _R) -> _R:
    """Known values as NumPy ones, which keep their precision whatever JAX's setting."""
    if not is_concrete(tree):
        return tree
    return jax.tree.map(lambda x: np.asarray(x)[()] if isinstance(x, jax.Array) else x, tree)


def double_precision(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compute in float64 and return NumPy values; under jit, vmap or grad, follow the caller."""

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if not is_concrete(args, kwargs):
            return function(*args, **kwargs)
        claim_cores()
        with jax.core.eval_context(), jax.enable_x64():
            return to_numpy(function(*args, **kwargs))

    return wrapper


def log_return(simple: Scalar) -> Array:
    """ln(1 + x), with a total loss kept finite, in a form that the compiler vectorises."""
    return _log1p(jnp.asarray(simple, jnp.result_type(simple, float)))


@jax.custom_jvp
def _log1p(x: Array) -> Array:
    """XLA's own calls the C library for each number. This one takes the power of two out of the
    bits of 1 + x, and a Padé approximant of the rest."""
    form = jnp.finfo(x.dtype)
    integer = np.dtype(f"int{form.bits}")
    bits = jax.lax.bitcast_convert_type(jnp.maximum(1 + x, _CRUMB), integer)
    exponent = (bits - np.asarray(math.sqrt(0.5), x.dtype).view(integer)) >> form.nmant
    mantissa = jax.lax.bitcast_convert_type(bits - (exponent << form.nmant), x.dtype)
    rest = jnp.where(exponent == 0, x, mantissa - 1)
    above, below = (horner(each, rest) for each in _pade_of_log(form.bits // 8))
    # The bits of NaN read like a number, so `0 * x` hands it on.
    return (rest * above + (exponent.astype(x.dtype) * math.log(2) + 0 * x) * below) / below


@_log1p.defjvp
def _log1p_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    gross = 1 + primals[0]
    slope = jnp.where(gross > _CRUMB, 1, 0) / jnp.maximum(gross, _CRUMB)
    return _log1p(*primals), slope * tangents[0]


def _pade_of_log(order: int) -> tuple[list[float], list[float]]:
    """P and Q of ln(1 + x) = x P(x) / Q(x), lowest power first. Each order adds two digits."""
    below = [
        Fraction(math.comb(order, j) * math.comb(2 * order - j, order), math.comb(2 * order, order))
        for j in range(order + 1)
    ]
    above = [
        sum(below[j] * Fraction((-1) ** (k - j), k - j + 1) for j in range(k + 1))
        for k in range(order)
    ]
    return [float(c) for c in above], [float(c) for c in below]


def horner(coefficients: Sequence[float], x: Array) -> Array:
    """The polynomial with these coefficients, lowest power first."""
    total = coefficients[-2] + coefficients[-1] * x
    for coefficient in reversed(coefficients[:-2]):
        total = coefficient + total * x
    return total


def split_horner(coefficients: Sequence[float], x: Array) -> Array:
    """The same, with even and odd powers apart: half as many operations wait for each other."""
    even, odd = (horner(coefficients[first::2], x * x) for first in (0, 1))
    return even + x * odd


def simple_return(log: Scalar) -> Array:
    """exp(x) - 1, several times as fast as `expm1`."""
    x = jnp.asarray(log)
    if x.dtype == jnp.float64:
        return _expm1(x)
    series = x * (1 + x * (1 / 2 + x * (1 / 6 + x / 24)))
    return jnp.where(jnp.abs(x) < _SMALL, series, jnp.exp(x) - 1)


@jax.custom_jvp
def _expm1(x: Array) -> Array:
    """In float64: a power of two, built from its bits, times the series of the rest."""
    x = clip(x, -700.0, 710.0)
    doublings = jnp.floor(x / math.log(2) + 0.5)
    rest = x - doublings * math.log(2)
    series = rest * split_horner([1 / math.factorial(k) for k in range(1, 13)], rest)
    exponent = (doublings.astype(jnp.int32) + 1023).astype(jnp.int64)
    power = jax.lax.bitcast_convert_type(exponent << 52, jnp.float64)
    return power * series + (power - 1)


_expm1.defjvps(lambda tangent, value, _: (1 + value) * tangent)


def safe_sqrt(x: Scalar) -> Array:
    """A square root that is 0, with gradient 0, at and below 0, where the plain one has NaN."""
    positive = jnp.asarray(x) > 0
    return jnp.where(positive, jnp.sqrt(jnp.where(positive, x, 1)), 0 * x)


def clip(x: Scalar, low: Scalar, high: Scalar) -> Array:
    """`jnp.clip` whose gradient on a limit is that of `x`, not half of it.

    A search that stops on a bound needs the slope into the valid range.
    """
    return jnp.where(x < low, low, jnp.where(x > high, high, x))


def with_gradient_of(value: Array, smooth: Callable[[Any], Array], inputs: Any) -> Array:
    """`value`, with the gradient of `smooth(inputs)`, which runs only when one is asked for."""

    @eqx.filter_custom_jvp
    def zero(_: Any) -> Array:
        return jnp.zeros(value.shape, value.dtype)

    @zero.def_jvp
    def zero_jvp(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Array, Array]:
        _, slope = eqx.filter_jvp(smooth, primals, tangents)
        nothing = jnp.zeros(value.shape, value.dtype)
        return nothing, nothing if slope is None else slope

    return jax.lax.stop_gradient(value) + zero(inputs)
