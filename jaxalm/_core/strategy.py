"""The strategy protocol: what a rule may see, and what it reports for each step."""

import abc
from collections.abc import Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from .market import AbstractMarket, Assumptions, Clock, Returns
from .parameters import AbstractModel, Scalar

DEFAULT_RISK_AVERSION = 3.0


def premiums(plan: str, clock: Clock) -> Array:
    """What is paid in at the start of each step. The payments add up to 1."""
    if plan == "single":
        return jnp.zeros(clock.steps).at[0].set(1)
    return jnp.full(clock.steps, 1 / clock.steps)


class Outlook(eqx.Module):
    """What is known at the start of a step.

    Attributes:
        step: Its number, from 0.
        clock: The time grid.
        plan: "single" for one premium at the outset, "savings" for equal ones before every step.
        safe_rate: The force of interest for this step.
        assumptions: Volatility and Sharpe ratio of equities, as far as the manager knows them.
        draws: The path's own standard normal numbers, as many as the strategy's `draws`.
    """

    step: Array
    clock: Clock = eqx.field(static=True)
    plan: str = eqx.field(static=True)
    safe_rate: Scalar
    assumptions: Assumptions
    draws: Array
    _market: AbstractMarket
    _state: Array

    @property
    def time(self) -> Array:
        """Years since the outset."""
        return self.step * self.clock.step_length

    @property
    def years_left(self) -> Array:
        return (self.clock.steps - self.step) * self.clock.step_length

    @property
    def premium(self) -> Array:
        """What is paid in now, as a share of all premiums."""
        if self.plan == "single":
            return jnp.where(self.step == 0, 1.0, 0.0)
        return jnp.asarray(1 / self.clock.steps)

    @property
    def premiums_paid(self) -> Array:
        """The share of all premiums paid so far, this step's included."""
        if self.plan == "single":
            return jnp.asarray(1.0)
        return jnp.asarray(self.step + 1, float) / self.clock.steps

    def bond_price(self, term: Scalar) -> Array:
        """Today's price of 1 due in `term` years."""
        return self._market.bond_price(self._state, self.time, term)

    def expected_inflation(self, term: Scalar) -> Array:
        """Log of the factor by which prices are expected to rise within `term` years."""
        return self._market.expected_inflation(self._state, self.time, term)


class Outcome(eqx.Module):
    """What a strategy did in a step.

    Attributes:
        growth: Log return credited to the saver, after charges.
        equity_share: The share of assets in equities during the step.
        log_reserve: ln(assets / accounts) at its end, for a strategy with a reserve.
        declaration: The force of interest declared for it, if any.
        extras: Further numbers by name, for the strategy's own measures and for trajectories.
    """

    growth: Scalar
    equity_share: Scalar
    log_reserve: Scalar | None = None
    declaration: Scalar | None = None
    extras: Mapping[str, Scalar] = eqx.field(default_factory=dict)


class Moments(NamedTuple):
    """A running mean and sum of squared deviations, exact for a constant series (Welford 1962)."""

    mean: Array
    squares: Array

    def add(self, value: Scalar, count: Array) -> "Moments":
        """With `value` as the last of `count` numbers."""
        gap, weight = value - self.mean, 1 / count
        return Moments(self.mean + weight * gap, self.squares + (1 - weight) * gap**2)


class Path(eqx.Module):
    """One finished path, from which measures are taken.

    Attributes:
        outcomes: The `Outcome` of every step, as arrays over steps.
        final_state: The strategy's state after the last step.
        premiums: What was paid in at the start of each step.
        inflation: Each step's change in the log price index, if the market has one.
        risk_aversion: The run's, for measures of utility.
    """

    outcomes: Outcome
    final_state: Any
    premiums: Array
    inflation: Array | None
    clock: Clock = eqx.field(static=True)
    plan: str = eqx.field(static=True)
    _growth_moments: Moments
    _real_growth_moments: Moments
    risk_aversion: Scalar = DEFAULT_RISK_AVERSION


class AbstractStrategy(AbstractModel):
    """A savings or payout rule. Write it for one path; the engine runs many at once.

    Subclasses give `step`, and `start` if they remember anything.
    """

    def start(self, outlook: Outlook) -> Any:
        """The state before the first step: any pytree of numbers."""
        return None

    @abc.abstractmethod
    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        """Decide from `state` and `outlook` alone, then apply the step's `returns`."""

    def check(self, outlook: Outlook) -> None:
        """Raise `InputError` if the rule cannot run from this opening outlook.

        It is called before a simulation whose values are known, not under jit, vmap or grad.
        """

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        """Further numbers for each path, by name. They take the place of built-in namesakes."""
        return {}

    @property
    def aliases(self) -> Mapping[str, str]:
        """Own names for statistics, such as `{"loss_probability": "negative_final_wealth"}`."""
        return {}

    @property
    def default_statistics(self) -> tuple[str, ...]:
        """What a simulation reports unless told otherwise."""
        return (
            "mean_return",
            "std_return",
            "path_volatility",
            "max_drawdown",
            "max_recovery_months",
        )

    @property
    def draws(self) -> int:
        """How many standard normal numbers each path needs for itself, for a lifetime say."""
        return 0

    @property
    def fixed_clock(self) -> Clock | None:
        """The time grid, if the rule dictates one."""
        return None

    @property
    def has_jumps(self) -> bool:
        """Whether a path can jump as a parameter moves, as it does at a switch.

        Automatic gradients miss a jump, so searches and sensitivities then take differences.
        """
        return False
