"""Constant proportion portfolio insurance."""

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from .._core import (
    AbstractStrategy,
    InputError,
    Outcome,
    Outlook,
    Returns,
    Scalar,
    choice,
    clip,
    is_concrete,
    log_return,
    parameter,
    simple_return,
)

# An account that has lost everything keeps a crumb, so that its shares and returns stay finite.
_LEAST_WEALTH = 1e-12


class CPPI(AbstractStrategy):
    """Hold a multiple of the cushion in equities: what the account has above its floor.

    The floor is today's price of the guarantee at maturity. It is an aim, not a promise: a fall of
    more than 1 / m within one step breaks it, as can bonds that move against it. The account then
    holds no equities for as long as it is below the floor.

    Attributes:
        multiplier: m.
        guarantee: The least to be paid at maturity, as a multiple of the premiums paid so far.
        borrowing: Whether equities may exceed the account, on credit at the money rate.
        equity_share_cap: The most that is held in equities; by default 1, or no limit with
            borrowing.
        rebalancing: Within a step the holdings are "held", or rebalanced "continuous"ly, which
            needs borrowing without a cap and never breaks a floor that grows as bonds do.
    """

    multiplier: Scalar = parameter(2.0, low=0, high=50, symbol="m")
    guarantee: Scalar = parameter(1.0, low=0, high=5)
    borrowing: bool = eqx.field(default=False, static=True, kw_only=True)
    equity_share_cap: Scalar | None = parameter(None, low=0, high=5)
    rebalancing: str = choice("held", "continuous")

    def __check_init__(self) -> None:
        cap = self.equity_share_cap
        if not isinstance(self.borrowing, bool):
            raise InputError(f"borrowing = {self.borrowing!r} is not valid: give true or false.")
        is_number = getattr(cap, "shape", None) == () and is_concrete(cap)
        if cap is not None and is_number and not self.borrowing and 1 < cap <= 5:
            raise InputError(
                f"equity_share_cap = {cap:g} is not valid: give at most 1, or allow borrowing."
            )
        if self.rebalancing == "continuous" and not (self.borrowing and cap is None):
            raise InputError(
                "rebalancing = 'continuous' needs borrowing and no equity_share_cap. Otherwise "
                "give 'held', with more steps_per_year to come close to it."
            )

    def start(self, outlook: Outlook) -> Array:
        return jnp.zeros(())

    def step(self, state: Array, outlook: Outlook, returns: Returns) -> tuple[Array, Outcome]:
        wealth = jnp.maximum(state + outlook.premium, _LEAST_WEALTH)
        floor = self.guarantee * outlook.premiums_paid * outlook.bond_price(outlook.years_left)
        cushion = jnp.where(wealth > floor, wealth - floor, 0) / wealth
        share = self.multiplier * cushion
        if self.equity_share_cap is not None or not self.borrowing:
            share = clip(share, 0, 1.0 if self.equity_share_cap is None else self.equity_share_cap)
        if self.rebalancing == "continuous":
            levered = simple_return(returns.mix(self.multiplier, "continuous"))
            earned = returns.bond + cushion * (levered - returns.bond)
        else:
            earned = returns.bond + share * (returns.equity - returns.bond)
        if self.borrowing:
            earned += jnp.maximum(share - 1, 0) * (returns.bond - returns.cash)
        # Once all is lost nothing more can be, and a later premium starts afresh.
        earned = jnp.where(wealth > _LEAST_WEALTH, earned, 0)
        grown = jnp.maximum(wealth + wealth * earned, 0)
        return grown, Outcome(log_return(earned), share, extras={"floor": floor})
