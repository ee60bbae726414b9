"""A market and a strategy together, with their parameters under one set of names."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .._core import AbstractMarket, AbstractStrategy, Domain, check_choice, with_portfolio

MARKET = "market."


class Design(NamedTuple):
    """A strategy's parameters go by their own names, the market's by `market.NAME`."""

    market: AbstractMarket
    strategy: AbstractStrategy

    def scalars(self) -> dict[str, tuple[Any, Domain]]:
        """Value and domain of each single number; the value is `None` if it is not set."""
        strategy = with_portfolio(self.strategy, self.market)
        own = {name: (value, domain) for name, value, domain in strategy._adjustable()}
        return own | {MARKET + name: (x, domain) for name, x, domain in self.market._adjustable()}

    def domain(self, field: str, name: str) -> Domain:
        """The domain of a parameter that the user named under `field`."""
        known = self.scalars()
        check_choice(field, name, known)
        return known[name][1]

    def jumps_with(self, names: Iterable[str]) -> bool:
        """Whether a path can jump as these parameters move."""
        moves_market = any(name.startswith(MARKET) for name in names)
        return self.strategy.has_jumps or (moves_market and self.market.has_jumps)

    def replace(self, values: Mapping[str, Any]) -> "Design":
        own = {name: x for name, x in values.items() if not name.startswith(MARKET)}
        market = {name.removeprefix(MARKET): x for name, x in values.items() if name not in own}
        has_weights = any("portfolio" in name.split(".") for name in own)
        strategy = with_portfolio(self.strategy, self.market) if has_weights else self.strategy
        return Design(
            self.market._adjusted(market) if market else self.market,
            strategy._adjusted(own) if own else strategy,
        )
