"""Treating a rate market and a mixture of one alike."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp

from .._core import AbstractMarket, InputError
from .._markets import Mixture
from ._base import NO_PREMIA, AbstractRateMarket


def rate_market(market: AbstractMarket) -> AbstractRateMarket:
    """The market itself, or the model within a mixture. Any other market is refused."""
    inner = market.market if isinstance(market, Mixture) else market
    if not isinstance(inner, AbstractRateMarket):
        raise InputError(
            f"market = {type(inner).__name__} is not valid here: give a G2Market, Cascade or Pepp, "
            "or a Mixture of one."
        )
    return inner


def with_fixed(market: AbstractMarket, changes: Mapping[str, Any]) -> AbstractMarket:
    """The market with these parameters set on every path, even if a mixture drew them."""
    changed = rate_market(market).replace(**changes)
    drawn = market.draws if isinstance(market, Mixture) else {}
    fixed = tuple(f"{name}." for name in changes)
    draws = {name: x for name, x in drawn.items() if not f"{name}.".startswith(fixed)}
    return market.replace(market=changed, draws=draws) if draws else changed


def risk_neutral(market: AbstractMarket) -> AbstractMarket:
    """A rate market, or a mixture of one, without risk premia."""
    return with_fixed(market, NO_PREMIA)


def each_draw(function: Callable[[Any], Any], market: AbstractMarket) -> Any:
    """`function` of the market of every draw, along a first axis. A plain market is one draw."""
    if isinstance(market, Mixture):
        return jax.vmap(lambda index: function(market.at(index)))(jnp.arange(market.size))
    return jax.tree.map(lambda x: x[None], function(market))
