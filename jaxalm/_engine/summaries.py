"""From one value for each path to a statistic.

Each is, to first order, a mean of influence values, one for each path. All that is said about its
precision, or about that of a difference on common shocks, comes from those.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from .._core import Scalar, internal_rate, level_rate, simple_return, with_gradient_of
from .precision import careful_mean, standard_deviation, standard_error
from .settings import Method
from .statistics import Statistic

_ROUNDING = 1e-6
_NORMAL_975 = 1.959964
# Automatic slopes look at this power of the paths in the nearer tail, on either side.
_NEAR_POWER = 0.6
_LEAST_NEAR = 8
# In units of the last place: what a long sum loses.
ROUNDINGS = 16


class Summary(NamedTuple):
    """A statistic of a sample.

    Attributes:
        influence: Each path's; an extreme has none.
        least_error: What the standard error is at least, from rounding or the gaps between paths.
        evenness: The effective share of the paths in a mean of utilities, and otherwise 1.
    """

    value: Array
    influence: Array | None
    least_error: Scalar = 0.0
    evenness: Scalar = 1.0


def summary_of(
    statistic: Statistic,
    values: Array,
    unit: int,
    method: Method,
    risk_aversion: Scalar,
    shares: Array | None = None,
    log_weights: Array | None = None,
) -> Summary:
    """`shares` are a member's premiums as planned; `log_weights` are for a certainty equivalent."""
    match statistic.summary:
        case "lowest":
            return Summary(jnp.min(values), None)
        case "highest":
            return Summary(jnp.max(values), None)
        case "q":
            return _quantile(values, statistic.level, unit)
        case "mean":
            mean = careful_mean(values)
            if statistic.measure == "ruin":  # A weighted path can count for more than 1.
                mean += stop_gradient(jnp.minimum(mean, 1) - mean)
            return Summary(mean, values)
        case "std":
            return Summary(*standard_deviation(values))
        case "es":
            return _expected_shortfall(values, statistic.level)
        case "below":
            return _probability_below(values, statistic.level)
        case "deficit":
            return _deficit(values)
    found = _exponential_mean(*utility_terms(statistic, values, risk_aversion), log_weights)
    if statistic.summary == "cara":
        return found

    def convert(log_value: Array) -> Array:
        if statistic.summary == "crra":
            return jnp.exp(log_value)
        return _equivalent_rate(log_value, method, shares)

    value, slope = jax.value_and_grad(convert)(found.value)
    slope = stop_gradient(slope)
    return Summary(value, slope * found.influence, slope * found.least_error, found.evenness)


def utility_terms(
    statistic: Statistic, values: Array, risk_aversion: Scalar
) -> tuple[Array, Scalar]:
    """The x and p of a certainty equivalent that rests on the mean of exp(p x)."""
    if statistic.summary == "cara":
        return values, -risk_aversion
    if statistic.summary == "crra":
        # An amount of nothing, as after a withdrawal plan has ended, has no logarithm.
        values = jnp.log(jnp.where(values == 0, 1e-12, values))
    return values, 1 - risk_aversion


def _at_level(ordered: Array, level: Scalar) -> Array:
    """The median-unbiased sample quantile (Hyndman and Fan 1996, type 8)."""
    size = len(ordered)
    position = jnp.clip(level * (size + 1 / 3) - 2 / 3, 0, size - 1)
    lower = jnp.floor(position).astype(jnp.int32)
    below, above = ordered[lower], ordered[jnp.minimum(lower + 1, size - 1)]
    return below + (position - lower) * (above - below)


def _reach(level: Scalar, size: int) -> Array:
    """The share of the paths on either side of a level that stand in for those on it."""
    return jnp.maximum(jnp.minimum(level, 1 - level) * size, _LEAST_NEAR) ** _NEAR_POWER / size


def _drift(values: Array, chosen: Array) -> Array:
    """Zero, with the mean gradient of the chosen paths."""
    moved = jnp.where(chosen, values - stop_gradient(values), 0)
    return jnp.sum(moved) / jnp.maximum(jnp.sum(chosen), 1)


