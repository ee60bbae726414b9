"""The one-step survival estimator of ruin (Glasserman and Staum 2001).

Given the state, a step ends in ruin if the equity shock falls below a known level. The path
records that probability and goes on with a shock drawn above the level. The result is unbiased
and smooth in the parameters, where a count has gradient zero and a sigmoid a large bias. The
conditioned path serves ruin only.
"""

import dataclasses
import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from .._core import (
    AbstractReserveStrategy,
    AbstractStrategy,
    Outlook,
    Scenario,
    clip,
    log_return,
    simple_return,
)
from .normal import erf_inv, erfc
from .path import World, opening_outlook, scan_steps
from .settings import Method

_LEAST_NOISE = 1e-9
# Beyond this many standard deviations ruin is certain or impossible in any precision.
_FAR = 12.0


def has_survival(strategy: AbstractStrategy, world: World) -> bool:
    return isinstance(strategy, AbstractReserveStrategy) and world.scenario.equity_noise is not None


def survival_ruin(strategy: Any, world: World, method: Method) -> Array:
    """This path's estimate of the ruin probability."""
    shocks = world.shocks[0]
    top, far = 1 - jnp.finfo(shocks.dtype).eps, _FAR / math.sqrt(2)

    def advance(carry: Any, outlook: Outlook, now: Scenario, shock: Array) -> tuple[Any, None]:
        state, ruin = carry
        noise = jnp.maximum(jnp.asarray(now.equity_noise), _LEAST_NOISE)
        centre, spread = log_return(now.returns.equity) - noise * shock, noise * math.sqrt(2)
        level = (strategy._ruin_threshold(state, outlook, now.returns) - centre) / spread
        hazard = erfc(-clip(level, -far, far)) / 2
        rank = jax.lax.erf(shock / math.sqrt(2))
        lifted = erf_inv(clip(rank + hazard * (1 - rank), -top, top))
        equity = simple_return(centre + spread * lifted)
        state, _ = strategy.step(state, outlook, dataclasses.replace(now.returns, equity=equity))
        return (state, ruin + (1 - ruin) * hazard), None

    start = (strategy.start(opening_outlook(world, method)), jnp.zeros((), shocks.dtype))
    (_, ruin), _ = scan_steps(advance, start, world, method, shocks)
    return ruin
