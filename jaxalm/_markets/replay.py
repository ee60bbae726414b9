"""Ways to meet a history again: window by window, in longer steps, or within a model's economy."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from .._core import (
    AbstractMarket,
    AbstractMarketWrapper,
    Assumptions,
    Clock,
    Domain,
    Returns,
    Scalar,
    Scenario,
    Stepper,
    Weights,
    count,
    equity_shocks,
    log_return,
    parameter,
    simple_return,
    stepper_of,
)
from .historical import Historical

_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST = 10**7


class Windows(AbstractMarket):
    """Every run of `steps` consecutive steps of a history, each `repeats` times.

    Neighbouring windows share most of their steps, and standard errors allow for that.
    """

    history: Historical
    steps: int = count(low=1, high=_MOST)
    repeats: int = count(1, low=1, high=_MOST)
    first: Scalar = parameter(0.0, low=0)

    @property
    def size(self) -> int:
        return self.history.max_steps - self.steps + 1

    @property
    def factors(self) -> int:
        return 0

    @property
    def fixed_steps_per_year(self) -> int:
        return self.history.steps_per_year

    @property
    def max_steps(self) -> int:
        return self.steps

    @property
    def _stored_paths(self) -> int:
        return self.size * self.repeats

    @property
    def _windows(self) -> tuple[int, int]:
        return self.size, self.steps

    def for_path(self, shock: Scalar) -> AbstractMarket:
        return eqx.tree_at(lambda windows: windows.first, self, shock)

    def assumptions(self) -> Assumptions:
        return self.history.assumptions()

    @property
    def _weights(self) -> Weights | None:
        return self.history._weights

    def _holding(self, weights: Weights) -> AbstractMarket:
        return eqx.tree_at(lambda outer: outer.history, self, self.history._holding(weights))

    def scenario(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Scenario:
        first = jnp.asarray(self.first).astype(jnp.int32) % self.size
        return self.history._at(first + jnp.arange(clock.steps))


class Coarser(AbstractMarket):
    """A history, plain or resampled, of which each `joined` steps make one."""

    market: AbstractMarket
    joined: int = count(low=2, high=366)

    @property
    def factors(self) -> int:
        return self.market.factors * self.joined

    @property
    def fixed_steps_per_year(self) -> int:
        return (self.market.fixed_steps_per_year or 0) // self.joined

    @property
    def max_steps(self) -> int | None:
        return self.market.max_steps and self.market.max_steps // self.joined

    @property
    def has_jumps(self) -> bool:
        return self.market.has_jumps

    @property
    def _stored_paths(self) -> int | None:
        return self.market._stored_paths

    @property
    def _windows(self) -> tuple[int, int] | None:
        return self.market._windows

    def for_path(self, shock: Scalar) -> AbstractMarket:
        return eqx.tree_at(lambda outer: outer.market, self, self.market.for_path(shock))

    def assumptions(self) -> Assumptions:
        return self.market.assumptions()

    @property
    def _weights(self) -> Weights | None:
        return self.market._weights

    def _holding(self, weights: Weights) -> AbstractMarket:
        return eqx.tree_at(lambda outer: outer.market, self, self.market._holding(weights))

    def _adjustable(self) -> Iterator[tuple[str, Any, Domain]]:
        return self.market._adjustable()

    def _adjusted(self, values: Mapping[str, Any]) -> Any:
        return self.replace(market=self.market._adjusted(values))

    def scenario(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Scenario:
        fine = Clock(clock.steps * self.joined, clock.steps_per_year * self.joined)
        shocks = jnp.asarray(shocks).reshape(self.market.factors, fine.steps)
        path = self.market.scenario(shocks, fine)

        def summed(series: Scalar) -> Array:
            return jnp.broadcast_to(series, fine.steps).reshape(clock.steps, -1).sum(axis=1)

        now = path.returns
        equity, bond, cash = (summed(log_return(x)) for x in (now.equity, now.bond, now.cash))
        returns = Returns(
            simple_return(equity),
            simple_return(bond),
            simple_return(cash),
            inflation=None if now.inflation is None else summed(now.inflation),
            relative_variance=summed((log_return(now.equity) - log_return(now.bond)) ** 2),
        )
        return Scenario(returns, jnp.broadcast_to(path.safe_rate, fine.steps)[:: self.joined])


class InEconomy(AbstractMarketWrapper):
    """A history's returns in excess of money, with the interest and inflation of a model.

    Attributes:
        market: The history, plain or resampled. It reads the first of the shocks.
        economy: Gives the safe rate, the yield curve, inflation and the manager's assumptions.
        has_bonds: Whether the history also gives the bonds' returns.
    """

    economy: AbstractMarket
    has_bonds: bool = eqx.field(default=False, static=True)

    @property
    def factors(self) -> int:
        return self.market.factors + self.economy.factors

    def for_path(self, shock: Scalar) -> AbstractMarket:
        own = shock
        if self._stored_paths:
            # The history is given the path's number, and the economy needs a normal one.
            own = jax.scipy.special.ndtri(1e-6 + (1 - 2e-6) * ((shock + 0.5) * _GOLDEN % 1))
        parts = (self.market.for_path(shock), self.economy.for_path(own))
        return eqx.tree_at(lambda both: (both.market, both.economy), self, parts)

    def assumptions(self) -> Assumptions:
        return self.economy.assumptions()

    def _holding(self, weights: Weights) -> AbstractMarket:
        economy = self.economy._holding(weights) if self.economy._weights else self.economy
        parts = (self.market._holding(weights), economy)
        return eqx.tree_at(lambda both: (both.market, both.economy), self, parts)

    def bond_price(self, state: Array, time: Scalar, term: Scalar) -> Array:
        return self.economy.bond_price(state, time, term)

    def expected_inflation(self, state: Array, time: Scalar, term: Scalar) -> Array:
        return self.economy.expected_inflation(state, time, term)

    def _adjustable(self) -> Iterator[tuple[str, Any, Domain]]:
        return self.market._adjustable()

    def _adjusted(self, values: Mapping[str, Any]) -> Any:
        return self._around(self.market._adjusted(values))

    def _stepper(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Stepper:
        own, others = jnp.split(shocks, [self.market.factors])
        economy = stepper_of(self.economy, others, clock)

        def embed(state: Any, then: Scenario, given: Any) -> tuple[Any, Scenario]:
            state, now = economy.advance(state, *given)
            past, today = then.returns, now.returns
            shift = (today.cash - past.cash) / (1 + past.cash)
            equity, bond = (x + (1 + x) * shift for x in (past.equity, past.bond))
            bond = bond if self.has_bonds else today.bond
            returns = Returns(equity, bond, today.cash, today.inflation, past.relative_variance)
            return state, Scenario(returns, now.safe_rate, state=now.state)

        given = (equity_shocks(others), economy.given)
        return stepper_of(self.market, own, clock).changed(embed, economy.start, given)
