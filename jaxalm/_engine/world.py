"""All that a path's shocks determine before any strategy acts."""

import dataclasses

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from .._core import (
    AbstractMarket,
    AbstractStrategy,
    Assumptions,
    Clock,
    Scenario,
    Stepper,
    equity_shocks,
    portfolio_of,
    replaying,
    stepper_of,
)
from .settings import Method


class World(eqx.Module):
    """One path's market and random numbers. `stored` stands in for stepping the market again.

    `source` is the market as it was before the path drew its own.
    """

    market: AbstractMarket
    assumptions: Assumptions
    shocks: Array
    draws: Array
    clock: Clock = eqx.field(static=True)
    stored: Scenario | None = None
    source: AbstractMarket | None = None

    def holding(self, strategy: AbstractStrategy) -> "World":
        """The world whose equities are the strategy's portfolio, if it has one."""
        if (weights := portfolio_of(strategy)) is None:
            return self
        assumptions = (self.source or self.market)._holding(weights).assumptions()
        market = self.market._holding(weights)
        return dataclasses.replace(self, market=market, assumptions=assumptions, stored=None)

    @property
    def equity_shocks(self) -> Array:
        return equity_shocks(jnp.asarray(self.shocks))

    @property
    def scenario(self) -> Scenario:
        """The whole path, for those who need to keep it."""
        if self.stored is not None:
            return self.stored
        return self.market.scenario(self.shocks, self.clock)

    def stepper(self) -> Stepper:
        if self.stored is not None:
            return replaying(self.stored)
        return stepper_of(self.market, jnp.asarray(self.shocks), self.clock)


def own_draws(strategy: AbstractStrategy) -> int:
    """One number picks the path's market; the others are the strategy's."""
    return 1 + strategy.draws


def make_world(market: AbstractMarket, shocks: Array, draws: Array, method: Method) -> World:
    own = market.for_path(draws[0])
    return World(own, market.assumptions(), shocks, draws[1:], method.clock, source=market)


def calm_world(market: AbstractMarket, strategy: AbstractStrategy, method: Method) -> World:
    """The world in which every shock is zero."""
    shocks = jnp.zeros((market.factors, method.clock.steps))
    return make_world(market, shocks, jnp.zeros(own_draws(strategy)), method)
