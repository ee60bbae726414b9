"""The numbers that describe one path."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from .._core import (
    RUIN_LEVEL,
    Path,
    internal_rate,
    premiums,
    reserve_ratio_of,
    safe_sqrt,
    simple_return,
)

# Anything smaller is rounding.
_LEAST_FALL = 1e-12


def terms(steps: int, steps_per_year: int) -> Array:
    """The years from the start of each step to the horizon."""
    return jnp.arange(steps, 0, -1) / steps_per_year


def account_values(path: Path) -> Array:
    """The account at the end of each step, before the next premium."""

    def grow(carried: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        apart, growth = step
        carried = carried + (apart + carried) * simple_return(growth)
        return carried, apart + carried

    growth, first = jnp.asarray(path.outcomes.growth), path.premiums[0]
    if path.plan == "single":
        start, apart = first, jnp.zeros_like(path.premiums)
    else:
        # Adding instalments one by one would round, so only the gain on them is carried.
        level = first * jnp.arange(1, len(growth) + 1)
        start, apart = 0 * first, level + jnp.cumsum(path.premiums - first)
    return jax.lax.scan(grow, start, (apart, growth))[1]


def in_real_terms(path: Path) -> Path:
    """The same path in the money of its first day."""
    assert path.inflation is not None
    log_index = jnp.cumsum(path.inflation) - path.inflation
    outcomes = dataclasses.replace(path.outcomes, growth=path.outcomes.growth - path.inflation)
    paid = path.premiums if path.plan == "single" else path.premiums * jnp.exp(-log_index)
    return dataclasses.replace(
        path, outcomes=outcomes, premiums=paid, _growth_moments=path._real_growth_moments
    )


class Account:
    """Measures of the saver's account, each computed once and only if asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.growth = jnp.asarray(path.outcomes.growth)
        self.terms = terms(path.clock.steps, path.clock.steps_per_year)

    @functools.cached_property
    def values(self) -> Array:
        return account_values(self.path)

    @functools.cached_property
    def log_wealth(self) -> Array:
        if self.path.plan == "single":
            return self.path.clock.steps * self.path._growth_moments.mean
        return jnp.log(self.values[-1])

    @functools.cached_property
    def rate(self) -> Array:
        if self.path.plan == "single":
            return self.log_wealth / self.path.clock.years
        return internal_rate(self.path.premiums, self.terms, self.log_wealth)

    def log_level_wealth(self) -> Array:
        """What level premiums grow to at the path's rate. Nominally that is the final wealth."""
        if self.path.plan == "single":
            return self.log_wealth
        level = premiums(self.path.plan, self.path.clock)
        return jax.nn.logsumexp(self.rate * self.terms, b=level)

    def volatility(self) -> Array:
        clock = self.path.clock
        variance = self.path._growth_moments.squares / max(clock.steps - 1, 1)
        return safe_sqrt(variance * clock.steps_per_year)

    @functools.cached_property
    def falls(self) -> tuple[Array, Array]:
        """The deepest log fall from a peak, and the longest run of steps strictly below one."""
        changes = self.growth
        if self.path.plan != "single":
            inflow = jnp.log1p(self.path.premiums[1:] / self.values[:-1])
            # Only values at the end of a step count, so the first peak is the end of the first.
            changes = changes.at[1:].add(inflow).at[0].set(0)

        def advance(carry: Any, change: Array) -> tuple[Any, None]:
            depth, deepest, run, longest = carry
            below = depth - change > _LEAST_FALL
            depth, run = jnp.where(below, depth - change, 0), jnp.where(below, run + 1, 0)
            return (depth, jnp.maximum(deepest, depth), run, jnp.maximum(longest, run)), None

        (_, deepest, _, longest), _ = jax.lax.scan(
            advance, (jnp.zeros_like(changes[0]),) * 4, changes
        )
        return deepest, longest


# These have a `real_` twin.
ACCOUNT_MEASURES: dict[str, Callable[[Account], Array]] = {
    "return": lambda account: account.rate,
    "annual_return": lambda account: jnp.expm1(account.rate),
    "final_wealth": lambda account: jnp.exp(account.log_wealth),
    "log_level_wealth": Account.log_level_wealth,
    "path_volatility": Account.volatility,
    "max_drawdown": lambda account: -jnp.expm1(-account.falls[0]),
    "max_recovery_months": lambda account: account.falls[1] * (12 * account.path.clock.step_length),
}

# Measures that take whole steps as the parameters move, and so have no usable gradient.
STEPWISE_MEASURES = ("max_recovery_months", "real_max_recovery_months")


def path_measures(path: Path, own: Mapping[str, Any]) -> dict[str, Callable[[], Array]]:
    """Every measure this path has, to be computed on call. `own` are the strategy's."""
    found: dict[str, Callable[[], Array]] = {}
    accounts = {"": Account(path)}
    if path.inflation is not None:
        accounts["real_"] = Account(in_real_terms(path))
        found["inflation"] = lambda: jnp.sum(jnp.asarray(path.inflation)) / path.clock.years
    for prefix, account in accounts.items():
        for name, measure in ACCOUNT_MEASURES.items():
            found[prefix + name] = functools.partial(measure, account)
        if "reserve_gain" in own:
            corrected = functools.partial(_corrected_return, account, own["reserve_gain"])
            found[f"{prefix}corrected_return"] = corrected
    found |= _range_of("equity_share", path.outcomes.equity_share)
    if path.outcomes.declaration is not None:
        found |= _range_of("declaration", path.outcomes.declaration)
    if path.outcomes.log_reserve is not None:
        found |= _reserve_measures(jnp.asarray(path.outcomes.log_reserve))
    return found | {name: functools.partial(jnp.asarray, x, float) for name, x in own.items()}


def _corrected_return(account: Account, reserve_gain: Array) -> Array:
    return account.rate + reserve_gain


def _range_of(name: str, values: Array | float) -> dict[str, Callable[[], Array]]:
    return {
        name: lambda: jnp.mean(values),
        f"min_{name}": lambda: jnp.min(values),
        f"max_{name}": lambda: jnp.max(values),
    }


def _reserve_measures(reserves: Array) -> dict[str, Callable[[], Array]]:
    return {
        "reserve_ratio": lambda: jnp.mean(reserve_ratio_of(reserves)),
        "min_reserve_ratio": lambda: reserve_ratio_of(jnp.min(reserves)),
        "max_reserve_ratio": lambda: reserve_ratio_of(jnp.max(reserves)),
        "final_reserve_ratio": lambda: reserve_ratio_of(reserves[-1]),
        "final_log_reserve": lambda: reserves[-1],
        "solvency_margin": lambda: jnp.min(reserves) - RUIN_LEVEL,
    }
