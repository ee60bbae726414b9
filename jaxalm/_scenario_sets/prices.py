"""Where a scenario set's bond prices come from: a table of yield curves, or the model behind it."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import Scalar, is_concrete
from ..rates import AbstractRateMarket


class AffineCurves(eqx.Module):
    """ln P(t, term) = fixed[t, term] + slopes[term] · state, at the listed terms.

    The forward rate is constant from each term to the next, and the last one continues.

    Attributes:
        terms: In years, rising.
        fixed: (dates, terms). The last date stands for all later ones.
        slopes: (terms, states).
    """

    terms: np.ndarray
    fixed: np.ndarray
    slopes: np.ndarray

    @classmethod
    def of_zero_rates(cls, terms: np.ndarray) -> "AffineCurves":
        """For a state that is the continuously compounded zero rate at each term."""
        xp: Any = np if is_concrete(terms) else jnp
        return cls(terms, np.zeros((1, len(terms))), -xp.diag(terms))

    def log_price(self, state: Any, date: Any, term: Scalar) -> Any:
        """`state` has the states on its last axis; `date` counts steps."""
        xp: Any = np if is_concrete(self, state, date, term) else jnp
        starts = xp.concatenate([xp.zeros(1), self.terms[:-1]])
        passed = xp.maximum(xp.asarray(term)[..., None] - starts, 0) / (self.terms - starts)
        passed = xp.minimum(passed, np.append(np.ones(len(starts) - 1), np.inf))
        shares = passed - xp.concatenate([passed[..., 1:], 0 * passed[..., :1]], axis=-1)
        fixed = xp.asarray(self.fixed)[xp.minimum(date, len(self.fixed) - 1)]
        slopes = xp.sum(shares[..., None] * self.slopes, axis=-2)
        moves = (slopes[..., index] * state[..., index] for index in range(slopes.shape[-1]))
        return sum(moves, xp.sum(shares * fixed, axis=-1))


class Origin(eqx.Module):
    """The model that made a set, with the parameters that each path drew for itself."""

    market: AbstractRateMarket
    drawn: dict[str, Any]

    def of_one_path(self) -> AbstractRateMarket:
        return self.market.replace(**{name: jnp.ravel(x)[0] for name, x in self.drawn.items()})

    def safe_rates(self, states: Array, length: float) -> Array:
        """For a path's states, which are (steps, factors)."""
        fixed, slopes = self.of_one_path()._bond_exponent(jnp.arange(len(states)) * length, length)
        return sum((slope * states[:, k] for k, slope in enumerate(slopes)), fixed) / length

    def relative_variance(self, length: float) -> Scalar:
        return self.of_one_path()._step(jnp.zeros(1), length).relative_variance
