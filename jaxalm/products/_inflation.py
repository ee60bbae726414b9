"""A dynamic hybrid whose floor follows prices."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp

from .._core import (
    InputError,
    Outcome,
    Outlook,
    Path,
    Returns,
    Scalar,
    clip,
    parameter,
    simple_return,
)
from ._base import RETURN_STATISTICS, ROUNDING, AbstractProduct, credited


class InflationHybrid(AbstractProduct):
    """Aims at the premiums' purchasing power and guarantees nothing (Kling 2022).

    The target is `target_level` times the premiums, each raised by inflation from its payment to
    maturity. The floor is the discounted target, from inflation so far and as expected. The fund
    gets a multiple of the cushion above it, and none if there is no cushion. The rest is in the
    market's bond leg, by default the money account, because a long nominal bond loses just when
    inflation rises. Nobody makes up a miss. See `AbstractProduct` for charges.

    Attributes:
        target_level: 1 aims at keeping all purchasing power.
        multiplier: As for `DynamicHybrid`.
    """

    target_level: Scalar = parameter(0.8, low=0, high=5)
    multiplier: Scalar = parameter(5.0, low=0, high=100, symbol="m")

    def start(self, outlook: Outlook) -> Any:
        return jnp.zeros(()), jnp.zeros(())

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        if returns.inflation is None:
            raise InputError("InflationHybrid needs a market with inflation, and this has none.")
        before, indexed = state
        left, indexed = outlook.years_left, indexed + outlook.premium
        markup = jnp.exp(outlook.expected_inflation(left) + self.account_charge * left)
        floor = self.target_level * indexed * markup * outlook.bond_price(left)
        assets = before + self._net_premium(outlook)
        share = clip(self.multiplier * (1 - floor / assets), 0, 1)
        earned = returns.bond + share * (self._fund_return(returns, outlook) - returns.bond)
        value = assets + assets * self._after_charge(earned, outlook)
        indexed += indexed * simple_return(returns.inflation)
        extras = {"purchasing_power": value / indexed}
        return (value, indexed), Outcome(credited(before, value, outlook), share, extras=extras)

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        margin = jnp.asarray(path.outcomes.extras["purchasing_power"])[-1] - self.target_level
        return {"target_margin": margin + ROUNDING, "miss": jnp.where(margin < 0, -margin, 0)}

    @property
    def aliases(self) -> Mapping[str, str]:
        return {"miss_probability": "negative_target_margin", "expected_miss": "mean_miss"}

    @property
    def default_statistics(self) -> tuple[str, ...]:
        return (*RETURN_STATISTICS, "mean_equity_share", "miss_probability", "expected_miss")
