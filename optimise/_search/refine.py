"""From near an optimum onto it: a local quadratic model on larger samples.

The same model says whether the search has converged, what each limit costs, and how far each
parameter can move before the objective suffers.
"""

from typing import NamedTuple

import numpy as np

from .sampler import Sampler, Slopes
from .steps import Step, balance, best_step, trust_box, unmet

_CURVATURE_REACH = 0.04
_CURVATURE_BATCHES = 2
MAX_CURVED_PARAMETERS = 12
_RADIUS = 0.1
_BATCHES = (16, 16, 16, 32, 32, 64, 64, 128)


class LocalModel(NamedTuple):
    """The problem around `position`; `curvature` is minus the Lagrangian's Hessian."""

    position: np.ndarray
    slopes: Slopes
    curvature: np.ndarray

    def step(self, low: np.ndarray, high: np.ndarray) -> Step:
        _, gradient, excess, jacobian = self.slopes
        return best_step(gradient, self.curvature, excess, jacobian, low, high)

    def gain(self, move: np.ndarray, multipliers: np.ndarray) -> float:
        return float(
            self.slopes.lagrangian(multipliers)[1] @ move - move @ self.curvature @ move / 2
        )


class Refinement(NamedTuple):
    """The last local model, the limits' prices and the statistics' values there."""

    model: LocalModel
    multipliers: np.ndarray
    values: np.ndarray
    status: str


def refine(
    sampler: Sampler, position: np.ndarray, tolerance: float, zoom: float, *, must_converge: bool
) -> Refinement:
    """Take Newton steps until the next would gain less than half the tolerance.

    A `zoom` below 1 shortens all steps and differences, for a narrow peak.
    """
    radius, curvature, last_move, stuck = zoom * _RADIUS, None, np.zeros_like(position), 0
    for batches in _BATCHES:
        table = sampler.on_common_paths(position[None], batches).mean(axis=0)[0]
        slopes = sampler.slopes(table)
        if curvature is None:
            curvature = _curvature(sampler, position, slopes, tolerance, zoom)
        model = LocalModel(position, slopes, curvature)
        move, multipliers = model.step(*trust_box(position, radius))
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


def multipliers_at(position: np.ndarray, slopes: Slopes) -> np.ndarray:
    """The prices of the limits that are within reach."""
    near = slopes.excess + _CURVATURE_REACH * np.linalg.norm(slopes.jacobian, axis=-1) > 0
    return balance(slopes.gradient, slopes.jacobian, near, position)[0]


def _curvature(
    sampler: Sampler, position: np.ndarray, slopes: Slopes, tolerance: float, zoom: float
) -> np.ndarray:
    """From differences of gradients on common paths, and never flatter than the tolerance."""
    size = len(position)
    if size > MAX_CURVED_PARAMETERS:
        return np.eye(size) * np.linalg.norm(slopes.gradient) / _RADIUS + tolerance * np.eye(size)
    offsets = zoom * _CURVATURE_REACH * np.eye(size)
    points = np.clip(position + np.vstack([offsets, -offsets]), 0, 1)
    around = sampler.slopes(sampler.on_common_paths(points, _CURVATURE_BATCHES).mean(axis=0))
    above, below = np.split(around.lagrangian(multipliers_at(position, slopes))[1], 2)
    hessian = (above - below) / np.diag(points[:size] - points[size:])[:, None]
    values, vectors = np.linalg.eigh(-(hessian + hessian.T) / 2)
    return vectors @ np.diag(np.maximum(values, tolerance)) @ vectors.T


def flat_ranges(refinement: Refinement, position: np.ndarray, tolerance: float) -> np.ndarray:
    """For each parameter, the positions (low, high) that lose less than the tolerance.

    The other parameters adapt and the limits hold, all within the local model.
    """
    model, multipliers = refinement.model, refinement.multipliers
    on_limits = np.where(multipliers > 0, 0, np.minimum(model.slopes.excess, 0))
    model = model._replace(slopes=model.slopes._replace(excess=on_limits))

    def is_flat(index: int, offset: float) -> bool:
        low, high = -position, 1 - position
        low[index] = high[index] = offset
        move = model.step(low, high).move
        is_kept = not unmet(on_limits, model.slopes.jacobian, move).any()
        return is_kept and model.gain(move, 0 * multipliers) > -tolerance

    ranges = np.empty((len(position), 2))
    for index, side in np.ndindex(ranges.shape):
        inside, outside = 0.0, side - position[index]
        if is_flat(index, outside):
            inside = outside
        for _ in range(10):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if is_flat(index, middle) else (inside, middle)
        ranges[index, side] = position[index] + inside
    return ranges
