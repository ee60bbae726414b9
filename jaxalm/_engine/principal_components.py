"""The rotation from a random walk's principal components, largest first, to its steps.

With N = 2 steps + 1 and odd u and v below N, its entries are 2 cos(u v π / 2N) / sqrt(N). Where
N = A B, the idea of Cooley and Tukey (1965) splits it into two stages, which cost A + B
multiplications a number in place of N / 2.
"""

import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array


def steps_of_components(components: Callable[[np.ndarray], Array], steps: int) -> Array:
    """(steps, paths), from a function that gives the components with these numbers as its rows."""
    whole = 2 * steps + 1
    short = max(each for each in range(1, math.isqrt(whole) + 1) if whole % each == 0)
    long, angle, scale = whole // short, math.pi / (2 * whole), 2 / math.sqrt(whole)
    if short + long > steps / 2:
        odd = 2 * np.arange(steps) + 1
        return _times(scale * np.cos(angle * np.outer(odd, odd)), components(np.arange(steps)))

    # The cosine is even and vanishes at u = N, so u and v may run from -N to N.
    (turns, offsets), (other_turns, other_offsets) = _classes(short, long), _classes(long, short)
    u, v = turns[:, None] + offsets, other_offsets[:, None] + other_turns
    given = components(np.minimum(np.abs(u) // 2, steps - 1).ravel())
    first = _waves(angle * np.outer(other_offsets, turns), axis=1).reshape(-1, long)
    sums = _times(first, given.reshape(long, -1)).reshape(len(v), 2 * len(offsets), -1)
    # The last class is its own mirror image, and so holds each of its members twice.
    weights = scale * np.where(offsets == short, 0.5, 1)
    second = (_waves(-angle * v[..., None] * offsets, axis=2) * weights).reshape(*v.shape, -1)
    places = np.unique(np.abs(v), return_index=True)[1][:steps]
    return _times(second, sums).reshape(v.size, -1)[places]


def _classes(period: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Multiples of twice the period, and the odd offsets up to it."""
    return 2 * period * (np.arange(count) - count // 2), np.arange(1, period + 1, 2)


def _waves(phases: np.ndarray, axis: int) -> np.ndarray:
    return np.stack([np.cos(phases), np.sin(phases)], axis)


def _times(matrix: np.ndarray, values: Array) -> Array:
    return jnp.matmul(jnp.asarray(matrix, float), values, precision="highest")
