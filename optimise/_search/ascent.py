"""Adam on the Lagrangian, from all starts at once, with fresh paths at every step.

Penalties and multiplier updates need tuning for each problem. Here the limits' own gradients do
that work: they say which limits bind and at what price, and each of Adam's steps is projected
onto the linearised limits.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
import optax

from jaxalm._engine import Progress

from .sampler import Sampler
from .slopes import Reading
from .steps import balance, nearest_step

_FINAL_RATE_SHARE = 0.1
_AVERAGED_SHARE = 0.25
_SMOOTHING = 0.5
# Correcting a noisy excess in full would make the iterates as noisy as the batches.
_CORRECTION = 0.6
_RECENT_STEPS, _MOST_UNUSUAL = 7, 3
# Once no start gets anywhere in so many steps, each step counts for this many of the schedule.
_STALLED_STEPS, _HURRY = 4, 4


class Pace(NamedTuple):
    """`rate` is the first step as a share of the bounds, and `memory` Adam's two decays."""

    steps: int
    rate: float
    memory: tuple[float, float] = (0.6, 0.9)


class Ascent(NamedTuple):
    """Where each start ended, and its way there as (steps, starts, ...)."""

    ends: np.ndarray
    positions: np.ndarray
    values: np.ndarray


def ascend(sampler: Sampler, starts: np.ndarray, pace: Pace, progress: Progress) -> Ascent:
    """Climb from `starts`, in steps that shorten along a cosine."""
    start, update = _adam(*pace.memory)
    positions, state, done = starts, start(starts), 0
    smooth, visited, values, sizes = None, [], [], []
    while done < pace.steps:
        decay = (1 + math.cos(math.pi * done / pace.steps)) / 2
        length = pace.rate * (_FINAL_RATE_SHARE + (1 - _FINAL_RATE_SHARE) * decay)
        table = sampler.run(positions, sampler.fresh_batches(len(positions)))
        visited.append(positions)
        values.append(table[..., 0])
        reading = sampler.read(table)
        smooth = reading if smooth is None else _blend(smooth, reading)
        leaders = smooth.leaders(positions, 2 * length)
        now, steady = reading.led_by(leaders), smooth.led_by(leaders)
        near = steady._replace(excess=now.excess).near(2 * length)
        each = map(balance, steady.gradient, steady.jacobian, near, positions)
        multipliers, held = map(np.array, zip(*each, strict=True))
        forces = now.lagrangian(multipliers)[1] - held
        sizes.append(np.linalg.norm(forces, axis=-1, keepdims=True))
        # One gradient from a cliff would swamp Adam's memory and freeze all later steps.
        usual = np.maximum(np.median(sizes[-_RECENT_STEPS:], axis=0), sizes[-1] / _MOST_UNUSUAL)
        direction, state = update(forces / np.where(usual > 0, usual, 1), state)
        wishes = length * np.where(held == 0, np.asarray(direction, float), np.sign(held))
        problems = zip(
            wishes,
            _CORRECTION * now.excess,
            steady.jacobian,
            multipliers > 0,
            positions,
            strict=True,
        )
        positions = np.clip(positions + [nearest_step(*one, length) for one in problems], 0, 1)
        earlier = visited[-_STALLED_STEPS] if len(visited) >= _STALLED_STEPS else np.inf
        done += _HURRY if np.abs(positions - earlier).max() < length else 1
        progress(min(done / pace.steps, 1))
    ends = np.mean(visited[-max(round(_AVERAGED_SHARE * len(visited)), 1) :], axis=0)
    return Ascent(ends, np.array(visited), np.array(values))


@functools.cache
def _adam(first: float, second: float) -> tuple[Callable[..., Any], Callable[..., Any]]:
    adam = optax.scale_by_adam(b1=first, b2=second, eps=1e-30)
    return adam.init, jax.jit(adam.update)


def _blend(old: Reading, new: Reading) -> Reading:
    return Reading(*(_SMOOTHING * x + (1 - _SMOOTHING) * y for x, y in zip(old, new, strict=True)))
