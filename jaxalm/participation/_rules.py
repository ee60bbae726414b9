"""The five rules that credit at least a minimum rate and, on average, what the assets earn."""

import warnings
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    Domain,
    InputError,
    Scalar,
    as_numbers,
    check_choice,
    double_precision,
    is_concrete,
)
from ._checks import RATE, check_shapes, checked, refuse
from ._returns import AbstractReturns, LognormalReturns

# In the paper's order.
VARIANTS = ("proportional", "capped", "fair-cap", "threshold", "fair-threshold")
# Rounding must not make a factor of 1 look larger, nor a minimum rate equal to the mean.
_ROUNDING = 1e-9


class FactorWarning(UserWarning):
    """A fair rule passes on more than all of a gain, so the fund also loses in very good years."""


class Rule(eqx.Module):
    """Credit Z = i + f (min(Y, j) - k)+ in a year in which the assets earn Y.

    All rates are simple yearly rates. Arrays broadcast against each other.

    Attributes:
        minimum_rate: i.
        factor: f, the share of the return between threshold and cap that is passed on.
        threshold: k, where participation starts.
        cap: j, where it ends, if it does.
    """

    minimum_rate: Scalar
    factor: Scalar
    threshold: Scalar
    cap: Scalar | None = None

    @double_precision
    def credited(self, earned: Any) -> Array:
        """Z for the return Y."""
        earned = jnp.asarray(earned)
        counted = earned if self.cap is None else jnp.minimum(earned, self.cap)
        return self.minimum_rate + self.factor * jax.nn.relu(counted - self.threshold)

    @double_precision
    def expected(self, returns: AbstractReturns) -> Array:
        """E[Z], under these returns or others than those it was solved for."""
        is_reached = jnp.isfinite(self.threshold)
        threshold = jnp.where(is_reached, self.threshold, 0)
        bonus = self.factor * _layer(returns, threshold, self.cap)
        return self.minimum_rate + jnp.where(is_reached, bonus, 0)

    def __repr__(self) -> str:
        fields = (f"{name}={value}" for name, value in vars(self).items() if value is not None)
        return f"Rule({', '.join(fields)})"


def fair_rule(
    variant: str | int,
    returns: AbstractReturns,
    minimum_rate: Any,
    *,
    cap: Any = None,
    threshold: Any = None,
) -> Rule:
    """The rule of one variant for which E[Z] = E[Y] (eq. 5).

        1  "proportional"    Z = i + f (Y - i)+             solved for f
        2  "capped"          the same up to a given cap     solved for f
        3  "fair-cap"        Z = Y, kept between i and j    solved for j
        4  "threshold"       Z = i + f (Y - k)+, k given    solved for f
        5  "fair-threshold"  Z = i + (Y - k)+               solved for k

    All arguments broadcast, and it works under jit, vmap and grad. If several caps or thresholds
    are fair, it gives the lowest. A minimum rate equal to the mean leaves nothing to pass on: the
    factor is then 0, and the lognormal's fair threshold infinite.

    Args:
        variant: Its name or number.
        minimum_rate: i, a simple yearly rate.
        cap: j, for variant 2 only.
        threshold: k, for variant 4 only.

    Raises:
        InputError: If no fair rule exists, as when the minimum rate is above the mean.

    Warns:
        FactorWarning: If the factor exceeds 1. Under jit, vmap or grad it cannot be seen.
    """
    name = variant_name(variant)
    check_variant(name, cap, threshold)
    rule = _checked_rule(name, returns, *map(as_numbers, (minimum_rate, cap, threshold)))
    if is_concrete(rule) and np.max(rule.factor, initial=0) > 1 + _ROUNDING:
        remedy = "Raise the cap" if name == "capped" else "Lower the threshold"
        warnings.warn(
            f"The fair factor of the {name} rule reaches {np.max(rule.factor):.3f}, above 1: the "
            f"fund credits more than it earns on part of a gain. {remedy}.",
            FactorWarning,
            stacklevel=2,
        )
    return rule


@double_precision
def rule_of_thumb_cap(returns: AbstractReturns, minimum_rate: Any) -> Array:
    """j = 2 μ* - i (eq. 14): variant 3's cap, exactly so if Y is symmetric about its mean."""
    minimum_rate = _affordable(returns, minimum_rate)
    return 2 * jnp.asarray(returns.mean) - minimum_rate


