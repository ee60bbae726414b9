"""Lognormal equities beside a constant safe rate."""

import math

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from .._core import (
    Assumptions,
    Clock,
    Returns,
    Scalar,
    Scenario,
    Stepper,
    parameter,
    simple_return,
)
from .flat import AbstractFlatMarket


class BlackScholes(AbstractFlatMarket):
    """The market of Goecke (2012): dS/S = (μ + r_SR σ) dt + σ dW, under the real-world measure.

    Attributes:
        safe_rate: μ, a force of interest. Bonds and cash both earn it.
        volatility: σ of equities, a year.
        sharpe_ratio: r_SR, the risk premium for each unit of volatility.
        inflation: Optional, and independent of equities. It gives the `real_` statistics.
    """

    safe_rate: Scalar = parameter(0.03, low=-0.5, high=0.5, symbol="μ")
    volatility: Scalar = parameter(0.2, low=0, high=2, symbol="σ")
    sharpe_ratio: Scalar = parameter(0.25, low=-5, high=5, symbol="r_SR")

    @property
    def factors(self) -> int:
        return 1 if self.inflation is None else 3

    def assumptions(self) -> Assumptions:
        return Assumptions(self.volatility, self.sharpe_ratio)

    def _stepper(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Stepper:
        dt = clock.step_length
        drift = (self.safe_rate + self.volatility * (self.sharpe_ratio - self.volatility / 2)) * dt
        noise = self.volatility * math.sqrt(dt)
        safe, variance = simple_return(self.safe_rate * dt), noise**2

        def advance(state: None, shock: Array, _: None) -> tuple[None, Scenario]:
            equity = simple_return(drift + noise * shock)
            returns = Returns(equity, safe, safe, relative_variance=variance)
            return state, Scenario(returns, self.safe_rate, equity_noise=noise)

        return self._with_inflation(Stepper(advance), shocks[1:], clock)

    def bond_price(self, state: Array, time: Scalar, term: Scalar) -> Array:
        return jnp.exp(-self.safe_rate * term)
