"""Ruin in a market whose returns have no density, such as resampled history.

The market makes crises more frequent and weights each path, so the count stays unbiased with far
less noise. The gradient is that of the count smoothed over a tenth of a step's volatility. The
reserve is measured in equity returns for this, so that a fund that sits just above ruin without
equities does not count as close to it.
"""

import dataclasses
import math

import jax
import jax.numpy as jnp
from jax import Array

from .._core import RUIN_LEVEL, AbstractStrategy, unwrapped
from .path import run_path
from .settings import Method
from .world import World

_SMOOTHING = 0.1
# A declaration can also ruin a fund that holds no equities.
_LEAST_EXPOSURE = 0.05
_LEAST_VOLATILITY = 1e-3


def weighted_ruin(strategy: AbstractStrategy, world: World, method: Method) -> Array:
    """This path's estimate of the ruin probability."""
    market = jax.lax.stop_gradient(unwrapped(world.market))
    shocks, weight = market._with_crises(jnp.asarray(world.shocks), method.saving_clock)
    path = run_path(strategy, dataclasses.replace(world, shocks=shocks, stored=None), method)
    reserves, shares = jnp.asarray(path.outcomes.log_reserve), path.outcomes.equity_share
    margin = jnp.min((reserves - RUIN_LEVEL) / (jnp.abs(shares) + _LEAST_EXPOSURE))
    volatility = jnp.maximum(market.assumptions().volatility, _LEAST_VOLATILITY)
    smooth = -jax.lax.erf(
        margin / (_SMOOTHING * volatility * math.sqrt(2 * path.clock.step_length))
    )
    return weight * ((margin < 0) + (smooth - jax.lax.stop_gradient(smooth)) / 2)
