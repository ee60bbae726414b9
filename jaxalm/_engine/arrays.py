"""The summaries run in JAX, or in NumPy on known values, where nothing has to be compiled."""

import operator
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


def is_numpy(values: Any) -> bool:
    return isinstance(values, np.ndarray | np.generic)


def library_of(values: Any) -> Any:
    return np if is_numpy(values) else jnp


def without_gradient(values: Any) -> Any:
    return values if is_numpy(values) else jax.lax.stop_gradient(values)


def map_rows(function: Callable[[Any], Any], stacked: Any) -> Any:
    """`jax.lax.map`, or a plain loop over NumPy arrays."""
    leaves = jax.tree.leaves(stacked)
    if not all(map(is_numpy, leaves)):
        return jax.lax.map(function, stacked)
    rows = (jax.tree.map(operator.itemgetter(row), stacked) for row in range(len(leaves[0])))
    return jax.tree.map(lambda *each: np.array(each), *map(function, rows))


def sums_by_group(values: Any, groups: Any, count: int) -> Any:
    if is_numpy(values):
        return np.bincount(groups, values, count)
    return jax.ops.segment_sum(values, groups, count)


def means_of_neighbours(values: Any, count: int) -> Any:
    # NumPy is ten times slower over many rows of two.
    if is_numpy(values) and count == 2:
        return (values[::2] + values[1::2]) / 2
    return values.reshape(-1, count).mean(axis=1)
