"""A guarantee whose cushion buys a share in each year's rise of an equity index."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtr

from .._core import Outcome, Outlook, Returns, Scalar, clip, parameter, safe_sqrt
from ._guarantee import AbstractGuaranteedProduct, Books, empty_books

# Without volatility an option can be free, and a budget would buy infinitely many.
_LEAST_PRICE = 1e-4
_LEAST_SPREAD = 1e-4


class _State(NamedTuple):
    """Beside the books: the options' notional, the index over the strike, and locked bonds."""

    books: Books
    notional: Array
    level: Array
    locked: Array
    volatility: Array


class IndexParticipation(AbstractGuaranteedProduct):
    """The account is in zero bonds, and each year a budget buys calls on the equity index.

    The budget is the cushion divided by the years left. The calls are at the money, run for a
    year, cost their Black-Scholes price at that year's zero rate, and stand at cost until they
    expire. Their payoff is locked in until maturity; the interest on it feeds later budgets.
    `equity_share` is the options' delta as a share of the account. See
    `AbstractGuaranteedProduct` for the other fields.

    Attributes:
        index_cap: The most that a year's index return counts. A cap buys a higher participation.
        option_volatility: The volatility in the options' price; by default the market's, with
            what moving rates add to it over a year.
    """

    index_cap: Scalar | None = parameter(None, low=0.001, high=5)
    option_volatility: Scalar | None = parameter(None, above=0, high=2)

    def start(self, outlook: Outlook) -> Any:
        volatility = self.option_volatility
        if volatility is None:
            variance = outlook.assumptions.volatility**2 + outlook._market._rate_variance(1.0)
            volatility = safe_sqrt(variance)
        zero = jnp.zeros(())
        return _State(empty_books(), zero, jnp.ones(()), zero, jnp.asarray(volatility, float))

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        books, notional, index, locked, volatility = state
        clock = outlook.clock
        steps_left, within = clock.steps - outlook.step, outlook.step % clock.steps_per_year
        to_expiry = jnp.minimum(clock.steps_per_year - within, steps_left)
        cost = self._bond_cost(outlook)
        reserved = self._needed(cost, outlook)

        # A new year locks in the last payoff, as far as it reaches if rates are negative.
        payoff = jnp.where(within == 0, books.risky, 0)
        gain = payoff / jnp.maximum(cost, 1)
        free = self._free_money(books, reserved, cost, outlook) + (payoff - gain * cost)
        locked, index = locked + gain, jnp.where(within == 0, 1, index)
        years_left = -(-steps_left // clock.steps_per_year)
        budget = jnp.where(within == 0, clip(free, 0, jnp.inf) / years_left, 0)
        price, delta = self._option(index, to_expiry * clock.step_length, volatility, outlook)
        notional = jnp.where(within == 0, budget / jnp.maximum(price, _LEAST_PRICE), notional)
        options = books.risky - payoff + budget
        assets = (reserved + locked) * cost + free - budget + options
        share = notional * delta * index / assets

        kept = 1 + self._after_charge(0.0, outlook)
        notional, index = notional * kept, index + index * self._fund_return(returns, outlook)
        rise = clip(index - 1, 0, jnp.inf if self.index_cap is None else self.index_cap)
        risky = jnp.where(to_expiry == 1, notional * rise, options * kept)
        holdings = Books(reserved, (free - budget) / cost, risky, books.value)
        books, outcome = self._close(holdings, cost, outlook, share, locked)
        return _State(books, notional, index, locked, volatility), outcome

    def _option(
        self, index: Array, term: Array, volatility: Array, outlook: Outlook
    ) -> tuple[Array, Array]:
        """Price and delta of the capped rise of the index above 1."""
        spread = jnp.maximum(volatility * jnp.sqrt(term), _LEAST_SPREAD)
        discount = outlook.bond_price(term)

        def call(strike: Scalar) -> tuple[Array, Array]:
            upper = jnp.log(index / (strike * discount)) / spread + spread / 2
            delta = ndtr(upper)
            return index * delta - strike * discount * ndtr(upper - spread), delta

        price, delta = call(1.0)
        if self.index_cap is None:
            return price, delta
        sold, sold_delta = call(1 + self.index_cap)
        return price - sold, delta - sold_delta
