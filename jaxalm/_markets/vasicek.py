"""Mean-reverting inflation and its price index."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from .._core import AbstractModel, Clock, Scalar, parameter, safe_sqrt
from .ornstein_uhlenbeck import cross_covariance, duration, integral_covariance, level_covariance


class Vasicek(AbstractModel):
    """Inflation as in Kling (2022): di = a (θ - i) dt + σ dW, and ln(index) is the integral of i.

    The defaults are illustrative.

    Attributes:
        initial: i(0), a force of inflation.
        mean_reversion: a, a year.
        long_run_mean: θ.
        volatility: σ, a year.
    """

    initial: Scalar = parameter(0.02, low=-1, high=1, symbol="i(0)")
    mean_reversion: Scalar = parameter(0.2, low=0, high=100, symbol="a")
    long_run_mean: Scalar = parameter(0.02, low=-1, high=1, symbol="θ")
    volatility: Scalar = parameter(0.01, low=0, high=1, symbol="σ")

    def integral_moments(self, rate: Scalar, term: Scalar) -> tuple[Array, Array]:
        """Mean and variance of the rise in ln(index) over `term` years, from inflation `rate`."""
        speed = self.mean_reversion
        mean = self.long_run_mean * term + (rate - self.long_run_mean) * duration(speed, term)
        return mean, self.volatility**2 * integral_covariance(speed, speed, term)

    def path(
        self, shocks: Float[Array, "2 steps"], clock: Clock
    ) -> tuple[Float[Array, " steps"], Float[Array, " steps"]]:
        """The rate at the start of each step and the step's rise in ln(index), both exact."""
        start, advance = self._recursion(clock)
        return jax.lax.scan(advance, start, (shocks[0], shocks[1]))[1]

    def _recursion(self, clock: Clock) -> tuple[Array, Callable[[Array, Any], tuple[Array, Any]]]:
        """The opening gap to the long-run mean, and the step of `path`."""
        speed, dt = self.mean_reversion, clock.step_length
        level = jnp.sqrt(level_covariance(speed, speed, dt))
        shared = cross_covariance(speed, speed, dt) / level
        own = safe_sqrt(integral_covariance(speed, speed, dt) - shared**2)
        decay, span, drift = jnp.exp(-speed * dt), duration(speed, dt), self.long_run_mean * dt
        level, shared, own = (self.volatility * x for x in (level, shared, own))

        def advance(gap: Array, shocks: Any) -> tuple[Array, tuple[Array, Array]]:
            rise = drift + gap * span + (shared * shocks[0] + own * shocks[1])
            return decay * gap + level * shocks[0], (self.long_run_mean + gap, rise)

        return jnp.asarray(self.initial - self.long_run_mean, float), advance
