"""Several correlated assets, of which a strategy holds a portfolio."""

import math
from collections.abc import Mapping
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from .._core import (
    AbstractModel,
    Assumptions,
    Clock,
    InputError,
    Returns,
    Scalar,
    Scenario,
    Stepper,
    Weights,
    all_weights,
    check_asset_names,
    check_choice,
    clip,
    is_concrete,
    parameter,
    safe_sqrt,
    shares,
    simple_return,
    weight_vector,
)
from .flat import AbstractFlatMarket
from .ornstein_uhlenbeck import duration, level_covariance
from .student import LARGEST_LOG_RETURN, student_scale

_LEAST_VOLATILITY = 1e-6
# Correlations that were rounded to four digits still pass.
_ROUNDING = 1e-3


def _as_names(names: Any) -> tuple[Any, ...]:
    return tuple(names) if np.iterable(names) and not isinstance(names, str) else (names,)


class Assets(AbstractFlatMarket):
    """Up to 20 assets with correlated log returns that are independent from step to step.

    What a strategy calls equities is a portfolio of them, rebalanced continuously to fixed weights.

    Attributes:
        names: Of the assets.
        means, volatilities: Of each asset's yearly log return, income included.
        correlations: Their matrix; by default they are independent.
        safe_rate: The force of interest that cash earns.
        bond: The asset that a mix holds beside the portfolio; by default it holds cash.
        weights: By name, for strategies without a `portfolio` of their own. By default they are
            equal, and leave out `bond`.
        degrees_of_freedom: If given, each step's log returns are jointly Student-t, as in
            `Lognormal`.
        inflation: Optional. It gives the `real_` statistics.
        inflation_correlations: Of each asset's shock with the shock dW of `inflation`.
    """

    names: tuple[str, ...] = eqx.field(static=True, converter=_as_names, kw_only=True)
    means: Array = parameter(low=-1, high=1, shape=(None,))
    volatilities: Array = parameter(low=0, high=2, shape=(None,))
    correlations: Array | None = parameter(None, low=-1 - 1e-6, high=1 + 1e-6, shape=(None, None))
    safe_rate: Scalar = parameter(0.03, low=-0.5, high=0.5)
    bond: str | None = eqx.field(default=None, static=True, kw_only=True)
    weights: Mapping[str, Scalar] | None = shares()
    degrees_of_freedom: Scalar | None = parameter(None, above=2, symbol="ν")
    inflation_correlations: Array | None = parameter(None, low=-1, high=1, shape=(None,))

    def __check_init__(self) -> None:
        AbstractModel.__check_init__(self)
        check_asset_names("names", self.names)
        size = len(self.names)
        for field in ("means", "volatilities", "correlations", "inflation_correlations"):
            value = getattr(self, field)
            if value is not None and set(value.shape) != {size}:
                raise InputError(
                    f"{field} has {' by '.join(map(str, value.shape))} values: give "
                    f"{' by '.join([str(size)] * value.ndim)}, in the order of names."
                )
        if self.bond is not None:
            check_choice("bond", self.bond, self.names)
        if self.inflation is None and self.inflation_correlations is not None:
            raise InputError("inflation_correlations is given, but inflation is not: give both.")
        all_weights("weights", self.names, self.weights)
        if is_concrete(self.correlations, self.inflation_correlations):
            self._check_correlations()

    def _check_correlations(self) -> None:
        matrix, field = np.asarray(self._correlations), "correlations"
        gaps = np.abs(matrix - np.where(np.eye(len(matrix)), 1, matrix.T))
        for row, column in np.argwhere(gaps > _ROUNDING)[:1]:
            raise InputError(
                f"correlations has {matrix[row, column]:g} for {self.names[row]} with "
                f"{self.names[column]}: give a symmetric matrix with 1 on its diagonal."
            )
        if self.inflation_correlations is not None:
            field, edge = f"{field} and inflation_correlations", self.inflation_correlations
            matrix = matrix - np.outer(edge, edge)
        if np.linalg.eigvalsh(matrix)[0] < -_ROUNDING:
            raise InputError(
                f"The {field} cannot hold together: their matrix is not positive semidefinite. "
                "Move some of them towards 0."
            )

    @property
    def factors(self) -> int:
        """The portfolio's own shock, two for inflation, the bond's and one for heavy tails."""
        extras = (self.bond is not None) + (self.degrees_of_freedom is not None)
        return 1 + 2 * (self.inflation is not None) + extras

    @property
    def _has_heavy_tails(self) -> bool:
        return self.degrees_of_freedom is not None

    @property
    def _weights(self) -> Weights:
        risky = [name for name in self.names if name != self.bond] or self.names
        return all_weights("weights", self.names, self.weights or all_weights("", risky, None))

    def _holding(self, weights: Weights) -> Self:
        held = all_weights("portfolio", self.names, weights)
        return eqx.tree_at(lambda market: market.weights, self, held, is_leaf=lambda x: x is None)

    def _adjustable(self) -> Any:
        # A design's weights are those of its strategy.
        return (each for each in super()._adjustable() if not each[0].startswith("weights."))

    @property
    def _correlations(self) -> Any:
        return np.eye(len(self.names)) if self.correlations is None else self.correlations

    def _fund(self, weights: Weights) -> tuple[Array, Array]:
        """A portfolio's expected return as a force, and its exposure to each asset's shock."""
        vector = weight_vector(self.names, weights)
        return jnp.sum(vector * (self.means + self.volatilities**2 / 2)), vector * self.volatilities

    def _covariance(self, first: Array, second: Array) -> Array:
        return jnp.sum(first[:, None] * self._correlations * second)

    def assumptions(self) -> Assumptions:
        force, exposure = self._fund(self._weights)
        volatility = safe_sqrt(self._covariance(exposure, exposure))
        premium = force - self.safe_rate
        return Assumptions(volatility, premium / jnp.maximum(volatility, _LEAST_VOLATILITY))

    def _stepper(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Stepper:
        dt, nu = clock.step_length, self.degrees_of_freedom
        force, exposure = self._fund(self._weights)
        variance = self._covariance(exposure, exposure)
        # Both funds load on inflation's shock, then on the bond's own; the rest is the portfolio's.
        loadings, others, bond_loadings = [], [], []
        if self.inflation_correlations is not None:
            loadings.append(jnp.sum(exposure * self.inflation_correlations))
            others.append(self._inflation_shocks(shocks[1:3], dt))
        bond_mean, relative = self.safe_rate, variance
        if self.bond is not None:
            bond_force, bond = self._fund({self.bond: 1.0})
            bond_variance, shared = self._covariance(bond, bond), self._covariance(bond, exposure)
            bond_mean = bond_force - bond_variance / 2
            relative = variance + bond_variance - 2 * shared
            if self.inflation_correlations is not None:
                bond_loadings.append(jnp.sum(bond * self.inflation_correlations))
                bond_variance -= bond_loadings[0] ** 2
                shared -= bond_loadings[0] * loadings[0]
            bond_loadings.append(safe_sqrt(bond_variance))
            loadings.append(shared / jnp.maximum(bond_loadings[-1], _LEAST_VOLATILITY))
            others.append(shocks[1 + 2 * (self.inflation is not None)])
        own = safe_sqrt(variance - sum(x**2 for x in loadings))
        means, cash = (force - variance / 2, bond_mean), simple_return(self.safe_rate * dt)

        def advance(state: None, shock: Array, given: Any) -> tuple[None, Scenario]:
            common, scale = given
            size = math.sqrt(dt) * (1 if scale is None else scale)

            def earned(mean: Scalar, row: list[Array], noise: Scalar) -> Array:
                moves = (x * z for x, z in zip(row, common, strict=True))
                log = mean * dt + size * sum(moves, noise)
                limit = LARGEST_LOG_RETURN
                return simple_return(log if scale is None else clip(log, -limit, limit))

            equity = earned(means[0], loadings, own * shock)
            beside = cash if self.bond is None else earned(means[1], bond_loadings, 0.0)
            returns = Returns(equity, beside, cash, None, size**2 * relative)
            return state, Scenario(returns, self.safe_rate, equity_noise=size * own)

        given = (others, None if nu is None else student_scale(shocks[-1], nu))
        return self._with_inflation(Stepper(advance, given=given), shocks[1:3], clock)

    def _inflation_shocks(self, shocks: Array, dt: float) -> Array:
        """The steps of inflation's W, as standard normal numbers, from its two factors' shocks."""
        assert self.inflation is not None
        speed = self.inflation.mean_reversion
        # The first factor moves the rate, and has this correlation with W.
        first = duration(speed, dt) / jnp.sqrt(level_covariance(speed, speed, dt) * dt)
        return first * shocks[0] + safe_sqrt(1 - first**2) * shocks[1]

    def bond_price(self, state: Array, time: Scalar, term: Scalar) -> Array:
        return jnp.exp(-self.safe_rate * term)
