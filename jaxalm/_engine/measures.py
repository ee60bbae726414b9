"""The numbers that describe one path."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array

from .._core import (
    RUIN_LEVEL,
    Path,
    Range,
    internal_rate,
    level_rate,
    log_accumulated,
    log_level_value,
    reserve_ratio_of,
    safe_sqrt,
)


def money_weighted_rate(path: Path, log_value: Array) -> Array:
    """The force of interest at which the path's premiums grow to a value."""
    if path.plan == "single":
        return log_value / path.clock.years
    if path._contributions is None:
        return level_rate(path.clock, log_value)
    guess = level_rate(path.clock, log_value - jnp.log(path._ledger.nominal.paid))
    return internal_rate(path.premiums, path.clock, log_value, guess)


class Account:
    """Measures of the saver's account, each computed once and only if asked for.

    Given the `nominal` account, this is its twin in the money of the outset.
    """

    def __init__(self, path: Path, nominal: "Account | None" = None) -> None:
        self.path, self.clock, self.nominal = path, path.clock, nominal
        self.tally = path._ledger.nominal if nominal is None else path._ledger.real

    @functools.cached_property
    def log_wealth(self) -> Array:
        if self.path.plan != "single":
            return jnp.log(self.tally.wealth)
        charge = self.path._charges.premium
        grown = self.clock.steps * self.tally.growth.mean
        return grown if charge is None else grown + jnp.log1p(-charge)

    @functools.cached_property
    def rate(self) -> Array:
        if self.nominal is None or self.path.plan == "single":
            return money_weighted_rate(self.path, self.log_wealth)
        guess = self.nominal.rate - mean_inflation(self.path)
        return internal_rate(self.path._real_premiums, self.clock, self.log_wealth, guess)

    def log_level_wealth(self) -> Array:
        """What the premiums as planned grow to at the path's rate: nominally, the final wealth."""
        if self.path._contributions is not None:
            return log_accumulated(self.path._contributions.shares, self.clock, self.rate)
        if self.path.plan == "single" or self.nominal is None:
            return self.log_wealth
        return log_level_value(self.clock, self.rate)

    def multiple_of(self, paid: Array) -> Array:
        return jnp.exp(self.log_wealth) / paid

    def volatility(self) -> Array:
        variance = self.tally.growth.squares / max(self.clock.steps - 1, 1)
        return safe_sqrt(variance * self.clock.steps_per_year)

    def drawdown(self) -> Array:
        deepest = self.tally.falls.deepest
        return -jnp.expm1(-deepest) if self.path.plan == "single" else deepest

    def recovery_months(self) -> Array:
        return self.tally.falls.longest * (12 * self.clock.step_length)


# These have a `real_` twin.
ACCOUNT_MEASURES: dict[str, Callable[[Account], Array]] = {
    "return": lambda account: account.rate,
    "annual_return": lambda account: jnp.expm1(account.rate),
    "final_wealth": lambda account: account.multiple_of(account.path._ledger.nominal.paid),
    "log_level_wealth": Account.log_level_wealth,
    "path_volatility": Account.volatility,
    "max_drawdown": Account.drawdown,
    "max_recovery_months": Account.recovery_months,
}

# Measures that take whole steps as the parameters move, and so have no usable gradient.
STEPWISE_MEASURES = ("max_recovery_months", "real_max_recovery_months")


def mean_inflation(path: Path) -> Array:
    return path._ledger.inflation.mean * path.clock.steps_per_year


def path_measures(path: Path, own: Mapping[str, Any]) -> dict[str, Callable[[], Array]]:
    """Every measure this path has, to be computed on call. `own` are the strategy's."""
    found: dict[str, Callable[[], Array]] = {}
    accounts, ledger = {"": Account(path)}, path._ledger
    if path.inflation is not None:
        real = accounts["real_"] = Account(path, accounts[""])
        found["inflation"] = functools.partial(mean_inflation, path)
        found["indexed_multiple"] = functools.partial(real.multiple_of, ledger.real.paid)
    for prefix, account in accounts.items():
        for name, measure in ACCOUNT_MEASURES.items():
            found[prefix + name] = functools.partial(measure, account)
        if "reserve_gain" in own:
            corrected = functools.partial(_corrected_return, account, own["reserve_gain"])
            found[f"{prefix}corrected_return"] = corrected
    found |= _range_of("equity_share", ledger.equity_share)
    if path.outcomes.declaration is not None:
        found |= _range_of("declaration", ledger.declaration)
    if path.outcomes.log_reserve is not None:
        found |= _reserve_measures(ledger.log_reserve, ledger.reserve_ratio)
    return found | {name: functools.partial(_computed, x) for name, x in own.items()}


def _computed(measure: Any) -> Array:
    """A strategy may give a function in place of a number, to be called only if it is needed."""
    return jnp.asarray(measure() if callable(measure) else measure, float)


def _corrected_return(account: Account, reserve_gain: Array) -> Array:
    return account.rate + reserve_gain


def _range_of(name: str, seen: Range) -> dict[str, Callable[[], Array]]:
    return {
        name: lambda: seen.mean,
        f"min_{name}": lambda: seen.lowest,
        f"max_{name}": lambda: seen.highest,
    }


def _reserve_measures(logs: Range, ratios: Range) -> dict[str, Callable[[], Array]]:
    return {
        "reserve_ratio": lambda: ratios.mean,
        "min_reserve_ratio": lambda: reserve_ratio_of(logs.lowest),
        "max_reserve_ratio": lambda: reserve_ratio_of(logs.highest),
        "final_reserve_ratio": lambda: reserve_ratio_of(logs.last),
        "final_log_reserve": lambda: logs.last,
        "solvency_margin": lambda: logs.lowest - RUIN_LEVEL,
    }
