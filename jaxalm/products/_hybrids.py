"""Guarantees from zero bonds and an equity fund."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from .._core import Outcome, Outlook, Returns, Scalar, clip, parameter
from ._guarantee import AbstractGuaranteedProduct, Books, empty_books


class _AbstractHybrid(AbstractGuaranteedProduct):
    def start(self, outlook: Outlook) -> Any:
        return empty_books()

    def _invest(
        self, books: Books, outlook: Outlook, returns: Returns, multiplier: Scalar | None
    ) -> tuple[Books, Outcome]:
        """Put `multiplier` times the cushion in the fund; with none, once, and sell no bonds."""
        cost = self._bond_cost(outlook)
        reserved: Array = self._needed(cost, outlook)
        if multiplier is None:
            multiplier, reserved = (
                1.0,
                jnp.where(books.reserved > reserved, books.reserved, reserved),
            )
        cushion = books.risky + self._free_money(books, reserved, cost, outlook)
        assets = cushion + reserved * cost
        fund = clip(multiplier * cushion, 0, assets)
        earned = self._after_charge(self._fund_return(returns, outlook), outlook)
        holdings = Books(reserved, (cushion - fund) / cost, fund + fund * earned, books.value)
        return self._close(holdings, cost, outlook, fund / assets)


class StaticHybrid(_AbstractHybrid):
    """Zero bonds pay the guarantee and are never sold; the rest goes into the fund.

    A single premium has no gap risk. Regular premiums have some, because rates may fall before
    the later ones arrive. See `AbstractGuaranteedProduct` for the fields.
    """

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        return self._invest(state, outlook, returns, None)


class DynamicHybrid(_AbstractHybrid):
    """Before every step, the fund gets a multiple of the cushion above the guarantee's price.

    The rest is in zero bonds, and nothing is borrowed. If the fund loses more than 1 / multiplier
    against the bonds within a step, the cushion is gone and a gap opens. See
    `AbstractGuaranteedProduct` for the other fields.

    Attributes:
        multiplier: 5 withstands a fall of 20 % in a step.
    """

    multiplier: Scalar = parameter(5.0, low=0, high=100, symbol="m")

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        return self._invest(state, outlook, returns, self.multiplier)
