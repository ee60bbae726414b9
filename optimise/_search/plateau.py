"""Designs that are about as good as the optimum: the local model proposes, simulation checks."""

from typing import NamedTuple

import numpy as np

from .refine import Refinement
from .sampler import Sampler
from .slopes import Slopes
from .steps import unmet

_BATCHES, _MOST_BATCHES = 4, 64
_ROUNDS = 6
# Losses aimed at, as shares of the tolerance: by the model, and after an end has failed.
_FIRST_AIM, _AIM = 0.9, 0.7
_SHRINKING = (0.2, 0.8)
_NEGLIGIBLE = 0.002
# Far beyond a limit, its price no longer says what keeping it would cost.
_FARTHEST_BEYOND = 0.02


class Plateau(NamedTuple):
    """Moves that lose less than the tolerance, and a clearly better position if one came up."""

    moves: np.ndarray
    better: np.ndarray | None


def find_plateau(sampler: Sampler, refinement: Refinement, tolerance: float) -> Plateau:
    """For each coordinate and side the farthest move, the other coordinates adapting."""
    position = refinement.model.position
    moves = _modelled(refinement, _FIRST_AIM * tolerance)
    pending, batches = np.abs(moves).max(axis=1) > _NEGLIGIBLE, _BATCHES
    for _ in range(_ROUNDS):
        if not pending.any():
            break
        points = np.clip(position + np.vstack([0 * position, moves[pending]]), 0, 1)
        loss, error, is_within, is_inside = _losses(sampler, refinement, points, batches)
        gain = np.where(is_inside, -loss - 4 * error, 0)
        if gain.max() > 2 * tolerance:
            return Plateau(moves * ~pending[:, None], points[1 + gain.argmax()])
        is_vague = (error > tolerance / 2) & (np.abs(loss - tolerance) < 2 * error) & is_within
        is_vague &= batches < _MOST_BATCHES
        is_flat = is_within & (loss < tolerance) & ~is_vague
        shrinking = np.clip(np.sqrt(_AIM * tolerance / np.maximum(loss, 1e-30)), *_SHRINKING)
        shrinking = np.where(is_within, shrinking, np.minimum(shrinking, 0.5))
        moves[pending] *= np.where(is_flat | is_vague, 1, shrinking)[:, None]
        pending[pending] = ~is_flat
        batches *= 4 if is_vague.any() else 1
    return Plateau(moves * ~pending[:, None], None)


def _losses(
    sampler: Sampler, refinement: Refinement, points: np.ndarray, batches: int
) -> tuple[np.ndarray, ...]:
    """Against the first point, with the binding limits at their prices.

    Returns:
        The losses and their standard errors; whether each point is close enough to the limits for
        those prices to hold; and whether it keeps the limits as well as the first.
    """
    table, prices = sampler.on_common_paths(points, batches), refinement.multipliers

    def slopes(table: np.ndarray) -> Slopes:
        return sampler.read(table).led_by(refinement.model.leader)

    mean, each = slopes(table.mean(axis=0)), slopes(table).lagrangian(prices)[0]
    merits, beyond = mean.lagrangian(prices)[0], mean.excess[1:] - np.maximum(mean.excess[0], 0)
    error = np.std(each[:, :1] - each[:, 1:], axis=0) / np.sqrt(max(len(each) - 1, 1))
    room = np.where(prices > 0, _FARTHEST_BEYOND * np.linalg.norm(mean.jacobian[0], axis=-1), 0)
    return merits[0] - merits[1:], error, np.all(beyond <= room, 1), np.all(beyond <= 0, 1)


def _modelled(refinement: Refinement, loss: float) -> np.ndarray:
    """By the local model, within which the limits hold."""
    model, multipliers = refinement.model, refinement.multipliers
    on_limits = np.where(multipliers > 0, 0, np.minimum(model.slopes.excess, 0))
    model = model._replace(slopes=model.slopes._replace(excess=on_limits))
    position = model.position

    def flat_move(index: int, offset: float) -> np.ndarray | None:
        low, high = -position, 1 - position
        low[index] = high[index] = offset
        move = model.step(low, high).move
        is_kept = not unmet(on_limits, model.slopes.jacobian, move).any()
        return move if is_kept and model.gain(move, 0 * multipliers) > -loss else None

    moves = np.zeros((len(position), 2, len(position)))
    for index, side in np.ndindex(moves.shape[:2]):
        inside, outside = 0.0, side - position[index]
        trial = outside
        for _ in range(10):
            if (move := flat_move(index, trial)) is None:
                outside = trial
            else:
                inside, moves[index, side] = trial, move
            if inside == outside:
                break
            trial = (inside + outside) / 2
    return np.concatenate(moves)
