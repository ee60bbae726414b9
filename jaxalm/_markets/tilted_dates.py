"""Resampled histories whose chance is multiplied by exp(sum of tilt * return), drawn exactly.

The dates form a Markov chain, and so do the tilted ones: each date counts in proportion to the
mean factor that a path still gathers from there on (Doob's transform).
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array


def tilted_dates(
    ranks: Array, drivers: Array, tilt: Array, jump_chance: Array
) -> tuple[Array, Array, Array]:
    """Each step's date, whether the path jumps to it, and the path's log weight.

    Args:
        ranks: Two uniform numbers for each step: for the date, and for the jump.
        drivers: A number for each date of history.
        tilt: A number for each step.
        jump_chance: In a step of the plain resampling.
    """
    size = len(drivers)

    def back(later: Array, strength: Array) -> tuple[Array, tuple[Array, Array]]:
        top = jnp.max(strength * drivers)
        onward = (1 - jump_chance) * jnp.roll(later, -1) + jump_chance
        odds = jnp.exp(strength * drivers - top) * onward
        return odds / odds.mean(), (odds / odds.mean(), top + jnp.log(odds.mean()))

    odds, log_means = jax.lax.scan(back, jnp.ones(size), tilt, reverse=True)[1]

    def advance(previous: Array, step: Any) -> tuple[Array, tuple[Array, Array]]:
        (where, luck), odds, ends = step
        following = jnp.where(previous == size - 1, 0, previous + 1)
        stays = (1 - jump_chance) * odds[following]
        jumps = (luck * (jump_chance + stays) <= jump_chance) | (previous < 0)
        landing = jnp.searchsorted(ends, where * ends[-1], side="right").astype(jnp.int32)
        date = jnp.where(jumps, jnp.minimum(landing, size - 1), following)
        return date, (date, jumps)

    steps = ((ranks[0], ranks[1]), odds, jnp.cumsum(odds, axis=1))
    dates, jumps = jax.lax.scan(advance, jnp.full((), -1, jnp.int32), steps)[1]
    return dates, jumps, jnp.sum(log_means - tilt * drivers[dates])
