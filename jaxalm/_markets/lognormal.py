"""Correlated equity and bond funds, with normal or heavy-tailed log returns."""

import functools
import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from .._core import (
    Assumptions,
    Clock,
    Returns,
    Scalar,
    Scenario,
    clip,
    each_step,
    parameter,
    safe_sqrt,
    simple_return,
)
from .flat import AbstractFlatMarket

# The exponential of a Student-t number has no mean, and would overflow once in a while.
_LARGEST_LOG_RETURN = 10.0
_LEAST_VOLATILITY = 1e-6
# The engine's shocks end at 5.4.
_LARGEST_SHOCK = 6.0
_SHOCK_TERMS, _SPREAD_TERMS = 24, 16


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

    def assumptions(self) -> Assumptions:
        premium = self.equity_mean + self.equity_volatility**2 / 2 - self.bond_mean
        volatility = jnp.maximum(self.equity_volatility, _LEAST_VOLATILITY)
        return Assumptions(self.equity_volatility, premium / volatility)

    def scenario(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Scenario:
        dt = clock.step_length
        own = self.equity_volatility * safe_sqrt(1 - self.correlation**2)
        shared = self.equity_volatility * self.correlation
        scale: Scalar = math.sqrt(dt)

        def funds(own_shock: Array, bond_shock: Array, scale: Scalar = scale) -> list[Array]:
            equity = self.equity_mean * dt + scale * own * own_shock + scale * shared * bond_shock
            logs = [equity, self.bond_mean * dt + scale * self.bond_volatility * bond_shock]
            if self.degrees_of_freedom is not None:
                logs = [clip(x, -_LARGEST_LOG_RETURN, _LARGEST_LOG_RETURN) for x in logs]
            return [simple_return(x) for x in logs]

        if self.degrees_of_freedom is None:
            equity, bond = each_step(funds, shocks[0], shocks[1])
        else:
            scale = scale * _student_scale(shocks[-1], self.degrees_of_freedom)
            equity, bond = each_step(funds, shocks[0], shocks[1], scale)
        rates, inflation = (None, None)
        if self.inflation is not None:
            rates, inflation = self.inflation.path(shocks[2:4], clock)
        returns = Returns(
            equity=equity,
            bond=bond,
            cash=simple_return(self.bond_mean * dt),
            inflation=inflation,
            relative_variance=scale**2 * (own**2 + (shared - self.bond_volatility) ** 2),
        )
        return Scenario(returns, self.bond_mean, equity_noise=scale * own, state=rates)

    def bond_price(self, state: Array, time: Scalar, term: Scalar) -> Array:
        return jnp.exp(-self.bond_mean * term)


def _student_scale(shock: Array, degrees_of_freedom: Scalar) -> Array:
    """sqrt((ν - 2) / χ²), with χ² at the shock's quantile. It makes normal numbers Student-t.

    JAX has no chi-squared quantile, and rejection sampling has no gradient in ν. A polynomial in
    the shock and in sqrt(2 / ν) is cheap, and smooth in both.
    """
    spread = jnp.sqrt(2 / degrees_of_freedom)
    weights = _chebyshev(jnp.asarray(_quantile_coefficients(), shock.dtype), 2 * spread - 1)
    log_ratio = spread * _chebyshev(weights, clip(shock / _LARGEST_SHOCK, -1, 1))
    return jnp.sqrt(1 - 2 / degrees_of_freedom) * jnp.exp(-log_ratio / 2)


def _chebyshev(coefficients: Array, x: Array) -> Array:
    """Clenshaw's sum over the first axis."""
    later, latest = jnp.zeros_like(x), jnp.zeros_like(x)
    for index in range(len(coefficients) - 1, 0, -1):
        later, latest = coefficients[index] + 2 * x * later - latest, later
    return coefficients[0] + x * later - latest


@functools.cache
def _quantile_coefficients() -> np.ndarray:
    """The Chebyshev series of ln(χ² / ν) / sqrt(2 / ν), by that root and by the shock."""
    from scipy import special  # Slow to import, and only heavy tails need it.

    series = np.polynomial.chebyshev
    spread_nodes, shock_nodes = series.chebpts1(_SPREAD_TERMS), series.chebpts1(_SHOCK_TERMS)
    spread = (spread_nodes[:, None] + 1) / 2
    above = special.ndtr(-_LARGEST_SHOCK * shock_nodes)
    values = np.log(special.gammainccinv(spread**-2, above) * spread**2) / spread
    by_spread = series.chebfit(spread_nodes, values, _SPREAD_TERMS - 1)
    return series.chebfit(shock_nodes, by_spread.T, _SHOCK_TERMS - 1).T
