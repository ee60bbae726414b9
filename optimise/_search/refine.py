"""From near an optimum onto it: a local quadratic model on larger samples.

The same model says whether the search has converged, and what each limit costs.
"""

from typing import NamedTuple

import numpy as np

from .probing import PROBE, Probe, probe, switch_if_jumping
from .sampler import Sampler
from .slopes import Slopes
from .steps import Step, best_step, trust_box, unmet

_CURVATURE_BATCHES = 2
# Differences of differences are far noisier than differences of automatic slopes.
_ROUGH_CURVATURE_BATCHES = 8
_RADIUS = 0.1
_FOLLOWING_BATCHES, _FOLLOWING_STEPS, _ARRIVED = 64, 10, 0.01
_FIRST_WIDE_BATCHES = 8
_BATCHES = (24, 32, 32, 64, 64, 128, 128, 256)


class LocalModel(NamedTuple):
    """The problem around `position`; `curvature` is minus the Lagrangian's Hessian."""

    position: np.ndarray
    slopes: Slopes
    curvature: np.ndarray
    leader: int

    def step(self, low: np.ndarray, high: np.ndarray) -> Step:
        _, gradient, excess, jacobian = self.slopes
        return best_step(gradient, self.curvature, excess, jacobian, low, high)

    def gain(self, move: np.ndarray, multipliers: np.ndarray) -> float:
        return float(
            self.slopes.lagrangian(multipliers)[1] @ move - move @ self.curvature @ move / 2
        )


class Refinement(NamedTuple):
    """The last local model, the rows' prices, and each batch's statistics at its position.

    The status is that of a search, or "again" if the sampler has just changed its method.
    """

    model: LocalModel
    multipliers: np.ndarray
    table: np.ndarray
    status: str


def refine(
    sampler: Sampler, position: np.ndarray, tolerance: float, zoom: float, *, must_converge: bool
) -> Refinement:
    """Take Newton steps until the next would gain less than half the tolerance.

    A `zoom` below 1 shortens all steps and differences, for a narrow peak.
    """
    radius, curvature, last_move, stuck = zoom * _RADIUS, None, np.zeros_like(position), 0
    for batches in (_FIRST_WIDE_BATCHES,) * sampler.problem.is_wide + _BATCHES:
        table = sampler.on_common_paths(position[None], batches)
        reading = sampler.read(table.mean(axis=0))
        leader = int(reading.leaders(position[None])[0])
        slopes, has_changed = reading.led_by(leader).at(0), sampler.tilt_if_uneven()
        if curvature is None:
            count = _ROUGH_CURVATURE_BATCHES if sampler.takes_differences else _CURVATURE_BATCHES
            around = probe(sampler, position, zoom * PROBE, count)
            curvature = _curvature(sampler, around, leader, slopes.prices(position), tolerance)
            has_changed |= switch_if_jumping(sampler, around)
        model = LocalModel(position, slopes, curvature, leader)
        move, multipliers = model.step(*trust_box(position, radius))
        if has_changed:
            return Refinement(model, multipliers, table[:, 0], "again")
        is_small = not must_converge or abs(model.gain(move, multipliers)) < tolerance / 2
        whole_range = model.step(-position, 1 - position).move
        if unmet(slopes.excess, slopes.jacobian, whole_range).any():
            stuck += 1
            if stuck == 3:
                break
        elif is_small and not unmet(slopes.excess, slopes.jacobian, move).any():
            return Refinement(model, multipliers, table[:, 0], "ok")
        # A step that turns back has overshot.
        radius = radius / 2 if move @ last_move < 0 else radius
        last_move = move * min(1, radius / max(np.abs(move).max(), 1e-12))
        position = np.clip(position + last_move, 0, 1)
    status = "infeasible" if stuck == 3 else "not_converged"
    return Refinement(model, multipliers, table[:, 0], status)


def follow_limits(
    sampler: Sampler, refinement: Refinement, start: np.ndarray, excess: np.ndarray
) -> np.ndarray:
    """The optimum once the limits have moved, so that `start` is beyond them by `excess`.

    Where a limit is nearly flat, a small margin moves the optimum far, and the slopes at `start`
    do not say where to. So Newton steps go on, on paths that stay the same.
    """
    model, position, offset = refinement.model, start, None
    batches = sampler.fresh_batches(int(min(_FOLLOWING_BATCHES, sampler.distinct_batches)))
    radius, last_move = _RADIUS, np.zeros_like(start)
    for _ in range(_FOLLOWING_STEPS):
        table = sampler.run(np.tile(position, (len(batches), 1)), batches)
        slopes = sampler.read(table.mean(axis=0)).led_by(model.leader)
        if offset is None:
            offset = np.pad(
                excess - slopes.excess[: len(excess)], (0, len(slopes.excess) - len(excess))
            )
        model = model._replace(slopes=slopes._replace(excess=slopes.excess + offset))
        # Within a trust region the limits could be out of reach, and the step would seek a corner.
        move = model.step(-position, 1 - position).move
        radius = radius / 2 if move @ last_move < 0 else radius
        last_move = move * min(1, radius / max(np.abs(move).max(), 1e-12))
        position = np.clip(position + last_move, 0, 1)
        if np.abs(last_move).max() < _ARRIVED:
            break
    return position


def _curvature(
    sampler: Sampler, around: Probe, leader: int, prices: np.ndarray, tolerance: float
) -> np.ndarray:
    """From differences of gradients on common paths, and never flatter than the tolerance."""
    above, below = sampler.read(around.table.mean(axis=0)).led_by(leader).lagrangian(prices)[1]
    moves = around.moves
    if sampler.problem.is_wide:
        # Over random signs the cross terms cancel (Hutchinson 1990), but only roughly.
        diagonal = np.abs(np.mean((above - below) / moves, axis=0))
        return np.diag(np.maximum(diagonal, max(np.median(diagonal) / 2, tolerance)))
    hessian = (above - below) / np.diag(moves)[:, None]
    values, vectors = np.linalg.eigh(-(hessian + hessian.T) / 2)
    return vectors @ np.diag(np.maximum(values, tolerance)) @ vectors.T
