"""Resampled histories with more crises than chance would give, and the weights that undo this.

Now and then a path is sent to one of history's worst dates. For some months after that it is
alert, and much more likely to be sent to another. The weight is the likelihood ratio of the
dates, summed over the unseen states by the forward algorithm. It does not depend on the strategy.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from .._core import Clock

_CRISES_PER_PATH = 1.0
_ALERT_YEARS = 0.5
# A fund may open with a thin reserve.
_ALERT_AT_OUTSET = 0.2
_SENT_WHILE_ALERT = 0.5
# How fast a reserve forgets a loss, a year.
_FORGETTING = 2.0
_LARGEST_RATIO = 1e30


def with_crises(
    ranks: Array, excess: Array, jump_chance: Array, clock: Clock
) -> tuple[Array, Array, Array]:
    """Each step's landing date, whether the path jumps to it, and the path's weight.

    Args:
        ranks: Two uniform numbers for each step: for the date, and for all that decides on a jump.
        excess: History's log excess returns.
        jump_chance: In a step of the plain resampling.
    """
    size, dt = len(excess), clock.step_length
    order = jnp.argsort(-_losses_ahead(excess, (1 - jump_chance) * math.exp(-_FORGETTING * dt)))
    # The place in that order is log-uniform, which suits any tail.
    span = math.log(size + 1)
    odds = jnp.zeros(size).at[order].set(size / span * jnp.log1p(1 / jnp.arange(1.0, size + 1)))
    onset, calming = _CRISES_PER_PATH / (clock.steps + 4), -math.expm1(-dt / _ALERT_YEARS)

    def advance(carry: Any, step: Any) -> tuple[Any, tuple[Array, Array]]:
        (is_alert, calm, alert), (where, luck, chance) = carry, step
        again = _SENT_WHILE_ALERT * jnp.sqrt(chance)
        is_sent, luck = _toss(luck, jnp.where(is_alert, again, onset))
        jumps, luck = _toss(luck, chance)
        place = jnp.minimum(jnp.exp(where * span) - 1, size - 1).astype(jnp.int32)
        anywhere = jnp.minimum(where * size, size - 1).astype(jnp.int32)
        date, jumps = jnp.where(is_sent, order[place], anywhere), jumps | is_sent
        sent = jnp.where(jumps, odds[date] / chance, 0) * (calm * onset + alert * again)
        stays = alert * (1 - again)
        calm, alert = calm * (1 - onset) + stays * calming, sent + stays * (1 - calming)
        is_alert = is_sent | (is_alert & (luck >= calming))
        return (is_alert, calm, jnp.minimum(alert, _LARGEST_RATIO)), (date, jumps)

    is_alert, first = _toss(ranks[1, 0], _ALERT_AT_OUTSET)
    chances = jnp.full(clock.steps, jump_chance).at[0].set(1)
    start = (is_alert, jnp.asarray(1 - _ALERT_AT_OUTSET), jnp.asarray(_ALERT_AT_OUTSET))
    steps = (ranks[0], ranks[1].at[0].set(first), chances)
    (_, calm, alert), (dates, jumps) = jax.lax.scan(advance, start, steps)
    return dates, jumps, 1 / (calm + alert)


def _toss(uniform: Array, chance: Array | float) -> tuple[Array, Array]:
    """An event of this chance, and a uniform number that is independent of it."""
    happens = (uniform < chance) | (chance >= 1)
    return happens, (uniform - jnp.where(happens, 0, chance)) / jnp.where(
        happens, chance, 1 - chance
    )


def _losses_ahead(excess: Array, discount: Array) -> Array:
    """From each date, the largest discounted loss that following history can bring."""

    def back(later: Array, gain: Array) -> tuple[Array, Array]:
        return (discount * jnp.maximum(later, 0) - gain,) * 2

    return jax.lax.scan(back, jnp.zeros((), excess.dtype), excess, reverse=True)[1]
