"""The pool that retiring cohorts enter, and what each of them draws from it.

The pool is a `CollectivePension`, which keeps its own books. It stands in a layer above this one,
and so is known here by what it does.
"""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._core import AbstractStrategy, Charges, Outlook, Returns, Scalar

# A pension that stays as it is must not count as cut through rounding.
_LEAST_CUT = 1e-5


def is_pool(pension: Any) -> bool:
    return isinstance(pension, AbstractStrategy) and hasattr(pension, "initial_funding_ratio")


def open_pool(pension: Any, outlook: Outlook, capital: Scalar, growth: Scalar) -> Any:
    """Pensioners of every age, whose youngest brought `capital`, at a pension index of 1.

    Each cohort brought more than the one before it, by the force `growth`.
    """
    paying = _entered(pension, outlook, capital, jnp.expm1(growth))._begin(outlook)
    return jax.tree.map(lambda x: jnp.asarray(x, float), paying._replace(payment=1.0))


def move_pool(
    pension: Any, pool: Any, outlook: Outlook, returns: Returns, capital: Array
) -> tuple[Any, dict[str, Scalar]]:
    """A step and its series. If it ends a year, a cohort enters with `capital`."""
    # The returns come net of the saving fund's charge, and the pool has charges of its own.
    if (charge := outlook._charges.fund) is not None:
        returns = Charges(fund=-charge).on_returns(returns, outlook.clock)
    returns = pension._engine_charges.on_returns(returns, outlook.clock)
    pool, _, extras = _entered(pension, outlook, capital, 0.0)._move(pool, outlook, returns)
    return pool, {**extras, "pension_index": pool.payment}


def _entered(pension: Any, outlook: Outlook, capital: Scalar, growth: Scalar) -> Any:
    steps = outlook.clock.steps_per_year
    return pension.replace(
        pool="open", capital=capital, entrant_growth=growth, steps_per_year=steps
    )


@dataclasses.dataclass(frozen=True)
class Retirements:
    """The cohorts whose last possible pension falls within `years`.

    Tables have a row for each of them, and a column for each birthday from retirement on.
    """

    pension: Any
    years: int

    @property
    def count(self) -> int:
        # A horizon that is too short is refused by name, but only after measures are listed.
        return max(self.years - self.pension.years, 0)

    @functools.cached_property
    def dates(self) -> np.ndarray:
        """The year at whose end each birthday falls, from 1."""
        return np.add.outer(np.arange(1, self.count + 1), np.arange(self.pension.years + 1))

    @functools.cached_property
    def survival(self) -> Array:
        return self._survival(self.dates[:, 1:] > self.pension.shock_year)

    def on_birthdays(self, by_year: Array) -> Array:
        return by_year[self.dates - 1]

    def first_pensions(self, capitals: Array) -> Array:
        values = self.pension._tables().values[self._knows_shock.astype(int), 0]
        return self._invested(capitals) / (self.pension.initial_funding_ratio * values)

    def pensions(self, capitals: Array, index: Array) -> Array:
        """Every pension follows the pool's index from the day on which it starts."""
        course = self.on_birthdays(index)
        return self.first_pensions(capitals)[:, None] * course / course[:, :1]

    def annuities(self, capitals: Array, bond_prices: Array) -> Array:
        """The level pension that each capital buys with no loading, after the pool's charges."""
        if (charge := self.pension._engine_charges.assets) is not None:
            bond_prices = bond_prices * jnp.exp(charge * np.arange(self.pension.years + 1))
        expected = self._survival(self._knows_shock[:, None])
        return self._invested(capitals) / jnp.sum(expected * bond_prices, axis=1)

    def cuts(self, index: Array) -> dict[str, Array]:
        """Each cohort's, with every year weighed by the chance of living to see it."""
        course, alive = self.on_birthdays(index), self.survival[:, 1:]
        falls = 1 - course[:, 1:] / course[:, :-1]
        is_cut, endings = falls > _LEAST_CUT, alive - jnp.pad(alive[:, 1:], ((0, 0), (0, 1)))
        deepest = jax.lax.cummax(jnp.where(is_cut, falls, 0), axis=1)
        return {
            "any_cut": jnp.max(alive * is_cut, axis=1),
            "cut_frequency": jnp.sum(alive * is_cut, axis=1) / jnp.sum(alive, axis=1),
            "deepest_cut": jnp.sum(endings * deepest, axis=1),
        }

    @property
    def _knows_shock(self) -> np.ndarray:
        return self.dates[:, 0] >= self.pension.shock_year

    def _survival(self, is_shocked: np.ndarray) -> Array:
        since = np.arange(self.pension.years)
        staying = self.pension._tables().staying[is_shocked.astype(int), since]
        return jnp.cumprod(jnp.pad(staying, ((0, 0), (1, 0)), constant_values=1), axis=1)

    def _invested(self, capitals: Array) -> Array:
        charge = self.pension._engine_charges.premium
        return capitals[: self.count] * (1 if charge is None else 1 - charge)
