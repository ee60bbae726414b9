"""Exact results for savings rules in the Black-Scholes market (Goecke 2012).

They are computed in float64. Under jit, vmap or grad they follow the caller's precision.
"""

import dataclasses
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr, ndtri

from ._core import (
    CHARGES,
    AbstractStrategy,
    Domain,
    InputError,
    Scalar,
    as_numbers,
    double_precision,
    is_concrete,
    level_rate,
    log_reserve_of,
    safe_sqrt,
)
from ._engine import MAX_YEARS, settle
from ._markets import BlackScholes, duration, integral_covariance
from ._saving import CPPI, BuyAndHold, Collective, ConstantMix

__all__ = [
    "GuaranteeCost",
    "MaturityLaw",
    "annual_return",
    "guarantee_cost",
    "log_reserve",
    "maturity_law",
    "required_reserve_ratio",
    "reserve_ratio",
]

_TINY = 1e-30
_NEWTON_STEPS = 60
_LIMITS = ("declaration_floor", "declaration_cap", "reserve_floor", "reserve_cap", "solvency_level")
_YEARS = Domain(low=0, high=MAX_YEARS, excludes_low=True)
_POSITIVE = Domain(low=0, excludes_low=True)
_BELOW_ONE = Domain(high=1, excludes_high=True)


def _checked(name: str, value: Any, domain: Domain) -> Array:
    """A number, or an array of any shape."""
    numbers = as_numbers(value)
    dataclasses.replace(domain, shape=(None,) * getattr(numbers, "ndim", 0)).check(name, numbers)
    return jnp.asarray(numbers, float)


def _check_market(market: Any) -> None:
    if not isinstance(market, BlackScholes):
        raise InputError(f"market = {market!r} has no closed form: give a BlackScholes.")


class MaturityLaw(eqx.Module):
    """What a single premium of 1 grows to: `floor + scale * exp(spread * Z)`, Z standard normal.

    The return is ln(final wealth) / years, a force of interest, as in simulations.
    """

    floor: Scalar
    scale: Scalar
    spread: Scalar
    years: Scalar

    @double_precision
    def mean_wealth(self) -> Array:
        return self.floor + self.scale * jnp.exp(self.spread**2 / 2)

    @double_precision
    def wealth_quantile(self, level: Any) -> Array:
        """The median for `level` 0.5."""
        level = _checked("level", level, Domain(0, 1, True, True))
        return self.floor + self.scale * jnp.exp(self.spread * ndtri(level))

    @double_precision
    def return_quantile(self, level: Any) -> Array:
        return jnp.log(self.wealth_quantile(level)) / self.years

    @double_precision
    def mean_return(self) -> Array:
        returns, weights = self._on_grid()
        return returns @ weights

    @double_precision
    def std_return(self) -> Array:
        returns, weights = self._on_grid()
        return safe_sqrt((returns - (returns @ weights)[..., None]) ** 2 @ weights)

    @double_precision
    def shortfall_probability(self, rate: Any = 0.0) -> Array:
        """The probability of a return strictly below `rate`."""
        room = jnp.exp(_checked("rate", rate, Domain()) * self.years) - self.floor
        is_random = (room > 0) & (self.scale > 0) & (self.spread > 0)
        numbers = (room, self.scale, self.spread)
        safe_room, scale, spread = (jnp.where(is_random, x, 1) for x in numbers)
        return jnp.where(is_random, ndtr(jnp.log(safe_room / scale) / spread), room > self.scale)

    def _on_grid(self) -> tuple[Array, np.ndarray]:
        # Against a normal density the trapezoidal rule converges faster than Gauss-Hermite does
        # for a return with a bend at the floor.
        z = np.linspace(-9, 9, 721)
        weights = np.exp(-(z**2) / 2)
        floor, scale, spread, years = (jnp.asarray(x)[..., None] for x in jax.tree.leaves(self))
        return jnp.log(floor + scale * jnp.exp(spread * z)) / years, weights / weights.sum()


@double_precision
def maturity_law(
    market: BlackScholes, strategy: AbstractStrategy, *, years: Any = 20.0
) -> MaturityLaw:
    """The law of a single premium's final wealth, in continuous time.

    Simulations approach it as their steps get shorter. It exists for `ConstantMix`, `BuyAndHold`,
    `CPPI` with borrowing and no cap, and `Collective` with `exposure_speed=0` and no other limits.
    """
    _check_market(market)
    years = _checked("years", years, _YEARS)
    safe = jnp.exp(market.safe_rate * years)

    def levered(share: Scalar, floor: Scalar = 0.0, invested: Scalar = 1.0) -> MaturityLaw:
        exposure = share * market.volatility
        scale = invested * jnp.exp(_drift(market, exposure) * years)
        return MaturityLaw(floor, scale, exposure * jnp.sqrt(years), years)

    for name in CHARGES:
        if strategy._engine_charge(name) is not None:
            raise InputError(f"{name} has no closed form here: leave it out, or use `simulate`.")
    if isinstance(strategy, ConstantMix):
        return levered(strategy.equity_share)
    if isinstance(strategy, BuyAndHold):
        return levered(1.0, (1 - strategy.equity_share) * safe, strategy.equity_share)
    if isinstance(strategy, CPPI) and strategy.borrowing and strategy.equity_share_cap is None:
        floor = jnp.minimum(strategy.guarantee, safe)
        return levered(strategy.multiplier, floor, 1 - floor / safe)
    if isinstance(strategy, Collective) and _is_linear(strategy):
        return _collective_law(market, strategy, years)
    raise InputError(
        f"strategy = {strategy!r} has no closed form. Give a ConstantMix, a BuyAndHold, a CPPI "
        "with borrowing and no cap, or a Collective with exposure_speed = 0 that declares every "
        "step without floors, caps or a solvency level."
    )


