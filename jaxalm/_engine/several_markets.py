"""Several labelled markets that one manager faces."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from .._core import (
    AbstractMarket,
    AbstractMarketWrapper,
    AbstractStrategy,
    Assumptions,
    Domain,
    InputError,
    NumericalError,
    Scalar,
    Weights,
    as_numbers,
    check_choice,
    double_precision,
    parameter,
)
from .settings import settle

MAX_MARKETS = 50


class Managed(AbstractMarketWrapper):
    """A market about which the manager believes something else than its own model."""

    assumed_volatility: Scalar = parameter(low=0, high=2)
    assumed_sharpe_ratio: Scalar = parameter(low=-5, high=5)
    # A market of several assets, from which the beliefs about any portfolio follow.
    _believed: AbstractMarket | None = eqx.field(default=None, kw_only=True)

    def assumptions(self) -> Assumptions:
        return Assumptions(self.assumed_volatility, self.assumed_sharpe_ratio)

    def _holding(self, weights: Weights) -> AbstractMarket:
        held = self._around(self.market._holding(weights))
        if self._believed is None:
            return held
        beliefs = tuple(self._believed._holding(weights).assumptions())
        return eqx.tree_at(lambda x: (x.assumed_volatility, x.assumed_sharpe_ratio), held, beliefs)

    def _adjustable(self) -> Iterator[tuple[str, Any, Domain]]:
        # The beliefs are common to all markets, so they are no parameter of one.
        return self.market._adjustable()


@jax.tree_util.register_pytree_node_class
class Markets(Mapping[str, AbstractMarket]):
    """Markets by label, for `simulate`, `sweep` and `search`: fits, histories and stresses.

    The manager does not know which of them is true, and so assumes the same volatility and Sharpe
    ratio in all. `markets[label]` is that market under these assumptions.

    Args:
        markets: A market for each label.
        weights: A number for each label, for a search's weighted objective; equal by default. They
            are scaled to add up to 1. A market of weight 0 counts for the limits alone.
        assumed_volatility, assumed_sharpe_ratio: The manager's; by default the first market's.
    """

    def __init__(
        self,
        markets: Mapping[str, AbstractMarket],
        *,
        weights: Mapping[str, float] | None = None,
        assumed_volatility: float | None = None,
        assumed_sharpe_ratio: float | None = None,
    ) -> None:
        _check_labels(markets)
        first = next(iter(markets.values()))
        volatility, sharpe_ratio = _assumptions_of(first)
        beliefs: dict[str, Any] = {
            "assumed_volatility": volatility if assumed_volatility is None else assumed_volatility,
            "assumed_sharpe_ratio": (
                sharpe_ratio if assumed_sharpe_ratio is None else assumed_sharpe_ratio
            ),
        }
        if assumed_volatility is assumed_sharpe_ratio is None and first._weights is not None:
            beliefs["_believed"] = first
        self._markets = {
            label: Managed(market.market if isinstance(market, Managed) else market, **beliefs)
            for label, market in markets.items()
        }
        self._weights = _scaled(weights, list(markets))

    @property
    def weights(self) -> dict[str, float]:
        """By label; they add up to 1."""
        return dict(zip(self._markets, self._weights, strict=True))

    def assumptions(self) -> Assumptions:
        """What the manager believes in all of them."""
        return next(iter(self._markets.values())).assumptions()

    def __getitem__(self, label: str) -> AbstractMarket:
        if label not in self._markets:
            raise KeyError(f"market {label!r} is not known. Valid: {', '.join(self._markets)}.")
        return self._markets[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._markets)

    def __len__(self) -> int:
        return len(self._markets)

    def __repr__(self) -> str:
        shown = ", ".join(f"{label!r}: {each.market!r}" for label, each in self._markets.items())
        return f"Markets({{{shown}}})"

    def tree_flatten(self) -> tuple[Any, Any]:
        """For jit, vmap and grad."""
        return tuple(self._markets.values()), (tuple(self._markets), self._weights)

    @classmethod
    def tree_unflatten(cls, static: Any, markets: Any) -> "Markets":
        """For jit, vmap and grad."""
        self = object.__new__(cls)
        self._markets, self._weights = dict(zip(static[0], markets, strict=True)), static[1]
        return self


def as_markets(markets: Mapping[str, AbstractMarket]) -> Markets:
    return markets if isinstance(markets, Markets) else Markets(markets)


def on_one_clock(markets: Markets, strategy: AbstractStrategy, options: Mapping[str, Any]) -> Any:
    """The options, with a step length and a horizon that every market can run."""
    options = dict(options)
    if tied := [x.fixed_steps_per_year for x in markets.values() if x.fixed_steps_per_year]:
        options.setdefault("steps_per_year", tied[0])
    years = []
    for label, market in markets.items():
        with naming_market(label):
            years.append(settle(market, strategy, options).method.clock.years)
    return options | {"years": min(years)}


@contextlib.contextmanager
def naming_market(label: str) -> Iterator[None]:
    """Say in which market an error arose."""
    try:
        yield
    except (InputError, NumericalError) as error:
        raise type(error)(f"In the market {label!r}: {error}") from None


def part_of(progress: Any, index: int, parts: int) -> Any:
    """A progress callback for one of several equal parts."""
    return progress and (lambda share: progress((index + share) / parts))


@double_precision
def _assumptions_of(market: AbstractMarket) -> Assumptions:
    return jax.tree.map(jnp.asarray, eqx.filter_jit(type(market).assumptions)(market))


def _check_labels(markets: Any) -> None:
    if not isinstance(markets, Mapping) or not 0 < len(markets) <= MAX_MARKETS:
        shown = f"{len(markets)} markets" if isinstance(markets, Mapping) else repr(markets)
        raise InputError(
            f"markets = {shown} is not valid: give 1 to {MAX_MARKETS} by label, such as "
            "{'normal': BlackScholes()}."
        )
    for label, market in markets.items():
        if not isinstance(label, str) or not label.strip():
            raise InputError(f"label = {label!r} is not valid: give each market a text.")
        if not isinstance(market, AbstractMarket):
            raise InputError(
                f"markets[{label!r}] = {market!r} is not valid: give one such as BlackScholes()."
            )


def _scaled(weights: Mapping[str, float] | None, labels: list[str]) -> tuple[float, ...]:
    if weights is None:
        return (1 / len(labels),) * len(labels)
    if not isinstance(weights, Mapping):
        raise InputError(f"weights = {weights!r} is not valid: give a number for each label.")
    for label, weight in weights.items():
        check_choice("weights", label, labels)
        Domain(low=0).check(f"weights[{label!r}]", as_numbers(weight))
    if missing := [label for label in labels if label not in weights]:
        raise InputError(f"weights lacks {missing[0]!r}: give a number for each label.")
    total = math.fsum(weights.values())
    if total == 0:
        raise InputError(f"weights = {dict(weights)} is not valid: give one that is above 0.")
    return tuple(float(weights[label] / total) for label in labels)
