"""Parameter uncertainty as a market."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from .._core import (
    AbstractMarket,
    Assumptions,
    Clock,
    Domain,
    InputError,
    Scalar,
    Scenario,
    as_numbers,
    check_choice,
    scalars,
)


def _as_draws(draws: Mapping[str, Any]) -> dict[str, Any]:
    return {name: as_numbers(values) for name, values in dict(draws).items()}


class Mixture(AbstractMarket):
    """A market whose paths each draw their own parameters, from a posterior for example.

    Strategies do not learn their path's draw: they assume the mean over all draws.

    Attributes:
        market: The model, holding the parameters that are not drawn.
        draws: Equally likely values for each uncertain parameter, under the names that
            `market.replace` takes. Values at the same position belong together.
    """

    market: AbstractMarket
    draws: dict[str, Array] = eqx.field(converter=_as_draws)

    def __check_init__(self) -> None:
        if not isinstance(self.market, AbstractMarket) or isinstance(self.market, Mixture):
            raise InputError(f"market = {self.market!r} is not valid: give a plain market.")
        if self.market._stored_paths:
            raise InputError("market is a scenario set, whose paths have no parameters to draw.")
        domains = {name: domain for name, _, domain in scalars(self.market)}
        for name, values in self.draws.items():
            check_choice("draws", name, domains)
            dataclasses.replace(domains[name], shape=(None,)).check(f"draws.{name}", values)
        lengths = {name: len(values) for name, values in self.draws.items()}
        if len(set(lengths.values())) != 1 or 0 in lengths.values():
            raise InputError(
                f"draws has lengths {lengths}: give one or more parameters equally many values."
            )

    @property
    def size(self) -> int:
        """The number of draws."""
        return len(next(iter(self.draws.values())))

    def at(self, index: Array | int) -> AbstractMarket:
        """The market of one draw."""
        convert = jnp.asarray if isinstance(index, Array) else lambda values: values
        return self.market.replace(**{name: convert(x)[index] for name, x in self.draws.items()})

    def at_mean(self) -> AbstractMarket:
        """The market with each parameter at its mean: the point estimate."""
        return self.market.replace(**{name: x.mean() for name, x in self.draws.items()})

    def for_path(self, shock: Scalar) -> AbstractMarket:
        position = jax.scipy.special.ndtr(shock) * self.size
        return self.at(jnp.minimum(position.astype(jnp.int32), self.size - 1))

    def _adjustable(self) -> Iterator[tuple[str, Any, Domain]]:
        return (each for each in self.market._adjustable() if each[0] not in self.draws)

    def _adjusted(self, values: Mapping[str, Any]) -> Self:
        return self.replace(market=self.market._adjusted(values))

    def assumptions(self) -> Assumptions:
        each = jax.vmap(lambda index: self.at(index).assumptions())(jnp.arange(self.size))
        return jax.tree.map(jnp.mean, each)

    def scenario(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Scenario:
        """The path at the mean parameters. The engine goes through `for_path` instead."""
        return self.at_mean().scenario(shocks, clock)

    @property
    def factors(self) -> int:
        return self.market.factors

    @property
    def fixed_steps_per_year(self) -> int | None:
        return self.market.fixed_steps_per_year

    @property
    def has_jumps(self) -> bool:
        return self.market.has_jumps

    @property
    def _feeds_back(self) -> bool:
        return self.market._feeds_back

    @property
    def max_steps(self) -> int | None:
        return self.market.max_steps
