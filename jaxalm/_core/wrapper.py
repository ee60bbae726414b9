"""Markets that are another market with a change."""

from collections.abc import Iterator, Mapping
from typing import Any

import equinox as eqx
from jax import Array
from jaxtyping import Float

from .clock import Clock
from .errors import InputError
from .market import AbstractMarket, Assumptions
from .parameters import Domain, Scalar, scalars
from .portfolio import Weights
from .stepping import AbstractSteppedMarket, Stepper, stepper_of


class AbstractMarketWrapper(AbstractSteppedMarket):
    """Hands everything on to `market`. Subclasses override what they change."""

    market: AbstractMarket

    def __check_init__(self) -> None:
        if not isinstance(self.market, AbstractMarket):
            raise InputError(
                f"market = {self.market!r} is not valid: give one such as BlackScholes()."
            )

    def _stepper(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Stepper:
        return stepper_of(self.market, shocks, clock)

    def _around(self, market: AbstractMarket) -> Any:
        return eqx.tree_at(lambda wrapper: wrapper.market, self, market)

    def for_path(self, shock: Scalar) -> AbstractMarket:
        return self._around(self.market.for_path(shock))

    def assumptions(self) -> Assumptions:
        return self.market.assumptions()

    def _check_horizon(self, clock: Clock) -> None:
        self.market._check_horizon(clock)

    def bond_price(self, state: Array, time: Scalar, term: Scalar) -> Array:
        return self.market.bond_price(state, time, term)

    def expected_inflation(self, state: Array, time: Scalar, term: Scalar) -> Array:
        return self.market.expected_inflation(state, time, term)

    def _inflation_covariance(self, term: Scalar) -> Scalar:
        return self.market._inflation_covariance(term)

    def _rate_variance(self, term: Scalar) -> Scalar:
        return self.market._rate_variance(term)

    def _adjustable(self) -> Iterator[tuple[str, Any, Domain]]:
        yield from self.market._adjustable()
        yield from (each for each in scalars(self) if not each[0].startswith("market."))

    def _adjusted(self, values: Mapping[str, Any]) -> Any:
        names = {name for name, _, _ in scalars(self) if not name.startswith("market.")}
        own = {name: x for name, x in values.items() if name in names}
        inner = {name: x for name, x in values.items() if name not in names}
        return self.replace(**own, market=self.market._adjusted(inner) if inner else self.market)

    @property
    def factors(self) -> int:
        return self.market.factors

    @property
    def fixed_steps_per_year(self) -> int | None:
        return self.market.fixed_steps_per_year

    @property
    def max_steps(self) -> int | None:
        return self.market.max_steps

    @property
    def has_jumps(self) -> bool:
        return self.market.has_jumps

    @property
    def _feeds_back(self) -> bool:
        return self.market._feeds_back

    @property
    def _stored_paths(self) -> int | None:
        return self.market._stored_paths

    @property
    def _stored_unit(self) -> int:
        return self.market._stored_unit

    @property
    def _weights(self) -> Weights | None:
        return self.market._weights

    def _holding(self, weights: Weights) -> AbstractMarket:
        return self._around(self.market._holding(weights))


def unwrapped(market: AbstractMarket) -> AbstractMarket:
    """The market beneath all wrappers: a mixture, say, or a scenario set."""
    return unwrapped(market.market) if isinstance(market, AbstractMarketWrapper) else market


def rewrapped(market: AbstractMarket, inner: AbstractMarket) -> AbstractMarket:
    """`market` with `inner` in the place of `unwrapped(market)`."""
    if isinstance(market, AbstractMarketWrapper):
        return market._around(rewrapped(market.market, inner))
    return inner
