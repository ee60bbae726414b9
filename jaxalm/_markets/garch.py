"""Equities whose volatility rises after large moves, and most after losses."""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from .._core import (
    Assumptions,
    Clock,
    InputError,
    Returns,
    Scalar,
    Scenario,
    Stepper,
    clip,
    count,
    is_concrete,
    parameter,
    safe_sqrt,
    simple_return,
)
from .flat import AbstractFlatMarket
from .student import LARGEST_LOG_RETURN, student_scale

_LEAST_VOLATILITY = 1e-6
# Weights that add up to one in double precision may exceed it in single.
_ROUNDING = 1e-6


class Garch(AbstractFlatMarket):
    """GJR-GARCH(1,1) (Glosten, Jagannathan and Runkle 1993) beside a constant safe rate.

    A step's excess log return is its mean plus a surprise e of variance h, and the next variance is
    ω + (α + γ [e < 0]) e² + β h. Here ω = (1 - α - γ/2 - β) σ² / `steps_per_year`. The measure is
    the real-world one, and the defaults are near a fit of US equities since 1926.

    Attributes:
        safe_rate: A force of interest. Bonds and cash both earn it.
        excess_mean: The mean log return above the safe rate, a year.
        volatility: σ, that of the long run, a year.
        shock_weight: α, the weight of the last squared surprise.
        loss_weight: γ, its further weight if it was a loss.
        variance_weight: β, the weight of the last variance.
        degrees_of_freedom: ν of the Student-t surprises. Wealth has no finite expectation under
            them: report quantiles or log returns. A surprise is kept within ±10.
        initial_volatility: That of the first step, a year; by default σ.
        steps_per_year: The step to which the weights and ν refer; no other is simulated.
        inflation: Optional, and independent of equities. It gives the `real_` statistics.
    """

    safe_rate: Scalar = parameter(0.03, low=-0.5, high=0.5)
    excess_mean: Scalar = parameter(0.06, low=-10, high=10, symbol="μ")
    volatility: Scalar = parameter(0.16, low=0, high=2, symbol="σ")
    shock_weight: Scalar = parameter(0.04, low=0, high=2, symbol="α")
    loss_weight: Scalar = parameter(0.14, low=-2, high=2, symbol="γ")
    variance_weight: Scalar = parameter(0.82, low=0, high=1, symbol="β")
    degrees_of_freedom: Scalar = parameter(7.0, above=2, symbol="ν")
    initial_volatility: Scalar | None = parameter(None, low=0, high=10)
    steps_per_year: int = count(12, low=1, high=366)

    def __check_init__(self) -> None:
        weights = (self.shock_weight, self.loss_weight, self.variance_weight)
        # What is no single number is refused by the field's own check, which comes next.
        if not is_concrete(weights) or any(getattr(x, "shape", None) != () for x in weights):
            return
        if self.shock_weight + self.loss_weight < -_ROUNDING:
            raise InputError(
                f"loss_weight = {self.loss_weight:g} is not valid: give at least "
                f"{-self.shock_weight:g}, so that no loss makes the variance negative."
            )
        if self._persistence > 1 + _ROUNDING:
            raise InputError(
                f"shock_weight + loss_weight / 2 + variance_weight = {self._persistence:g} is not "
                "valid: give at most 1, or the variance grows without limit."
            )

    @property
    def factors(self) -> int:
        """Equities' own shock, one for heavy tails, and two for inflation."""
        return 2 if self.inflation is None else 4

    @property
    def fixed_steps_per_year(self) -> int:
        return self.steps_per_year

    @property
    def _feeds_back(self) -> bool:
        return True

    @property
    def _has_heavy_tails(self) -> bool:
        return True

    @property
    def _persistence(self) -> Scalar:
        return self.shock_weight + self.loss_weight / 2 + self.variance_weight

    def assumptions(self) -> Assumptions:
        """Those of the long run."""
        premium = self.excess_mean + self.volatility**2 / 2
        volatility = jnp.maximum(self.volatility, _LEAST_VOLATILITY)
        return Assumptions(self.volatility, premium / volatility)

    def _stepper(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Stepper:
        dt = clock.step_length
        drift, safe = (self.safe_rate + self.excess_mean) * dt, simple_return(self.safe_rate * dt)
        floor = jnp.maximum(1 - self._persistence, 0) * self.volatility**2 * dt
        after_loss = self.shock_weight + self.loss_weight

        def advance(variance: Array, shock: Array, scale: Array) -> tuple[Array, Scenario]:
            noise = safe_sqrt(variance) * scale
            surprise = clip(noise * shock, -LARGEST_LOG_RETURN, LARGEST_LOG_RETURN)
            weight = jnp.where(surprise < 0, after_loss, self.shock_weight)
            returns = Returns(simple_return(drift + surprise), safe, safe, None, noise**2)
            following = floor + weight * surprise**2 + self.variance_weight * variance
            return following, Scenario(returns, self.safe_rate, equity_noise=noise)

        first = self.volatility if self.initial_volatility is None else self.initial_volatility
        scales = student_scale(shocks[1], self.degrees_of_freedom)
        stepper = Stepper(advance, jnp.asarray(first**2 * dt, float), scales)
        return self._with_inflation(stepper, shocks[2:], clock)

    def bond_price(self, state: Array, time: Scalar, term: Scalar) -> Array:
        return jnp.exp(-self.safe_rate * term)
