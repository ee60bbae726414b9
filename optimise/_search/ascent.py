"""Adam on the Lagrangian, from all starts at once, with fresh paths at every step.

Penalties and multiplier updates need tuning for each problem. Here the limits' own gradients do
that work: they say which limits bind and at what price, and each of Adam's steps is projected
onto the linearised limits.
"""

from typing import NamedTuple

import jax
import numpy as np
import optax

from jaxalm._engine import Progress

from .sampler import Sampler, Slopes
from .steps import balance, nearest_step

_FINAL_RATE_SHARE = 0.1
_AVERAGED_SHARE = 0.25
_SMOOTHING = 0.5
# Correcting a noisy excess in full would make the iterates as noisy as the batches.
_CORRECTION = 0.6
_RECENT_STEPS, _MOST_UNUSUAL = 7, 3
_ADAM = optax.scale_by_adam(b1=0.6, b2=0.9, eps=1e-30)


class Ascent(NamedTuple):
    """Where each start ended, and its way there as (steps, starts, ...)."""

    ends: np.ndarray
    positions: np.ndarray
    values: np.ndarray


def ascend(
    sampler: Sampler, starts: np.ndarray, steps: int, rate: float, progress: Progress
) -> Ascent:
    """Climb from `starts`; `rate` is the first step's length as a share of the bounds."""
    positions, state, update = starts, _ADAM.init(starts), jax.jit(_ADAM.update)
    rates = np.asarray(
        optax.cosine_decay_schedule(rate, steps, _FINAL_RATE_SHARE)(np.arange(steps))
    )
    smooth, visited, values, sizes = None, [], [], []
    for step, length in enumerate(rates.tolist()):
        table = sampler.run(positions, sampler.fresh_batches(len(positions)))
        visited.append(positions)
        values.append(table[..., 0])
        now = sampler.slopes(table)
        smooth = now if smooth is None else _blend(smooth, now)
        near = now.excess + 2 * length * np.linalg.norm(smooth.jacobian, axis=-1) > 0
        each = map(balance, smooth.gradient, smooth.jacobian, near, positions)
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
            smooth.jacobian,
            multipliers > 0,
            positions,
            strict=True,
        )
        positions = np.clip(positions + [nearest_step(*one, length) for one in problems], 0, 1)
        progress((step + 1) / steps)
    ends = np.mean(visited[-max(round(_AVERAGED_SHARE * steps), 1) :], axis=0)
    return Ascent(ends, np.array(visited), np.array(values))


def _blend(old: Slopes, new: Slopes) -> Slopes:
    return Slopes(*(_SMOOTHING * x + (1 - _SMOOTHING) * y for x, y in zip(old, new, strict=True)))
