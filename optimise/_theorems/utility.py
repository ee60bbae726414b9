"""Utilities of a yearly rate, defined wherever a search may wander."""

from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxalm._core import Domain, Scalar, as_numbers, check_choice

Utility = Callable[[Array], Array]

# Below this wealth a power utility keeps its absolute risk aversion, and so stays finite.
_LEAST_WEALTH = 0.2


class _Standard(eqx.Module):
    """u(x) = ((1 + x)^(1 - γ) - 1) / (1 - γ) if `is_power`, else (1 - exp(-γ x)) / γ.

    As one class, both share a compiled search.
    """

    risk_aversion: Scalar
    is_power: np.ndarray

    def __call__(self, rate: Array) -> Array:
        edge = jnp.where(self.is_power, _LEAST_WEALTH, 1)
        is_exponential = ~self.is_power | (1 + rate < edge)
        wealth = jnp.where(is_exponential, edge, 1 + rate)
        beyond = _bent(jnp.where(is_exponential, 1 + rate - edge, 0), -self.risk_aversion / edge)
        return _bent(jnp.log(wealth), 1 - self.risk_aversion) + edge**-self.risk_aversion * beyond


def _bent(x: Array, curvature: Scalar) -> Array:
    """(exp(c x) - 1) / c. Unlike that of `expm1`, the slope of `exp` is exact far to the left."""
    is_straight = jnp.abs(curvature) < 1e-6
    safe = jnp.where(is_straight, 1, curvature)
    return jnp.where(is_straight, x + curvature * x**2 / 2, (jnp.exp(safe * x) - 1) / safe)


def make_utility(utility: str | Utility, risk_aversion: float) -> Utility:
    if callable(utility):
        return utility
    check_choice("utility", utility, ("crra", "cara"))
    aversion = as_numbers(risk_aversion)
    Domain(low=-5, high=30).check("risk_aversion", aversion)
    return _Standard(aversion, np.asarray(utility == "crra"))
