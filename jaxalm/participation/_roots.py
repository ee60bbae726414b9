"""Roots of many decreasing functions at once."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from .._core import Scalar

_HALVINGS = 64


def first_root(function: Callable[[Array], Array], low: Scalar, high: Scalar) -> Array:
    """The lowest point between `low` and `high` at which `function` is no longer positive.

    The function acts on each element alone and does not increase. Bisection needs no slope, so it
    copes with the kinks and flat ends that samples give; gradients are implicit.
    """

    def solve(function: Callable[[Array], Array], start: Array) -> Array:
        def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (bracket[0] + bracket[1]) / 2
            further = function(middle) > 0
            return jnp.where(further, middle, bracket[0]), jnp.where(further, bracket[1], middle)

        return jax.lax.fori_loop(0, _HALVINGS, halve, (start, end))[1]

    def divide(linear: Callable[[Array], Array], values: Array) -> Array:
        slope = linear(jnp.ones_like(values))
        # On a flat end the root does not move.
        return values * jnp.where(slope == 0, 0, 1 / jnp.where(slope == 0, 1, slope))

    zero = jnp.zeros(jax.eval_shape(function, jnp.asarray(low + high, float)).shape)
    start, end = jax.lax.stop_gradient((low + zero, high + zero))
    return jax.lax.custom_root(function, start, solve, divide)
