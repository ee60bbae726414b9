"""What the saver pays in, and what is taken out as charges."""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from .clock import Clock, terms
from .market import Assumptions, Returns
from .numerics import simple_return
from .parameters import Scalar

_LEAST = 1e-12


def premiums(plan: str, clock: Clock) -> Array:
    """What is paid in at the start of each step. The payments add up to 1."""
    if plan == "single":
        return jnp.zeros(clock.steps).at[0].set(1)
    return jnp.full(clock.steps, 1 / clock.steps)


class Contributions(eqx.Module):
    """Payments of any pattern, in money. The engine counts in shares of their `total`.

    Attributes:
        amounts: What is due at the start of each step.
        capital: What is there at the outset. It bears no premium charge.
        indexed: Whether the amounts are at the prices of the outset, and each anniversary raises
            those that follow by the past year's inflation.
    """

    amounts: Array
    capital: Scalar = 0.0
    indexed: bool = eqx.field(default=False, static=True)

    @property
    def total(self) -> Array:
        """Of capital and amounts, before any indexation."""
        return self.capital + jnp.sum(self.amounts)

    @property
    def shares(self) -> Array:
        """What is paid in at each step if prices stand still. They add up to 1."""
        return jnp.asarray(self.amounts, float).at[0].add(self.capital) / self.total

    def schedule(self, clock: Clock) -> "Payment":
        """Every step's payment if prices stand still."""
        due = jnp.asarray(self.amounts, float) / self.total

        def later(values: Array) -> Array:
            return jnp.append(jnp.cumsum(values[:0:-1])[::-1], 0)

        to_come = later(due)
        invested = later(due * terms(clock.steps, clock.steps_per_year))
        capital = jnp.zeros_like(due).at[0].set(self.capital / self.total)
        term = invested / jnp.maximum(to_come, _LEAST)
        return Payment(due, capital, jnp.cumsum(due + capital), to_come, term)


class Payment(NamedTuple):
    """The saver's side of a step, before charges, in shares of all premiums as first planned.

    Attributes:
        contribution: Paid in now.
        capital: Brought in now, free of the premium charge.
        paid: Of both so far, this step's included.
        to_come: The later contributions, at today's prices. It is `None` for the plans "single"
            and "savings", where it follows from the step.
        term_to_come: Their mean time from payment to the horizon, in years.
    """

    contribution: Scalar
    capital: Scalar
    paid: Scalar
    to_come: Scalar | None = None
    term_to_come: Scalar | None = None

    def after(self, premium_charge: Scalar | None) -> Array:
        kept = 1.0 if premium_charge is None else 1 - premium_charge
        return jnp.asarray(self.contribution * kept + self.capital)


def regular_payment(plan: str, clock: Clock, step: Array) -> Payment:
    if plan == "single":
        return Payment(jnp.where(step == 0, 1.0, 0.0), 0.0, 1.0)
    return Payment(1 / clock.steps, 0.0, jnp.asarray(step + 1, float) / clock.steps)


class Charges(NamedTuple):
    """What the engine takes on a strategy's behalf. `None` is no charge, and costs no time.

    Attributes:
        premium: A share of each contribution.
        fund: A force a year, off the return of equities.
        assets: A force a year, off every return. The strategy sees the market net of it.
        credit: A force a year, off what the strategy credits. The strategy never sees it.
    """

    premium: Scalar | None = None
    fund: Scalar | None = None
    assets: Scalar | None = None
    credit: Scalar | None = None

    def on_returns(self, returns: Returns, clock: Clock) -> Returns:
        equity = less(less(returns.equity, self.fund, clock), self.assets, clock)
        bond, cash = (less(x, self.assets, clock) for x in (returns.bond, returns.cash))
        return dataclasses.replace(returns, equity=equity, bond=bond, cash=cash)

    def on_assumptions(self, assumptions: Assumptions) -> Assumptions:
        """The manager knows that the fund's charge comes out of the risk premium."""
        if self.fund is None:
            return assumptions
        volatility, sharpe_ratio = assumptions
        return Assumptions(volatility, sharpe_ratio - self.fund / jnp.maximum(volatility, 1e-6))


def less(earned: Scalar, force: Scalar | None, clock: Clock) -> Scalar:
    """A step's simple return after a charge."""
    if force is None:
        return earned
    return earned + (1 + earned) * simple_return(-force * clock.step_length)
