"""Gradients in a few parameters by forward mode, whichever way the caller differentiates.

Reverse mode runs every block twice and stores all its steps, which costs seven times the value.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree

_T = TypeVar("_T")
# Parameters for each output, up to which forward mode is the faster.
_MOST_FORWARD = 12


def jacobian(function: Callable[[jax.Array], jax.Array], point: jax.Array) -> tuple[Any, Any]:
    """The values at `point`, and their slopes as (values, parameters)."""
    is_few = point.size <= _MOST_FORWARD
    is_forward = is_few or point.size <= _MOST_FORWARD * jax.eval_shape(function, point).size
    differentiate = jax.jacfwd if is_forward else jax.jacrev
    slopes, values = differentiate(lambda x: (function(x),) * 2, has_aux=True)(point)
    return values, slopes


def forward_if_few(function: Callable[[Any], _T], inputs: Any) -> _T:
    """`function(inputs)`, which must not close over a value that is differentiated."""
    call = eqx.filter_custom_jvp(function)

    @call.def_jvp
    def jvp(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
        is_moved = jax.tree.map(lambda _, x: x is not None, primals[0], tangents[0])
        moved, fixed = eqx.partition(primals[0], is_moved)
        point, unravel = ravel_pytree(moved)
        direction = ravel_pytree(tangents[0])[0]

        def along(direction: jax.Array) -> tuple[Any, Any]:
            at = lambda point: function(eqx.combine(unravel(point), fixed))  # noqa: E731
            return jax.jvp(at, (point,), (direction,))

        if point.size > _MOST_FORWARD:
            return along(direction)
        values, slopes = jax.vmap(along, out_axes=(None, -1))(
            jnp.eye(point.size, dtype=point.dtype)
        )
        return values, jax.tree.map(lambda x: jnp.sum(x * direction.astype(x.dtype), -1), slopes)

    return call(inputs)
