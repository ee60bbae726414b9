"""Both sides of a point on common paths: for its curvature, and to check automatic slopes.

An automatic slope misses the jump that a path makes at a threshold. A difference does not.
"""

from typing import NamedTuple

import numpy as np

from jaxalm._core import InputError

from .._slopes import slopes_disagree
from .sampler import Sampler, rough_statistics

PROBE = 0.04
_WIDE_DIRECTIONS = 2
_CLOSER, _CONFIRMING_BATCHES = 6, (4, 24)
_ROUNDING = 1e-5
_MOST_DIFFERENCES = 64


class Probe(NamedTuple):
    """`points` are (2, directions, coordinates), and `table` is (batches, 2, directions, ...)."""

    points: np.ndarray
    table: np.ndarray

    @property
    def moves(self) -> np.ndarray:
        return self.points[0] - self.points[1]


def probe(sampler: Sampler, position: np.ndarray, reach: float, batches: int) -> Probe:
    """Along each coordinate, or in a wide problem along a few directions that move them all."""
    directions = np.eye(len(position))
    if sampler.problem.is_wide:
        generator = np.random.default_rng(sampler.problem.settings.seed)
        directions = generator.choice([-1.0, 1.0], (_WIDE_DIRECTIONS, len(position)))
    points = np.clip(position + reach * np.stack([directions, -directions]), 0, 1)
    return _run(sampler, points, batches)


def switch_if_jumping(sampler: Sampler, around: Probe) -> bool:
    """Go over to differences if the automatic slopes fail there, and say whether they did."""
    if sampler.takes_differences:
        return False
    # A smooth rule passes path by path, so only the suspects need a sample large enough to judge.
    # They are probed more closely, where a steep but smooth rise passes too.
    centres = around.points.mean(axis=0)
    points = centres + (around.points - centres) / _CLOSER
    for batches in _CONFIRMING_BATCHES:
        suspects = _disagreeing(sampler, around.moves, around.table.mean(axis=0, keepdims=True))
        if not suspects.any():
            return False
        points = points[:, suspects]
        around = _run(sampler, points, batches)
    if not _disagreeing(sampler, around.moves, around.table).any():
        return False
    if (size := sampler.problem.space.size) > _MOST_DIFFERENCES:
        raise InputError(
            f"The paths jump as the parameters move, which automatic slopes miss, and {size} "
            f"parameters are too many for differences. Vary at most {_MOST_DIFFERENCES}, or "
            "replace the rule's thresholds by steep ramps."
        )
    sampler.has_jumps = True
    return True


def _run(sampler: Sampler, points: np.ndarray, batches: int) -> Probe:
    table = sampler.on_common_paths(np.concatenate(points), batches)
    return Probe(points, table.reshape(len(table), *points.shape[:2], *table.shape[2:]))


def _disagreeing(sampler: Sampler, moves: np.ndarray, table: np.ndarray) -> np.ndarray:
    """For each direction, whether the slopes at its ends fail to explain some statistic's rise."""
    values, rises = table[..., 0], np.einsum("bedmsp,dp->bedms", table[..., 1:], moves)
    # The true rise lies between those that the two ends predict.
    allowance = np.abs(np.diff(rises.mean(axis=0), axis=0)[0]) / 2
    allowance += _ROUNDING * np.abs(values).max(axis=(0, 1))
    is_off = slopes_disagree(rises.mean(axis=1), values[:, 0] - values[:, 1], allowance)
    tells = ~rough_statistics(sampler.problem)
    # Ruin can rise like a wall without any jump, and a true jump shows in the others as well.
    others = tells & [
        [x.measure != "ruin" for x in case.statistics] for case in sampler.problem.cases
    ]
    return (is_off & (others if others.any() else tells)).any(axis=(1, 2))
