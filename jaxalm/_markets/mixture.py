"""Parameter uncertainty as a market."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from .._core import (
    AbstractMarket,
    AbstractModel,
    Assumptions,
    Clock,
    Domain,
    Drawn,
    InputError,
    Scalar,
    Scenario,
    Weights,
    as_numbers,
    check_choice,
    is_concrete,
    scalars,
)

# So many draws are taken for a sample; fewer, for a list of all the cases.
_LEAST_SAMPLE = 100


def _as_draws(draws: Mapping[str, Any]) -> dict[str, Any]:
    return {name: as_numbers(values) for name, values in dict(draws).items()}


def _lists(model: AbstractModel) -> Iterator[tuple[str, Domain]]:
    """The parameters that are lists or tables, each with the shape that it has."""
    for field in dataclasses.fields(model):
        value, domain = getattr(model, field.name), field.metadata.get("domain")
        if isinstance(value, AbstractModel):
            yield from ((f"{field.name}.{name}", inner) for name, inner in _lists(value))
        elif domain is not None and domain.shape:
            shape = domain.shape if value is None else np.shape(value)
            yield field.name, dataclasses.replace(domain, shape=shape)


class Mixture(AbstractMarket):
    """A market whose paths each draw their own parameters, from a posterior for example.

    Strategies do not learn their path's draw: they assume the mean over all draws.

    Attributes:
        market: The model, holding the parameters that are not drawn.
        draws: Equally likely values for each uncertain parameter, under the names that
            `market.replace` takes. Values at the same position belong together. For a parameter
            that is a list or table, the draws are on the first axis.
        effective_draws: How many independent draws these are worth, if they are a sample. Standard
            errors then include that another sample would give other figures. By default 100 draws
            or more count as independent, and fewer as all the cases there are, as `math.inf` says.
    """

    market: AbstractMarket
    draws: dict[str, Array] = eqx.field(converter=_as_draws)
    effective_draws: Scalar | None = eqx.field(default=None, converter=as_numbers, kw_only=True)

    def __check_init__(self) -> None:
        if not isinstance(self.market, AbstractMarket) or isinstance(self.market, Mixture):
            raise InputError(f"market = {self.market!r} is not valid: give a plain market.")
        if self.market._stored_paths:
            raise InputError("market is a scenario set, whose paths have no parameters to draw.")
        domains = {name: domain for name, _, domain in scalars(self.market)}
        domains |= dict(_lists(self.market))
        for name, values in self.draws.items():
            check_choice("draws", name, domains)
            shape = (None, *domains[name].shape)
            dataclasses.replace(domains[name], shape=shape).check(f"draws.{name}", values)
        worth = self.effective_draws
        if worth is not None and is_concrete(worth) and not np.array_equal(worth, math.inf):
            Domain(low=1).check("effective_draws", worth)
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
        return self.market.replace(**{name: x.mean(0) for name, x in self.draws.items()})

    def for_path(self, shock: Scalar) -> AbstractMarket:
        return self.at(self._index(shock))

    def _index(self, shock: Scalar) -> Array:
        position = jax.scipy.special.ndtr(shock) * self.size
        return jnp.minimum(position.astype(jnp.int32), self.size - 1)

    @property
    def _drawn(self) -> Drawn | None:
        if self.effective_draws is None and self.size < _LEAST_SAMPLE:
            return None
        worth = self.size if self.effective_draws is None else self.effective_draws
        return Drawn(self.size, worth, self._index)

    def _adjustable(self) -> Iterator[tuple[str, Any, Domain]]:
        drawn = tuple(f"{name}." for name in self.draws)
        return (each for each in self.market._adjustable() if not f"{each[0]}.".startswith(drawn))

    def _adjusted(self, values: Mapping[str, Any]) -> Self:
        return self.replace(market=self.market._adjusted(values))

    @property
    def _weights(self) -> Weights | None:
        return self.market._weights

    def _holding(self, weights: Weights) -> Self:
        return eqx.tree_at(lambda mixture: mixture.market, self, self.market._holding(weights))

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
    def _has_heavy_tails(self) -> bool:
        return self.market._has_heavy_tails

    @property
    def max_steps(self) -> int | None:
        return self.market.max_steps
