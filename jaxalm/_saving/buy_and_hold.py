"""An individual account that is never rebalanced."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .._core import AbstractStrategy, Outcome, Outlook, Returns, Scalar, parameter


class Holdings(NamedTuple):
    equities: Array
    bonds: Array


class BuyAndHold(AbstractStrategy):
    """Split each premium between equities and bonds, and leave both alone until maturity.

    Attributes:
        equity_share: β, of each premium. The account's own share then drifts with the market.
    """

    equity_share: Scalar = parameter(0.5, low=0, high=1, symbol="β")

    def start(self, outlook: Outlook) -> Holdings:
        return Holdings(jnp.zeros(()), jnp.zeros(()))

    def step(self, state: Holdings, outlook: Outlook, returns: Returns) -> tuple[Holdings, Outcome]:
        equities = state.equities + self.equity_share * outlook.premium
        bonds = state.bonds + (1 - self.equity_share) * outlook.premium
        share = equities / jnp.maximum(equities + bonds, jnp.finfo(bonds.dtype).tiny)
        grown = Holdings(equities + equities * returns.equity, bonds + bonds * returns.bond)
        return grown, Outcome(returns.mix(share), share)
