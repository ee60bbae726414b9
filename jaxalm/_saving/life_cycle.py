"""An individual account whose equity share follows the time left to maturity."""

from typing import Any, Self

import jax.numpy as jnp
from jax import Array

from .._core import (
    AbstractModel,
    AbstractStrategy,
    InputError,
    Outcome,
    Outlook,
    Returns,
    Scalar,
    choice,
    parameter,
)

_LINEAR = {"equity_share": 0.9, "final_equity_share": 0.3, "glide_years": 15.0}


class LifeCycle(AbstractStrategy):
    """A life-cycle fund: a straight glide path, or an equity share for each year of age.

    On the straight path, each step starts with

        share = final + (first - final) min(years left / glide_years, 1)

    Attributes:
        equity_share: The first share; 0.9 by default.
        final_equity_share: The share that it falls to at maturity; 0.3 by default.
        glide_years: How long before maturity it starts to move; 15 by default.
        equity_shares: In place of those three, one share for each year of age. The last is that
            of the year before maturity. A saver with fewer years to go joins the list later, and
            one with more holds the first share until the list begins.
        rebalancing: Within a step the mix is "held", or rebalanced "continuous"ly.
    """

    equity_share: Scalar | None = parameter(None, low=0, high=1)
    final_equity_share: Scalar | None = parameter(None, low=0, high=1)
    glide_years: Scalar | None = parameter(None, above=0, high=150)
    equity_shares: Array | None = parameter(None, low=0, high=1, shape=(None,))
    rebalancing: str = choice("held", "continuous")

    def __post_init__(self) -> None:
        for name, default in _LINEAR.items():
            if self.equity_shares is None and getattr(self, name) is None:
                setattr(self, name, default)

    def __check_init__(self) -> None:
        AbstractModel.__check_init__(self)
        if self.equity_shares is None:
            return
        if not len(self.equity_shares):
            raise InputError("equity_shares = [] is not valid: give a share for each year of age.")
        for name in _LINEAR:
            if getattr(self, name) is not None:
                raise InputError(
                    f"{name} does not apply with equity_shares, which has a share for each year "
                    "of age: give one of them."
                )

    def replace(self, **changes: Any) -> Self:
        """As for any model. New `equity_shares` take the place of the straight path."""
        if changes.get("equity_shares") is not None:
            changes = dict.fromkeys(_LINEAR) | changes
        return super().replace(**changes)

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        share = self._share(outlook)
        return state, Outcome(returns.mix(share, self.rebalancing), share)

    def _share(self, outlook: Outlook) -> Array:
        if self.equity_shares is None:
            first, final, years = (getattr(self, name) for name in _LINEAR)
            return final + (first - final) * jnp.minimum(outlook.years_left / years, 1)
        clock = outlook.clock
        whole_years_left = (clock.steps - 1 - outlook.step) // clock.steps_per_year
        position = jnp.maximum(len(self.equity_shares) - 1 - whole_years_left, 0)
        return jnp.asarray(self.equity_shares)[position]