def _drift(market: BlackScholes, exposure: Scalar) -> Scalar:
    return market.safe_rate + exposure * (market.sharpe_ratio - exposure / 2)


def _is_linear(rule: Collective) -> bool:
    is_steady = not is_concrete(rule.exposure_speed) or bool(rule.exposure_speed == 0)
    is_free = all(getattr(rule, name) is None for name in _LIMITS)
    return is_steady and is_free and rule.declare_every == "step"


def _collective_law(market: BlackScholes, rule: Collective, years: Array) -> MaturityLaw:
    """With a = 0 the reserve's gap is an Ornstein-Uhlenbeck process; savers get b times its sum."""
    share = jnp.minimum(rule.equity_share, rule.equity_share_cap)
    beliefs = {"volatility": rule.assumed_volatility, "sharpe_ratio": rule.assumed_sharpe_ratio}
    assumed = market.replace(**{name: x for name, x in beliefs.items() if x is not None})
    exposure, speed = share * market.volatility, rule.declaration_speed
    declared = _drift(assumed, share * assumed.volatility)
    gap = log_reserve_of(rule.initial_reserve_ratio) - log_reserve_of(rule.target_reserve_ratio)
    lag = duration(speed, years)
    mean = declared * lag + _drift(market, exposure) * (years - lag) + gap * speed * lag
    spread = exposure * speed * jnp.sqrt(integral_covariance(speed, speed, years))
    return MaturityLaw(0.0, jnp.exp(mean), spread, years)


class GuaranteeCost(NamedTuple):
    """How a capital of 1 is split so that it meets a guarantee.

    Attributes:
        safe_at_maturity: What the safe share grows to.
        strike: The rest of the guarantee, which a put secures.
        equities: What is left for equities beside that put.
        put_price: The cost of the guarantee.
    """

    safe_at_maturity: Array
    strike: Array
    equities: Array
    put_price: Array


@double_precision
def guarantee_cost(
    market: BlackScholes, *, safe_share: Any, guarantee: Any = 1.0, years: Any = 1 / 12
) -> GuaranteeCost:
    """The price of guaranteeing a capital of 1 for `years` with a put, paid from that capital.

    `safe_share` earns the safe rate. The rest buys equities and a European put on them.
    """
    _check_market(market)
    safe_share = _checked("safe_share", safe_share, Domain(0, 1, excludes_high=True))
    guarantee = _checked("guarantee", guarantee, Domain(0, 5))
    years = _checked("years", years, _YEARS)
    growth = jnp.exp(market.safe_rate * years)
    if is_concrete(guarantee, growth) and jnp.any(guarantee >= growth):
        raise InputError(
            f"guarantee = {jnp.max(guarantee):g} is not valid: give less than "
            f"{jnp.min(growth):g}, which the whole capital reaches at the safe rate."
        )
    strike = jnp.maximum(guarantee - safe_share * growth, 0)
    spread = market.volatility * jnp.sqrt(years)
    equities = _insured_equities(1 - safe_share, strike / growth, spread)
    return GuaranteeCost(safe_share * growth, strike, equities, 1 - safe_share - equities)


@jax.jit
def _insured_equities(budget: Array, present_strike: Array, spread: Array) -> Array:
    """The equities that cost `budget` with their put. The cost is convex, so Newton descends."""

    def newton(equities: Array, budget: Array, strike: Array, spread: Array) -> Array:
        spread, strike = jnp.maximum(spread, 1e-9), jnp.maximum(strike, 1e-12)
        upper = jnp.log(equities / strike) / spread + spread / 2
        call = equities * ndtr(upper) - strike * ndtr(upper - spread)
        slope = jax.lax.stop_gradient(jnp.maximum(ndtr(upper), _TINY))
        return equities - (call + strike - budget) / slope

    inputs = jnp.broadcast_arrays(budget, present_strike, spread)
    frozen = jax.lax.stop_gradient(inputs)
    root = jax.lax.fori_loop(0, _NEWTON_STEPS, lambda _, x: newton(x, *frozen), frozen[0])
    # One last step from the frozen root carries the implicit gradient.
    return newton(root, *inputs)


@double_precision
def annual_return(
    final_wealth: Any, *, years: float, plan: str = "single", steps_per_year: int = 12
) -> Array:
    """The effective annual rate at which premiums that add up to 1 grow to `final_wealth`."""
    options = {"years": years, "plan": plan, "steps_per_year": steps_per_year}
    clock = settle(BlackScholes(), ConstantMix(), options).method.clock
    log_wealth = jnp.log(_checked("final_wealth", final_wealth, _POSITIVE))
    if plan == "single":
        return jnp.expm1(log_wealth / years)
    return jnp.expm1(jnp.vectorize(lambda x: level_rate(clock, x))(log_wealth))


@double_precision
def log_reserve(reserve_ratio: Any) -> Array:
    """ρ = ln(assets / accounts), from RQ = reserve / assets."""
    return log_reserve_of(_checked("reserve_ratio", reserve_ratio, _BELOW_ONE))


@double_precision
def reserve_ratio(log_reserve: Any) -> Array:
    """RQ = 1 - exp(-ρ)."""
    return -jnp.expm1(-_checked("log_reserve", log_reserve, Domain()))


@double_precision
def required_reserve_ratio(initial: Any, lowest: Any) -> Array:
    """The reserve ratio to start from so that a fall from `initial` to `lowest` just ends at zero.

    The rule must look only at the reserve's gap from its target, and the target moves along.
    """
    start, end = _checked("initial", initial, _BELOW_ONE), _checked("lowest", lowest, _BELOW_ONE)
    return jnp.maximum(1 - (1 - start) / (1 - end), 0)
