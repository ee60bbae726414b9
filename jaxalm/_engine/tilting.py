"""Importance sampling for certainty equivalents.

At high risk aversion a mean of utilities rests on paths that plain sampling never draws. The
market is tilted towards them, and each path is weighted back. The tilt is a polynomial in time for
each factor, fitted on pilot paths by the cross-entropy method (Rubinstein 1997). Any tilt gives an
unbiased mean utility; a good one also gives it little variance.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .settings import Method

# Plain paths do if this share of them counts in the mean.
EVEN_ENOUGH = 0.3
_TERMS = 3
_MOST_ROUNDS = 14
# The weights are softened by the first of these powers that leaves enough pilot paths.
_POWERS = 0.7 ** np.arange(24)
_LEAST_EVENNESS = 0.25
# Lengths are in standard deviations of a whole path.
_FIRST_RADIUS = 6.0
_SETTLED = 0.2
# On a grid, the tilt stays put as a parameter moves, and gradients remain those of the estimate.
_GRID = 0.25
_RIDGE = 1e-3


class _Round(NamedTuple):
    coefficients: Array
    last_step: Array
    radius: Array
    number: Array
    is_done: Array


def time_basis(method: Method) -> np.ndarray:
    """Orthonormal polynomials (terms, steps), apart for a member's saving and pension."""
    steps, saving, rows = method.clock.steps, method.saving_clock.steps, []
    for first, length in ((0, saving), (saving, steps - saving)):
        if length:
            powers = np.vander(np.linspace(-1, 1, length), min(_TERMS, length), increasing=True)
            rows.append(
                np.pad(np.linalg.qr(powers)[0].T, ((0, 0), (first, steps - first - length)))
            )
    return np.concatenate(rows)


def fit_tilt(pilot: Callable[[Array], tuple[Array, Array]], shape: tuple[int, int]) -> Array:
    """Coefficients (factors, terms) under which all paths count about equally.

    `pilot(coefficients)` gives each path's log of weight times utility, and its drivers in the
    basis, as (factors, terms, paths).
    """

    def advance(now: _Round) -> _Round:
        logs, drivers = pilot(now.coefficients.reshape(shape))
        step, length, evenness = _newton_step(logs, drivers.reshape(-1, len(logs)))
        stops = ~jnp.isfinite(length) | ((now.number == 0) & (evenness >= EVEN_ENOUGH))
        turns_back = jnp.sum(step * now.last_step) < 0
        radius = jnp.where(turns_back, jnp.linalg.norm(now.last_step) / 2, now.radius)
        step = jnp.where(stops, 0, step * jnp.minimum(1, radius / length))
        is_done = stops | (jnp.minimum(length, radius) < _SETTLED)
        return _Round(now.coefficients + step, step, 1.5 * radius, now.number + 1, is_done)

    zero = jnp.zeros(shape[0] * shape[1])
    start = _Round(zero, zero, jnp.full((), _FIRST_RADIUS, float), jnp.array(0), jnp.array(False))
    last = jax.lax.while_loop(lambda x: ~x.is_done & (x.number < _MOST_ROUNDS), advance, start)
    found = last.coefficients.reshape(shape)
    return jnp.where(jnp.abs(found) < _GRID, 0, _GRID * jnp.round(found / _GRID))


def _newton_step(logs: Array, drivers: Array) -> tuple[Array, Array, Array]:
    """Towards the drivers' weighted mean; with its length, and the evenness of the weights."""
    size, powers = len(logs), jnp.asarray(_POWERS, logs.dtype)
    weights = jax.nn.softmax(powers[:, None] * logs)
    evenness = 1 / (size * jnp.sum(weights**2, axis=1))
    chosen = jnp.minimum(jnp.sum(evenness < _LEAST_EVENNESS), len(powers) - 1)
    centred = drivers - drivers.mean(axis=1, keepdims=True)
    gap = centred @ weights[chosen] / powers[chosen]
    step = jnp.linalg.solve(centred @ centred.T / size + _RIDGE * jnp.eye(len(gap)), gap)
    return step, jnp.sqrt(jnp.maximum(step @ gap, step @ step)), evenness[0]
