"""From one value for each path to a statistic.

Each is, to first order, a mean of influence values, one for each path. All that is said about its
precision, or about that of a difference on common shocks, comes from those.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import Scalar, internal_rate, level_rate, simple_return, to_numpy, with_gradient_of
from .arrays import is_numpy, library_of, without_gradient
from .precision import Finding, PathDraws, assess, careful_mean, standard_deviation, standard_error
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
    xp = library_of(values)
    match statistic.summary:
        case "lowest":
            return Summary(xp.min(values), None)
        case "highest":
            return Summary(xp.max(values), None)
        case "q":
            return _quantile(values, statistic.level, unit)
        case "mean":
            mean = careful_mean(values)
            if statistic.measure == "ruin":  # A weighted path can count for more than 1.
                mean += without_gradient(xp.minimum(mean, 1) - mean)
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
    converted: Any = _converted(found.value, statistic.summary, method, shares)
    value, slope = to_numpy(converted) if xp is np else converted
    return Summary(value, slope * found.influence, slope * found.least_error, found.evenness)


def finding_of(summary: Summary, values: Array, unit: int, draws: PathDraws | None) -> Finding:
    found = assess(summary.value, summary.influence, unit, draws)
    if found.path_se is None:
        return found
    return found._replace(
        path_se=library_of(values).maximum(found.path_se, summary.least_error),
        evenness=summary.evenness,
        varies=(values != values[0]).any().astype(float),
    )


def utility_terms(
    statistic: Statistic, values: Array, risk_aversion: Scalar
) -> tuple[Array, Scalar]:
    """The x and p of a certainty equivalent that rests on the mean of exp(p x)."""
    if statistic.summary == "cara":
        return values, -risk_aversion
    if statistic.summary == "crra":
        # An amount of nothing, as after a withdrawal plan has ended, has no logarithm.
        xp = library_of(values)
        values = xp.log(xp.where(values == 0, 1e-12, values))
    return values, 1 - risk_aversion


def _at_level(ordered: Array, level: Scalar) -> Array:
    """The median-unbiased sample quantile (Hyndman and Fan 1996, type 8)."""
    xp, size = library_of(ordered), len(ordered)
    position = xp.clip(level * (size + 1 / 3) - 2 / 3, 0, size - 1)
    lower = xp.floor(position).astype(xp.int32)
    below, above = ordered[lower], ordered[xp.minimum(lower + 1, size - 1)]
    return below + (position - lower) * (above - below)


def _reach(level: Scalar, size: int, xp: Any) -> Array:
    """The share of the paths on either side of a level that stand in for those on it."""
    return xp.maximum(xp.minimum(level, 1 - level) * size, _LEAST_NEAR) ** _NEAR_POWER / size


def _drift(values: Array, chosen: Array) -> Scalar:
    """Zero, with the mean gradient of the chosen paths."""
    if is_numpy(values):
        return 0.0
    moved = jnp.where(chosen, values - without_gradient(values), 0)
    return jnp.sum(moved) / jnp.maximum(jnp.sum(chosen), 1)


def _quantile(values: Array, level: float, unit: int) -> Summary:
    xp, frozen, size = library_of(values), without_gradient(values), len(values)
    ordered = xp.sort(frozen, stable=False)
    value = _at_level(ordered, level)
    below = (frozen <= value).astype(values.dtype)
    # Woodruff (1952): an interval for the level, mapped through the quantile function.
    level_se = standard_error(below, unit)
    step = _NORMAL_975 * xp.maximum(0 if level_se is None else level_se, 1 / size)
    sparsity = (_at_level(ordered, level + step) - _at_level(ordered, level - step)) / (2 * step)
    low, high = (_at_level(ordered, level + side * _reach(level, size, xp)) for side in (-1, 1))
    value += _drift(values, (frozen >= low) & (frozen <= high))
    return Summary(value, sparsity * (level - below), sparsity / size)


def _expected_shortfall(values: Array, level: float) -> Summary:
    """The mean of the tail beyond a quantile: the lower tail up to level 0.5, else the upper."""
    xp, frozen, tail = library_of(values), without_gradient(values), min(level, 1 - level)
    edge = _at_level(xp.sort(frozen, stable=False), level)
    beyond, on_edge = frozen < edge if level <= 0.5 else frozen > edge, frozen == edge
    excess = xp.where(beyond, frozen - edge, 0) / tail
    # Of a pile of paths on the edge, as at a guarantee, only a part belongs to the tail.
    filled = xp.where(xp.any(on_edge), xp.minimum(xp.mean(beyond, dtype=float) / tail, 1), 1)
    slope = filled * _drift(values, beyond) + (1 - filled) * _drift(values, on_edge)
    return Summary(edge + careful_mean(excess) + slope, excess)


def _is_below(values: Array, threshold: float) -> Array:
    # A guarantee that is met exactly must not count as a shortfall through rounding.
    return (values - threshold < -_ROUNDING).astype(values.dtype)


def _probability_below(values: Array, threshold: float) -> Summary:
    below = _is_below(values, threshold)
    if is_numpy(values):
        return Summary(below.mean(), below)
    return Summary(with_gradient_of(below.mean(), _flow_below, values - threshold), below)


def _flow_below(distance: Array) -> Array:
    """Zero, with the gradient of the share below 0: the nearest paths' density times their drift.

    They are as many on either side, so a pile or a dense tail further off does not count.
    """
    frozen, size = without_gradient(distance), len(distance)
    share, ordered = jnp.mean(_is_below(frozen, 0)), jnp.sort(frozen, stable=False)
    levels = jnp.clip(share + jnp.array([-1, 1]) * _reach(share, size, jnp), 0, 1)
    low, high = _at_level(ordered, levels)
    width = jnp.maximum(high, 0) - jnp.minimum(low, 0)
    density = jnp.where(width > _ROUNDING, (levels[1] - levels[0]) / width, 0)
    return -density * _drift(distance, (frozen >= low) & (frozen <= high))


def _deficit(values: Array) -> Summary:
    """The mean of the negative values, and 0 if there is none."""
    xp, chance = library_of(values), _probability_below(values, 0)
    share, below = xp.maximum(chance.value, 0.5 / len(values)), xp.asarray(chance.influence)
    value = xp.mean(below * values) / share
    return Summary(value, below * (values - value) / share)


def _exponential_mean(values: Array, power: Scalar, log_weights: Array | None) -> Summary:
    """ln(mean(exp(power x))) / power, which tends to the plain mean as the power goes to 0."""
    xp = library_of(values)
    is_linear = xp.abs(power) < 1e-6
    safe = xp.where(is_linear, 1, power)
    scaled, rounding = safe * values, 0.0
    if log_weights is not None:
        scaled += log_weights
        size = xp.mean(xp.abs(log_weights)) / xp.abs(without_gradient(safe))
        rounding = ROUNDINGS * xp.finfo(values.dtype).eps * size
    largest = xp.max(scaled)
    centre = without_gradient(largest + xp.log(xp.mean(xp.exp(scaled - largest))))
    relative = (np.expm1 if xp is np else simple_return)(scaled - centre)
    curved = (centre + xp.log1p(xp.mean(relative))) / safe
    deviations = values - careful_mean(values)
    linear = careful_mean(values) + power * xp.mean(deviations**2) / 2
    return Summary(
        xp.where(is_linear, linear, curved),
        xp.where(is_linear, deviations, relative / safe),
        rounding,
        xp.where(is_linear, 1, 1 / (1 + xp.mean(without_gradient(relative) ** 2))),
    )


@eqx.filter_jit
def _converted(
    log_value: Array, summary: str, method: Method, shares: Array | None
) -> tuple[Array, Array]:
    """A certainty equivalent as an amount or a rate, and its slope in the log amount."""

    def convert(log_value: Array) -> Array:
        if summary == "crra":
            return jnp.exp(log_value)
        return _equivalent_rate(log_value, method, shares)

    value, slope = jax.value_and_grad(convert)(log_value)
    return value, without_gradient(slope)


def _equivalent_rate(log_wealth: Array, method: Method, shares: Array | None) -> Array:
    """The safe force of interest at which the premiums grow to this wealth."""
    clock = method.saving_clock
    if method.plan == "single":
        return log_wealth / clock.years
    if shares is None:
        return level_rate(clock, log_wealth)
    return internal_rate(shares, clock, log_wealth)