def variant_name(variant: Any) -> str:
    if isinstance(variant, int) and not isinstance(variant, bool) and 1 <= variant <= len(VARIANTS):
        return VARIANTS[variant - 1]
    check_choice("variant", variant, VARIANTS)
    return variant


def check_variant(variant: str, cap: Any, threshold: Any) -> None:
    """Each of the two families needs its own parameter, and no other variant takes it."""
    for field, value, owner in (("cap", cap, "capped"), ("threshold", threshold, "threshold")):
        if variant == owner and value is None:
            raise InputError(f"variant = {variant!r} needs {field}: give a rate such as 0.08.")
        if variant != owner and value is not None:
            raise InputError(
                f"{field} = {value} does not apply to variant = {variant!r}, only to {owner!r}."
            )


@double_precision
def _checked_rule(
    variant: str, returns: AbstractReturns, minimum_rate: Any, cap: Any, threshold: Any
) -> Rule:
    minimum_rate = _affordable(returns, minimum_rate)
    for field, level in (("cap", cap), ("threshold", threshold)):
        if level is None:
            continue
        checked(field, level, Domain(low=-1, high=5, excludes_low=True))
        shapes = {"returns": returns._shape, "minimum_rate": minimum_rate.shape}
        check_shapes(**shapes, **{field: level.shape})
        minimum_rate = refuse(
            minimum_rate,
            level <= minimum_rate if field == "cap" else level < minimum_rate,
            f"{field} = {{level}} is not valid: give one above minimum_rate = {{minimum}}.",
            level=level,
            minimum=minimum_rate,
        )
    if threshold is not None:
        minimum_rate = refuse(
            minimum_rate,
            (returns.excess(threshold) <= 0) & (minimum_rate < returns.mean),
            "No fair rule exists for threshold = {level}: no return lies above it. Lower it.",
            level=threshold,
        )
    return solve_rule(variant, returns, minimum_rate, cap, threshold)


def _affordable(returns: AbstractReturns, minimum_rate: Any) -> Any:
    if not isinstance(returns, AbstractReturns):
        raise InputError(
            f"returns is a {type(returns).__name__}: give LognormalReturns or SampledReturns."
        )
    minimum_rate = checked("minimum_rate", minimum_rate, RATE)
    check_shapes(returns=returns._shape, minimum_rate=minimum_rate.shape)
    return refuse(
        minimum_rate,
        minimum_rate > returns.mean + _ROUNDING,
        "No fair rule exists: minimum_rate = {minimum} is above the mean return {mean}, so the "
        "minimum alone costs more than the assets earn. Give at most the mean.",
        minimum=minimum_rate,
        mean=returns.mean,
    )


@eqx.filter_jit
def solve_rule(
    variant: str, returns: AbstractReturns, minimum_rate: Scalar, cap: Any, threshold: Any
) -> Rule:
    """The fair rule, unchecked. Where there is none, it credits the minimum alone."""
    surplus = jax.nn.relu(returns.mean - minimum_rate) + jnp.zeros(returns._shape)
    has_surplus, whole = surplus > 0, jnp.ones_like(surplus)
    if variant == "fair-cap":
        # What the cap keeps back pays for the years below the minimum.
        cap = returns._root(returns.shortfall(minimum_rate))
        return Rule(minimum_rate, whole, minimum_rate, jnp.where(has_surplus, cap, minimum_rate))
    if variant == "fair-threshold":
        threshold = jnp.maximum(returns._root(surplus), minimum_rate)
        if isinstance(returns, LognormalReturns):
            threshold = jnp.where(has_surplus, threshold, jnp.inf)
        return Rule(minimum_rate, whole, threshold)
    threshold = minimum_rate if threshold is None else threshold
    layer = _layer(returns, threshold, cap)
    return Rule(minimum_rate, surplus / jnp.where(layer > 0, layer, jnp.inf), threshold, cap)


def _layer(returns: AbstractReturns, threshold: Scalar, cap: Scalar | None) -> Array:
    """The expected part of the return that lies between threshold and cap."""
    return returns.excess(threshold) - (0 if cap is None else returns.excess(cap))
