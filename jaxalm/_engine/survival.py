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
    Path,
    clip,
    empty_ledger,
    log_return,
    saving_rule,
    simple_return,
    unwrapped,
)
from .leg import Step, saving_leg
from .normal import erf_inv, erfc
from .path import book
from .settings import Method
from .weighted_ruin import weighted_ruin
from .world import World

_LEAST_NOISE = 1e-9
# Beyond this many standard deviations ruin is certain or impossible in any precision.
_FAR = 12.0


def has_survival(strategy: AbstractStrategy, path: Path) -> bool:
    return isinstance(saving_rule(strategy), AbstractReserveStrategy) and path._has_smooth_ruin


def survival_ruin(strategy: AbstractStrategy, world: World, method: Method) -> Array:
    """This path's estimate of the ruin probability."""
    if unwrapped(world.market)._has_crises:
        return weighted_ruin(strategy, world, method)
    leg = saving_leg(strategy, world, method)
    rule: Any = leg.strategy
    top, far = 1 - jnp.finfo(leg.shocks.dtype).eps, _FAR / math.sqrt(2)

    def advance(carry: Any, step: Step) -> tuple[Any, None]:
        market, state, ledger, ruin = carry
        moved, now = leg.stepper.advance(market, step.shock, step.given)
        outlook, net = (
            leg.outlook(step, now, ledger),
            leg.charges.on_returns(now.returns, leg.clock),
        )
        noise = jnp.maximum(jnp.asarray(now.equity_noise), _LEAST_NOISE)
        centre, spread = log_return(now.returns.equity) - noise * step.shock, noise * math.sqrt(2)
        threshold = rule._ruin_threshold(state, outlook, net)
        if leg.charges.fund is not None:
            threshold += leg.charges.fund * leg.clock.step_length
        hazard = erfc(-clip((threshold - centre) / spread, -far, far)) / 2
        rank = jax.lax.erf(step.shock / math.sqrt(2))
        lifted = erf_inv(clip(rank + hazard * (1 - rank), -top, top))
        if world.market._feeds_back:
            moved, now = leg.stepper.advance(market, math.sqrt(2) * lifted, step.given)
            returns = now.returns
        else:
            equity = simple_return(centre + spread * lifted)
            returns = dataclasses.replace(now.returns, equity=equity)
        state, outcome = leg.step(state, outlook, returns)
        ledger = book(ledger, outlook, outcome, returns.inflation)
        return (moved, state, ledger, ruin + (1 - ruin) * hazard), None

    start = (leg.stepper.start, rule.start(leg.opening()[1]), empty_ledger(), jnp.zeros(()))
    return leg.scan(advance, start)[0][-1]
