"""The corridor of the German collective pension (PFAV, sections 36 to 38)."""

import jax.numpy as jnp
from jax import Array

from .._core import Scalar

LOWEST_FUNDING = 1.0
HIGHEST_FUNDING = 1.25
LOWEST_AFTER_RISE = 1.1
# A pool that stands on an edge must not leave the corridor through rounding.
_ROUNDING = 1e-6


def corridor_factor(funding_ratio: Scalar, after_cut: Scalar, after_rise: Scalar) -> Array:
    """The factor on all pensions that takes a funding ratio outside the corridor to its target.

    The funding ratio is the pensioners' assets over the present value of their pensions.
    """
    is_low = funding_ratio < LOWEST_FUNDING - _ROUNDING
    is_high = funding_ratio > HIGHEST_FUNDING + _ROUNDING
    return jnp.where(is_low | is_high, funding_ratio / jnp.where(is_low, after_cut, after_rise), 1)
