"""The force of interest at which payments grow to a value."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from .clock import Clock
from .numerics import simple_return, with_gradient_of
from .parameters import Scalar

_MOST_ROUNDS = 40
# Below this size of rate times years, a series takes the place of a quotient of zeros.
_SMALL = 0.1

Accumulate = Callable[[Array], tuple[Array, Array]]


def level_rate(clock: Clock, log_value: Scalar) -> Array:
    """For equal premiums that add up to 1, paid at the start of each step."""
    log_value = jnp.asarray(log_value, float)
    frozen = stop_gradient(log_value)
    rate = _solve(lambda rate: _level(clock, rate), frozen, jnp.zeros_like(frozen), clock)
    return rate + (log_value - frozen) / _level(clock, rate)[1]


def log_level_value(clock: Clock, rate: Array) -> Array:
    """The inverse of `level_rate`."""
    value, duration = _level(clock, stop_gradient(rate))
    return value + duration * (rate - stop_gradient(rate))


def internal_rate(
    payments: Array, clock: Clock, log_value: Scalar, guess: Array | None = None
) -> Array:
    """For any payments at the start of each step. A good guess saves passes over them."""
    log_value = jnp.asarray(log_value, float)
    frozen, target = stop_gradient((payments, log_value))
    start = jnp.zeros_like(target) if guess is None else stop_gradient(guess)
    rate = _solve(lambda rate: _accumulate(frozen, clock, rate), target, start, clock)

    def implicit(inputs: tuple[Array, Array, Array]) -> Array:
        value, duration = _accumulate(inputs[0], clock, inputs[2])
        return (inputs[1] - value) / stop_gradient(duration)

    return with_gradient_of(rate, implicit, (payments, log_value, rate))


def log_accumulated(payments: Array, clock: Clock, rate: Array) -> Array:
    """The inverse of `internal_rate`."""
    return _accumulate(payments, clock, rate)[0]


def _solve(accumulate: Accumulate, log_value: Array, guess: Array, clock: Clock) -> Array:
    """Newton's method. The log value is convex in the rate, so it descends after one step."""
    # The error after a step is about its square times a quarter of the horizon.
    enough = (4 * jnp.finfo(log_value.dtype).eps / clock.years) ** 0.5

    def improve(state: tuple[Array, Array, Any]) -> tuple[Array, Array, Any]:
        rate, _, rounds = state
        value, duration = accumulate(rate)
        change = (log_value - value) / duration
        return rate + change, jnp.abs(change), rounds + 1

    def is_open(state: tuple[Array, Array, Any]) -> Array:
        return (state[1] > enough) & (state[2] < _MOST_ROUNDS)

    return jax.lax.while_loop(is_open, improve, (guess, jnp.full_like(guess, jnp.inf), 0))[0]


def _accumulate(payments: Array, clock: Clock, rate: Array) -> tuple[Array, Array]:
    """The log of what the payments grow to, and its slope in the rate, by Horner's scheme."""
    # At a positive rate the sum is discounted as it goes, so that no guess can overflow.
    step = rate * clock.step_length
    lift = jnp.maximum(stop_gradient(step) - 60 / clock.steps, 0)
    gain, shrink = simple_return(step - lift), jnp.exp(-lift)

    def advance(sums: Any, payment: Array) -> tuple[Any, None]:
        value, moment, weight = sums
        value = value + weight * payment
        moment = moment + value
        return (value + value * gain, moment + moment * gain, weight * shrink), None

    start = (jnp.zeros_like(gain), jnp.zeros_like(gain), jnp.ones_like(gain))
    (value, moment, _), _ = jax.lax.scan(advance, start, payments)
    return jnp.log(value) + lift * clock.steps, moment / value * clock.step_length


def _level(clock: Clock, rate: Array) -> tuple[Array, Array]:
    """The same for level premiums, whose sum is geometric."""
    dt, years = clock.step_length, clock.years
    (whole, whole_slope), (one, one_slope) = _mean_growth(rate * years), _mean_growth(-rate * dt)
    return whole - one, whole_slope * years + one_slope * dt


def _mean_growth(x: Array) -> tuple[Array, Array]:
    """ln((exp(x) - 1) / x) and its derivative."""
    small, square = jnp.abs(x) < _SMALL, x * x
    near = x / 2 + square * (
        1 / 24 - square * (1 / 2880 - square * (1 / 181440 - square / 9676800))
    )
    near_slope = 0.5 + x * (1 / 12 - square * (1 / 720 - square / 30240))
    size = jnp.where(small, 1, jnp.abs(x))
    lost = -jnp.expm1(-size)
    far, slope = jnp.maximum(x, 0) + jnp.log(lost / size), 1 / lost - 1 / size
    far_slope = jnp.where(x > 0, slope, 1 - slope)
    return jnp.where(small, near, far), jnp.where(small, near_slope, far_slope)
