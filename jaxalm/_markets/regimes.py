"""Equities that switch between a calm and a turbulent regime."""

import math

import jax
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
    count,
    parameter,
    safe_sqrt,
    simple_return,
)
from .flat import AbstractFlatMarket

_LEAST_VOLATILITY = 1e-6


class Regimes(AbstractFlatMarket):
    """The two regimes of Hardy (2001), beside a constant safe rate (real-world measure).

    Within a regime a step's log return is normal, and the regime follows a Markov chain. Each pair
    gives the calm regime first. The defaults are near a fit of US equities since 1926.

    Attributes:
        safe_rate: A force of interest. Bonds and cash both earn it.
        excess_mean: μ1 and μ2, the mean log return above the safe rate, a year.
        volatility: σ1 and σ2, a year.
        switch_probability: p12 and p21, the chance of leaving each regime in one step.
        initial_probability: The chance that the first step is turbulent. By default it is the
            long-run share of such steps.
        steps_per_year: The step to which the switch probabilities refer; no other is simulated.
        inflation: Optional, and independent of equities. It gives the `real_` statistics.
    """

    safe_rate: Scalar = parameter(0.03, low=-0.5, high=0.5)
    excess_mean: Array = parameter((0.12, -0.26), low=-10, high=10, shape=(2,), symbol="μ")
    volatility: Array = parameter((0.125, 0.35), low=0, high=10, shape=(2,), symbol="σ")
    switch_probability: Array = parameter((0.02, 0.11), above=0, high=1, shape=(2,), symbol="p")
    initial_probability: Scalar | None = parameter(None, low=0, high=1)
    steps_per_year: int = count(12, low=1, high=366)

    @property
    def factors(self) -> int:
        """Equities' own shock, the regime's, and two for inflation."""
        return 2 if self.inflation is None else 4

    @property
    def fixed_steps_per_year(self) -> int:
        return self.steps_per_year

    @property
    def has_jumps(self) -> bool:
        return True

    def assumptions(self) -> Assumptions:
        """Those of a step whose regime is not known."""
        shares = self._shares
        mean = shares @ self.excess_mean
        between = (self.excess_mean - mean) ** 2 / self.steps_per_year
        variance = shares @ (self.volatility**2 + between)
        volatility = safe_sqrt(variance)
        premium = mean + variance / 2
        return Assumptions(volatility, premium / jnp.maximum(volatility, _LEAST_VOLATILITY))

    @property
    def _shares(self) -> Array:
        leaving = jnp.asarray(self.switch_probability)
        return leaving[::-1] / leaving.sum()

    def _stepper(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Stepper:
        dt = clock.step_length
        drifts = [(self.safe_rate + self.excess_mean[index]) * dt for index in (0, 1)]
        noises = [self.volatility[index] * math.sqrt(dt) for index in (0, 1)]
        safe = simple_return(self.safe_rate * dt)
        first = self._shares[1] if self.initial_probability is None else self.initial_probability
        chances = jnp.stack([first, self.switch_probability[0], self.switch_probability[1]])
        opening, enters, leaves = jax.scipy.special.ndtri(jax.lax.stop_gradient(chances))

        # The state is the level below which the regime's shock makes the step turbulent.
        def advance(level: Array, shock: Array, regime_shock: Array) -> tuple[Array, Scenario]:
            turbulent = regime_shock < level
            noise = jnp.where(turbulent, noises[1], noises[0])
            equity = simple_return(jnp.where(turbulent, drifts[1], drifts[0]) + noise * shock)
            returns = Returns(equity, safe, safe, relative_variance=noise**2)
            scenario = Scenario(returns, self.safe_rate, equity_noise=noise)
            return jnp.where(turbulent, -leaves, enters), scenario

        return self._with_inflation(Stepper(advance, opening, shocks[1]), shocks[2:], clock)

    def bond_price(self, state: Array, time: Scalar, term: Scalar) -> Array:
        return jnp.exp(-self.safe_rate * term)
