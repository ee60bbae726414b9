"""From one value for each path to an estimate with its standard error.

Each estimate is, to first order, a mean of influence values. Averaging those within independent
units (paths, antithetic pairs or replicates) gives a standard error that suits the sampling.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from .._core import (
    Scalar,
    internal_rate,
    level_rate,
    safe_sqrt,
    simple_return,
    with_gradient_of,
)
from .settings import Method
from .statistics import Statistic

_TINY = 1e-12
_ROUNDING = 1e-6
_NORMAL_975 = 1.959964


class Estimate(NamedTuple):
    """A statistic and its Monte Carlo standard error, which is `None` if it has none."""

    value: Array
    se: Array | None


def summarise(
    statistic: Statistic,
    values: Array,
    unit: int,
    method: Method,
    risk_aversion: Scalar,
    shares: Array | None = None,
) -> Estimate:
    """The estimate from `values`, in which `unit` neighbours at a time depend on each other.

    `shares` are a member's premiums as planned.
    """
    match statistic.summary:
        case "lowest":
            return Estimate(jnp.min(values), None)
        case "highest":
            return Estimate(jnp.max(values), None)
        case "q":
            return _quantile(values, statistic.level, unit)
        case "mean":
            value, influence = _mean(values), values
        case "std":
            value, influence = _standard_deviation(values)
        case "es":
            value, influence = _expected_shortfall(values, statistic.level)
        case "below":
            value, influence = _probability_below(values, statistic.level)
        case "cara":
            value, influence = _exponential_mean(values, -risk_aversion)
        case "crra":
            log_value, influence = _exponential_mean(jnp.log(values), 1 - risk_aversion)
            value, influence = jnp.exp(log_value), jnp.exp(log_value) * influence
        case _:
            value, influence = _equivalent_rate(values, 1 - risk_aversion, method, shares)
    return Estimate(value, _standard_error(influence, unit))


def _mean(values: Array) -> Array:
    # Summing deviations from a rough mean keeps float32 exact to its last digits.
    rough = stop_gradient(jnp.mean(values))
    return rough + jnp.mean(values - rough)


def _standard_error(influence: Array, unit: int) -> Array | None:
    units = stop_gradient(influence).reshape(-1, unit).mean(axis=1)
    if len(units) < 2:
        return None
    return _standard_deviation(units)[0] / math.sqrt(len(units))


def _standard_deviation(values: Array) -> tuple[Array, Array]:
    deviations = values - _mean(values)
    # Scaling first keeps the squares of heavy-tailed wealth within float32.
    scale = stop_gradient(jnp.maximum(jnp.max(jnp.abs(deviations)), _TINY))
    squares = (deviations / scale) ** 2
    spread = safe_sqrt(jnp.sum(squares) / max(len(values) - 1, 1))
    return scale * spread, scale * squares / (2 * jnp.maximum(spread, _TINY))


def _at_level(ordered: Array, level: Scalar) -> Array:
    """The median-unbiased sample quantile (Hyndman and Fan 1996, type 8)."""
    size = len(ordered)
    position = jnp.clip(level * (size + 1 / 3) - 2 / 3, 0, size - 1)
    lower = jnp.floor(position).astype(jnp.int32)
    below, above = ordered[lower], ordered[jnp.minimum(lower + 1, size - 1)]
    return below + (position - lower) * (above - below)


def _quantile(values: Array, level: float, unit: int) -> Estimate:
    frozen = stop_gradient(values)
    ordered = jnp.sort(frozen, stable=False)
    value = _at_level(ordered, level)
    # Its gradient is the mean gradient of the paths near it; the one path on it is too noisy.
    reach = min(level, 1 - level) * min(1, 2 * (len(values) * min(level, 1 - level)) ** -0.2)
    near = (frozen >= _at_level(ordered, level - reach)) & (
        frozen <= _at_level(ordered, level + reach)
    )
    value += jnp.sum(jnp.where(near, values - frozen, 0)) / jnp.maximum(jnp.sum(near), 1)
    # Woodruff (1952): an interval for the level, mapped through the quantile function.
    level_se = _standard_error((frozen <= value).astype(values.dtype), unit)
    if level_se is None:
        return Estimate(value, None)
    step = _NORMAL_975 * jnp.maximum(level_se, 1 / len(values))
    width = _at_level(ordered, level + step) - _at_level(ordered, level - step)
    return Estimate(value, width / (2 * _NORMAL_975))


def _expected_shortfall(values: Array, level: float) -> tuple[Array, Array]:
    """The mean of the tail beyond a quantile: the lower tail up to level 0.5, else the upper."""
    edge = _at_level(jnp.sort(stop_gradient(values), stable=False), level)
    in_tail = values <= edge if level <= 0.5 else values >= edge
    excess = jnp.where(in_tail, stop_gradient(values) - edge, 0) / min(level, 1 - level)
    slope = jnp.sum(jnp.where(in_tail, values - stop_gradient(values), 0)) / jnp.sum(in_tail)
    return edge + _mean(excess) + slope, excess


def _probability_below(values: Array, threshold: float) -> tuple[Array, Array]:
    """The counted share, with the gradient of a count smoothed over the nearest paths."""
    # A guarantee that is met exactly must not count as a shortfall through rounding.
    below = (values - threshold < -_ROUNDING).astype(values.dtype)
    return with_gradient_of(jnp.mean(below), _smoothed_share, values - threshold), below


def _smoothed_share(distance: Array) -> Array:
    frozen, size = stop_gradient(distance), len(distance)
    share = jnp.mean(frozen < -_ROUNDING, dtype=distance.dtype)
    rarer = jnp.maximum(jnp.minimum(share, 1 - share) * size, 16)
    width = _at_level(jnp.sort(jnp.abs(frozen), stable=False), rarer**0.8 / size)
    return jnp.mean(jax.scipy.special.ndtr(-distance / jnp.maximum(width, _ROUNDING)))


def _exponential_mean(values: Array, power: Scalar) -> tuple[Array, Array]:
    """ln(mean(exp(power x))) / power, which tends to the plain mean as the power goes to 0."""
    is_linear = jnp.abs(power) < 1e-6
    safe = jnp.where(is_linear, 1, power)
    scaled = safe * values
    centre = stop_gradient(jax.nn.logsumexp(scaled) - math.log(len(values)))
    relative = simple_return(scaled - centre)
    curved = (centre + jnp.log1p(jnp.mean(relative))) / safe
    deviations = values - _mean(values)
    linear = _mean(values) + power * jnp.mean(deviations**2) / 2
    return jnp.where(is_linear, linear, curved), jnp.where(is_linear, deviations, relative / safe)


def _equivalent_rate(
    log_wealth: Array, power: Scalar, method: Method, shares: Array | None
) -> tuple[Array, Array]:
    """The safe force of interest at which the premiums give the same CRRA utility."""
    clock = method.saving_clock
    log_equivalent, influence = _exponential_mean(log_wealth, power)
    if method.plan == "single":
        return log_equivalent / clock.years, influence / clock.years
    rate, slope = jax.value_and_grad(
        lambda x: level_rate(clock, x) if shares is None else internal_rate(shares, clock, x)
    )(log_equivalent)
    return rate, stop_gradient(slope) * influence
