"""The history of several assets, of which a strategy holds a portfolio."""

from collections.abc import Mapping
from typing import Any, Self

import equinox as eqx
from jax import Array

from .._core import Scalar, Weights, all_weights, parameter, shares, weight_vector
from .historical import Historical


class AssetHistory(Historical):
    """`equity_returns` are those of `weights`, rebalanced before each step.

    Attributes:
        asset_returns: Simple returns, with a row for each step and a column for each of `names`.
    """

    names: tuple[str, ...] = eqx.field(static=True, kw_only=True)
    asset_returns: Array = parameter(above=-1, shape=(None, None))
    weights: Mapping[str, Scalar] | None = shares()

    @property
    def _weights(self) -> Weights:
        return all_weights("weights", self.names, self.weights)

    def _holding(self, weights: Weights) -> Self:
        held = all_weights("portfolio", self.names, weights)
        new = held, self.asset_returns @ weight_vector(self.names, held)
        return eqx.tree_at(lambda x: (x.weights, x.equity_returns), self, new)

    def _adjustable(self) -> Any:
        # A design's weights are those of its strategy.
        return iter(())

    def _part(self, steps: slice) -> Historical:
        return super()._part(steps).replace(asset_returns=self.asset_returns[steps])
