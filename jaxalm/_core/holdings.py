"""Which portfolio a strategy holds."""

import dataclasses
from typing import Any

import equinox as eqx

from .market import AbstractMarket
from .plan import AbstractPlan, saving_rule
from .portfolio import Weights, all_weights
from .strategy import AbstractStrategy


def portfolio_of(strategy: AbstractStrategy) -> Weights | None:
    """The strategy's own weights, or else those of a rule within it."""
    if (own := strategy._engine_charge("portfolio")) is not None:
        return own
    parts = [getattr(strategy, field.name) for field in dataclasses.fields(strategy)]
    # A plan's later rules hold their portfolios in their own leg.
    parts = [strategy.strategy] if isinstance(strategy, AbstractPlan) else parts
    inner = (portfolio_of(part) for part in parts if isinstance(part, AbstractStrategy))
    return next((weights for weights in inner if weights is not None), None)


def with_portfolio(strategy: AbstractStrategy, market: AbstractMarket) -> AbstractStrategy:
    """The strategy with a weight for each of the market's assets, so that each can be varied."""
    rule, usual = saving_rule(strategy), market._weights
    field = rule.__dataclass_fields__.get("portfolio")
    if usual is None or field is None or "taken_by_engine" not in field.metadata:
        return strategy
    if portfolio_of(strategy) is not rule.portfolio:
        return strategy

    def place(whole: Any) -> Any:
        return saving_rule(whole).portfolio

    weights = all_weights("portfolio", list(usual), rule.portfolio or usual)
    return eqx.tree_at(place, strategy, weights, is_leaf=lambda x: x is None)
