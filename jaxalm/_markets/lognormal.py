"""Correlated equity and bond funds, with normal or heavy-tailed log returns."""

import math
from typing import Any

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
    clip,
    parameter,
    safe_sqrt,
    simple_return,
)
from .flat import AbstractFlatMarket
from .student import LARGEST_LOG_RETURN, student_scale

_LEAST_VOLATILITY = 1e-6


class Lognormal(AbstractFlatMarket):
    """Two funds whose log returns are independent from step to step (real-world measure).

    The moments are those of yearly log returns, whatever the step length. The defaults are the
    DAX and REXP of Schmeiser and Post (2003), table 1. There is no yield curve: cash earns
    `bond_mean`, which is also the safe rate.

    Attributes:
        equity_mean: E(r1).
        equity_volatility: σ(r1).
        bond_mean: E(r2).
        bond_volatility: σ(r2).
        correlation: ρ(r1, r2).
        degrees_of_freedom: If given, each step's two log returns are jointly Student-t with the
            same moments, so use the step length it was fitted at. Wealth then has no finite
            expectation: report quantiles or log returns. A step's log return is kept within ±10.
        inflation: Optional, and independent of both funds. It gives the `real_` statistics.
    """

    equity_mean: Scalar = parameter(0.1307, low=-1, high=1, symbol="E(r1)")
    equity_volatility: Scalar = parameter(0.2538, low=0, high=2, symbol="σ(r1)")
    bond_mean: Scalar = parameter(0.0743, low=-1, high=1, symbol="E(r2)")
    bond_volatility: Scalar = parameter(0.0528, low=0, high=2, symbol="σ(r2)")
    correlation: Scalar = parameter(0.135, low=-1, high=1, symbol="ρ")
    degrees_of_freedom: Scalar | None = parameter(None, above=2, symbol="ν")

    @property
    def factors(self) -> int:
        """Equities' own shock, the bonds', two for inflation and one for heavy tails."""
        return 2 + 2 * (self.inflation is not None) + (self.degrees_of_freedom is not None)

    @property
    def _has_heavy_tails(self) -> bool:
        return self.degrees_of_freedom is not None

    def assumptions(self) -> Assumptions:
        premium = self.equity_mean + self.equity_volatility**2 / 2 - self.bond_mean
        volatility = jnp.maximum(self.equity_volatility, _LEAST_VOLATILITY)
        return Assumptions(self.equity_volatility, premium / volatility)

    def _stepper(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Stepper:
        dt, root = clock.step_length, math.sqrt(clock.step_length)
        own = root * self.equity_volatility * safe_sqrt(1 - self.correlation**2)
        shared, bonds = (
            root * self.equity_volatility * self.correlation,
            root * self.bond_volatility,
        )
        variance, cash = own**2 + (shared - bonds) ** 2, simple_return(self.bond_mean * dt)
        nu = self.degrees_of_freedom

        def advance(state: None, shock: Array, given: Any) -> tuple[None, Scenario]:
            bond_shock, scale = given
            moves, noise, relative = (
                [own * shock + shared * bond_shock, bonds * bond_shock],
                own,
                variance,
            )
            if scale is not None:
                moves, noise, relative = (
                    [scale * x for x in moves],
                    scale * own,
                    scale**2 * variance,
                )
            logs = [self.equity_mean * dt + moves[0], self.bond_mean * dt + moves[1]]
            if scale is not None:
                logs = [clip(x, -LARGEST_LOG_RETURN, LARGEST_LOG_RETURN) for x in logs]
            returns = Returns(simple_return(logs[0]), simple_return(logs[1]), cash, None, relative)
            return state, Scenario(returns, self.bond_mean, equity_noise=noise)

        given = (shocks[1], None if nu is None else student_scale(shocks[-1], nu))
        return self._with_inflation(Stepper(advance, given=given), shocks[2:4], clock)

    def bond_price(self, state: Array, time: Scalar, term: Scalar) -> Array:
        return jnp.exp(-self.bond_mean * term)
