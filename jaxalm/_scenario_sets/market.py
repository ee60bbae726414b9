"""Stored paths as a market."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from .._core import (
    AbstractMarket,
    Assumptions,
    Clock,
    Domain,
    InputError,
    Returns,
    Scalar,
    Scenario,
    Weights,
    all_weights,
    count,
    is_concrete,
    parameter,
    shares,
    simple_return,
    weight_vector,
)
from ..rates import AbstractCurve, FlatCurve, ZeroCurve
from .datasets import dataset_fields
from .fields import RETURNS, check_fields
from .moments import Moments, measure
from .prices import AffineCurves, Origin
from .series import as_series

if TYPE_CHECKING:
    import xarray as xr

_SERIES = (*RETURNS, "safe_rates", "zero_rates", "_states", "_implied_rates")


def _series(**options: Any) -> Any:
    return eqx.field(converter=as_series, kw_only=True, **options)


class ScenarioSet(AbstractMarket):
    """Paths that were made elsewhere. A simulation uses each once, by default to its end.

    Each series has a row for each path and a column for each step. Give at least one of
    `cash_returns`, `safe_rates` and `zero_rates`. A strategy that assumes no volatility and Sharpe
    ratio of its own gets those of the whole set. `calibration.read_scenarios` reads files.

    Attributes:
        equity_returns: Simple return of each step, dividends included; or such a series for each
            of up to 20 assets by name, of which a strategy holds a portfolio.
        steps_per_year: 1 for yearly steps, 12 for monthly ones.
        cash_returns: Simple return of the money account; by default it earns the safe rate.
        bond_returns: Simple return of what a mix holds beside equities; by default cash.
        inflation: Each step's change in the log price index. It gives the `real_` statistics.
        safe_rates: The force of interest a year that is known at the start of each step, or one
            number for all. By default it is read off the curve, or else it is what cash earns.
        zero_rates: The yield curve at the start of each step, continuously compounded, with
            `terms` on a third axis. Without it the curve is flat at the safe rate.
        terms: In years, rising.
        weights: By asset, for strategies without a `portfolio` of their own; equal by default.
    """

    equity_returns: Any = eqx.field(converter=as_series)
    steps_per_year: int = count(low=1, high=366)
    cash_returns: Any = _series(default=None)
    bond_returns: Any = _series(default=None)
    inflation: Any = _series(default=None)
    safe_rates: Any = _series(default=None)
    zero_rates: Any = _series(default=None)
    terms: Any = parameter(None, above=0, high=1000, shape=(None,))
    weights: Mapping[str, Scalar] | None = shares()

    # Bond prices that follow from a few state variables, which are (paths, dates, variables).
    _prices: AffineCurves | Origin | None = eqx.field(default=None, kw_only=True)
    _states: Any = _series(default=None)
    _assumed: Assumptions | None = eqx.field(default=None, kw_only=True)
    _unit: int = eqx.field(default=1, static=True, kw_only=True)
    # These two follow from the others.
    _implied_rates: Any = eqx.field(default=None, kw_only=True)
    _moments: Moments | None = eqx.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        # Equinox converts and checks after this method, which needs it done first.
        for field in dataclasses.fields(self):
            if convert := field.metadata.get("converter"):
                setattr(self, field.name, convert(getattr(self, field.name)))
        check_fields(self)
        self._implied_rates = None
        if self.safe_rates is None and not isinstance(self._prices, Origin):
            self._implied_rates = self._imply_rates()
        rates = self._implied_rates if self.safe_rates is None else self.safe_rates
        if not isinstance(self._prices, Origin):
            assets = list(self._assets.values())
            self._moments = measure(assets, rates, self.inflation, self.steps_per_year)

    @classmethod
    def from_xarray(cls, dataset: "xr.Dataset", *, steps_per_year: int | None = None) -> Self:
        """The set in a dataset over `path` and `time`, as `rates.scenarios` or `to_xarray` give it.

        It takes `equity_return`, `cash_return`, `bond_return` and `inflation`, or in their place
        `equity_index`, `money_account`, `bond_index` and `price_index` from time 0 on; and
        `safe_rate`, and `zero_rate` over `term`. Equities may also run over `asset`.

        Args:
            steps_per_year: Needed unless `time` has the attribute `units = "year"`.
        """
        return cls(**dataset_fields(dataset, steps_per_year))

    @property
    def paths(self) -> int:
        """How many there are."""
        return len(next(iter(self._assets.values())))

    @property
    def initial_curve(self) -> AbstractCurve:
        """The first path's yield curve at the outset."""
        if isinstance(self._prices, Origin):
            return self._prices.market.initial_curve
        if (curves := self._curves) is None:
            rates = self._implied_rates if self.safe_rates is None else self.safe_rates
            return FlatCurve(rate=rates.flat[0])
        logs = curves.log_price(self._curve_states[0, 0], 0, curves.terms)
        return ZeroCurve(terms=curves.terms, rates=-logs / curves.terms)

    def subset(self, paths: Any) -> Self:
        """Some of the paths, by a slice, mask or positions from 0. The manager assumes the same."""
        try:
            chosen = np.arange(self.paths)[paths]
        except IndexError:
            chosen = np.zeros(0)
        if chosen.ndim != 1 or not 0 < len(chosen) == len(np.unique(chosen)):
            raise InputError(
                f"paths = {paths!r} is not valid: give different positions from 0 to "
                f"{self.paths - 1:,}."
            )
        units = (chosen[:: self._unit, None] // self._unit) * self._unit + np.arange(self._unit)
        part = self._mapped(lambda x: x[chosen])
        # The copy is nobody else's yet, and `replace` would measure the moments anew.
        object.__setattr__(
            part, "_unit", self._unit if np.array_equal(units.ravel(), chosen) else 1
        )
        return part

    def _split(self, share: float = 0.5, seed: int = 0) -> tuple[Self, Self]:
        """About this share of the paths and the others, chosen at random: a file may be sorted."""
        units = np.arange(self.paths).reshape(-1, self._unit)
        if len(units) < 2:
            raise InputError("The scenario set has too few paths to split: give at least two.")
        units = np.random.default_rng(seed).permutation(units)
        size = int(np.clip(round(share * len(units)), 1, len(units) - 1))
        return self.subset(units[:size].ravel()), self.subset(units[size:].ravel())

    def _cut(self, steps: int) -> Self:
        """Only the first steps."""
        return self._mapped(lambda x: x[:, :steps] if x.ndim > 1 else x)

    def _mapped(self, change: Callable[[Any], Any]) -> Self:
        """With `change` applied to everything that has a value for each path."""

        def per_path(market: Any) -> list[Any]:
            parts = [getattr(market, name) for name in _SERIES]
            return [*parts, market._prices.drawn] if isinstance(self._prices, Origin) else parts

        parts = jax.tree.map(lambda x: change(x) if x.ndim else x, per_path(self))
        return eqx.tree_at(per_path, self, parts, is_leaf=lambda x: x is None)

    def for_path(self, shock: Scalar) -> Self:
        number = jnp.asarray(shock).astype(jnp.int32) % self.paths
        return self._mapped(lambda x: jnp.asarray(x)[number][None])

    def scenario(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Scenario:
        """The first path. The engine goes through `for_path` instead."""
        path = self._mapped(lambda x: jnp.asarray(x[0, : clock.steps] if x.ndim > 1 else x))
        rates = path._implied_rates if self.safe_rates is None else path.safe_rates
        states, variance = path._curve_states, None
        if isinstance(self._prices, Origin):
            variance = self._prices.relative_variance(clock.step_length)
            rates = self._prices.safe_rates(states, clock.step_length) if rates is None else rates
        cash = path.cash_returns
        cash = simple_return(rates * clock.step_length) if cash is None else cash
        equity = sum(w * x for w, x in zip(self._vector, path._assets.values(), strict=True))
        bond = cash if path.bond_returns is None else path.bond_returns
        return Scenario(Returns(equity, bond, cash, path.inflation, variance), rates, state=states)

    def assumptions(self) -> Assumptions:
        return self._assumed or self._moments.assumptions(self._vector)  # type: ignore[union-attr]

    def bond_price(self, state: Array, time: Scalar, term: Scalar) -> Array:
        if isinstance(self._prices, Origin):
            return self._prices.of_one_path().bond_price(state, time, term)
        if self._curves is None:
            return super().bond_price(state, time, term)
        date = jnp.round(time * self.steps_per_year).astype(jnp.int32)
        return jnp.exp(self._curves.log_price(jnp.asarray(state), date, term))

    def expected_inflation(self, state: Array, time: Scalar, term: Scalar) -> Array:
        if isinstance(self._prices, Origin):
            return self._prices.of_one_path().expected_inflation(state, time, term)
        if self._moments is None or self.inflation is None:
            return super().expected_inflation(state, time, term)
        return self._moments.expected_inflation(time, term, self.steps_per_year)

    def _inflation_covariance(self, term: Scalar) -> Scalar:
        origin = self._prices
        return origin.of_one_path()._inflation_covariance(term) if isinstance(origin, Origin) else 0

    def _rate_variance(self, term: Scalar) -> Scalar:
        origin = self._prices
        return origin.of_one_path()._rate_variance(term) if isinstance(origin, Origin) else 0

    @property
    def factors(self) -> int:
        return 0

    @property
    def fixed_steps_per_year(self) -> int:
        return self.steps_per_year

    @property
    def max_steps(self) -> int:
        return next(iter(self._assets.values())).shape[1]

    @property
    def _stored_paths(self) -> int:
        return self.paths

    @property
    def _stored_unit(self) -> int:
        return self._unit

    @property
    def _assets(self) -> dict[str, Any]:
        """In the order in which JAX keeps a dictionary."""
        given = self.equity_returns
        return dict(sorted(given.items())) if isinstance(given, dict) else {"equity": given}

    @property
    def _weights(self) -> Weights | None:
        if not isinstance(self.equity_returns, dict):
            return None
        return all_weights("weights", list(self._assets), self.weights)

    def _holding(self, weights: Weights) -> AbstractMarket:
        if self._weights is None:
            return super()._holding(weights)
        held = all_weights("portfolio", list(self._assets), weights)
        return eqx.tree_at(lambda market: market.weights, self, held, is_leaf=lambda x: x is None)

    @property
    def _vector(self) -> Array:
        return weight_vector(list(self._assets), self._weights or {"equity": 1.0})

    @property
    def _curves(self) -> Any:
        return self._prices if self.zero_rates is None else AffineCurves.of_zero_rates(self.terms)

    @property
    def _curve_states(self) -> Any:
        return self._states if self.zero_rates is None else self.zero_rates

    def _adjustable(self) -> Iterator[tuple[str, Any, Domain]]:
        return iter(())

    def _imply_rates(self) -> Any:
        if self._curves is None:
            xp: Any = np if is_concrete(self.cash_returns) else jnp
            return xp.log1p(self.cash_returns) * self.steps_per_year
        states = self._curve_states[:, : self.max_steps]
        logs = self._curves.log_price(states, np.arange(self.max_steps), 1 / self.steps_per_year)
        return -logs * self.steps_per_year

    def __repr__(self) -> str:
        names = [*self._assets, *(x for x in _SERIES[1:6] if getattr(self, x) is not None)]
        names = [name.removesuffix("_returns") for name in names]
        names += ["yield curves"] * (self._prices is not None)
        size = f"{self.paths:,} paths of {self.max_steps:,} steps, {self.steps_per_year} a year"
        return f"ScenarioSet({size}: {', '.join(names)})"