def _quantile(values: Array, level: float, unit: int) -> Summary:
    frozen, size = stop_gradient(values), len(values)
    ordered = jnp.sort(frozen, stable=False)
    value = _at_level(ordered, level)
    below = (frozen <= value).astype(values.dtype)
    # Woodruff (1952): an interval for the level, mapped through the quantile function.
    level_se = standard_error(below, unit)
    step = _NORMAL_975 * jnp.maximum(0 if level_se is None else level_se, 1 / size)
    sparsity = (_at_level(ordered, level + step) - _at_level(ordered, level - step)) / (2 * step)
    low, high = (_at_level(ordered, level + side * _reach(level, size)) for side in (-1, 1))
    value += _drift(values, (frozen >= low) & (frozen <= high))
    return Summary(value, sparsity * (level - below), sparsity / size)


def _expected_shortfall(values: Array, level: float) -> Summary:
    """The mean of the tail beyond a quantile: the lower tail up to level 0.5, else the upper."""
    frozen, tail = stop_gradient(values), min(level, 1 - level)
    edge = _at_level(jnp.sort(frozen, stable=False), level)
    beyond, on_edge = frozen < edge if level <= 0.5 else frozen > edge, frozen == edge
    excess = jnp.where(beyond, frozen - edge, 0) / tail
    # Of a pile of paths on the edge, as at a guarantee, only a part belongs to the tail.
    filled = jnp.where(jnp.any(on_edge), jnp.minimum(jnp.mean(beyond, dtype=float) / tail, 1), 1)
    slope = filled * _drift(values, beyond) + (1 - filled) * _drift(values, on_edge)
    return Summary(edge + careful_mean(excess) + slope, excess)


def _is_below(values: Array, threshold: float) -> Array:
    # A guarantee that is met exactly must not count as a shortfall through rounding.
    return (values - threshold < -_ROUNDING).astype(values.dtype)


def _probability_below(values: Array, threshold: float) -> Summary:
    below = _is_below(values, threshold)
    return Summary(with_gradient_of(jnp.mean(below), _flow_below, values - threshold), below)


def _flow_below(distance: Array) -> Array:
    """Zero, with the gradient of the share below 0: the nearest paths' density times their drift.

    They are as many on either side, so a pile or a dense tail further off does not count.
    """
    frozen, size = stop_gradient(distance), len(distance)
    share, ordered = jnp.mean(_is_below(frozen, 0)), jnp.sort(frozen, stable=False)
    levels = jnp.clip(share + jnp.array([-1, 1]) * _reach(share, size), 0, 1)
    low, high = _at_level(ordered, levels)
    width = jnp.maximum(high, 0) - jnp.minimum(low, 0)
    density = jnp.where(width > _ROUNDING, (levels[1] - levels[0]) / width, 0)
    return -density * _drift(distance, (frozen >= low) & (frozen <= high))


def _deficit(values: Array) -> Summary:
    """The mean of the negative values, and 0 if there is none."""
    chance = _probability_below(values, 0)
    share, below = jnp.maximum(chance.value, 0.5 / len(values)), jnp.asarray(chance.influence)
    value = jnp.mean(below * values) / share
    return Summary(value, below * (values - value) / share)


def _exponential_mean(values: Array, power: Scalar, log_weights: Array | None) -> Summary:
    """ln(mean(exp(power x))) / power, which tends to the plain mean as the power goes to 0."""
    is_linear = jnp.abs(power) < 1e-6
    safe = jnp.where(is_linear, 1, power)
    scaled, rounding = safe * values, 0.0
    if log_weights is not None:
        scaled += log_weights
        size = jnp.mean(jnp.abs(log_weights)) / jnp.abs(stop_gradient(safe))
        rounding = ROUNDINGS * jnp.finfo(values.dtype).eps * size
    centre = stop_gradient(jax.nn.logsumexp(scaled) - math.log(len(values)))
    relative = simple_return(scaled - centre)
    curved = (centre + jnp.log1p(jnp.mean(relative))) / safe
    deviations = values - careful_mean(values)
    linear = careful_mean(values) + power * jnp.mean(deviations**2) / 2
    return Summary(
        jnp.where(is_linear, linear, curved),
        jnp.where(is_linear, deviations, relative / safe),
        rounding,
        jnp.where(is_linear, 1, 1 / (1 + jnp.mean(stop_gradient(relative) ** 2))),
    )


def _equivalent_rate(log_wealth: Array, method: Method, shares: Array | None) -> Array:
    """The safe force of interest at which the premiums grow to this wealth."""
    clock = method.saving_clock
    if method.plan == "single":
        return log_wealth / clock.years
    if shares is None:
        return level_rate(clock, log_wealth)
    return internal_rate(shares, clock, log_wealth)
