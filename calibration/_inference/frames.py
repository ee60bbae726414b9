"""Coordinates in which a posterior is roughly standard normal.

They spare the warm-up from finding scales that differ a thousandfold. Their Jacobian is constant,
so they change how fast the chains mix and never what they converge to.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy import linalg

from .modes import Objective, first_guess, make_objective, minimise
from .problem import Problem

_NUDGE = 1e-6
# A ridge is traced at these standard deviations to each side, and followed by polynomials.
_RIDGE_STEPS, _RIDGE_DEGREE = (1.0, 2.0, 3.0, 4.0), 4


class Frame(NamedTuple):
    """A linear map around the mode, and two shears that follow a ridge.

    `bend` and `tilt` are polynomials in the distance along the ridge. The first shifts the other
    parameters to its crest; the second moves the `follower` as far as they stray from there.
    """

    mode: Any
    scale: Any
    along: Any = None
    bend: Any = None
    tilt: Any = None
    follower: Any = None

    def position(self, whitened: Any) -> Any:
        straight = self.mode + self.scale @ whitened
        if self.along is None:
            return straight
        distance = self.along @ whitened
        bend, tilt = (
            sum(row * distance**power for power, row in enumerate(rows))
            for rows in (self.bend, self.tilt)
        )
        strayed = self.scale @ (whitened - distance * self.along)
        return straight + bend + self.follower * (tilt @ strayed)


def sampling_frame(problem: Problem, room: int | None = None) -> Frame:
    """From the posterior's mode, its curvature there, and its ridge if the model has one."""
    objective = make_objective(problem, room, with_priors=True)
    mode = minimise(objective, first_guess(problem))
    units = np.eye(len(mode))
    hessian = np.array([_curvature(objective, mode, unit) for unit in units])
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    scale = axes / np.sqrt(np.maximum(curvatures, 1.0))
    if problem.model.ridge is None:
        return Frame(mode, scale)
    leader, follower = map(list(problem.model.parameters).index, problem.model.ridge)
    along = scale[leader] / np.linalg.norm(scale[leader])
    crest = _crest(objective, mode, scale @ along, scale @ linalg.null_space(along[None]))
    distances, points = np.array(list(crest)), np.array(list(crest.values()))
    rows = np.array([_curvature(objective, point, units[follower]) for point in points])
    tilts = -rows / np.maximum(rows[:, [follower]], 1.0)
    # The polynomials matter most where the chains will be.
    heights = np.array([objective(point)[0] for point in points])
    weights = np.exp(-np.minimum(heights - heights.min(), 20) / 2)
    bend, tilt = (
        polynomial.polyfit(distances, values, _RIDGE_DEGREE, w=weights)
        for values in (points - mode - np.outer(distances, scale @ along), tilts - tilts[0])
    )
    bend[:, leader] = tilt[:, follower] = 0
    return Frame(mode, scale, along, bend, tilt, units[follower])


def _curvature(objective: Objective, point: np.ndarray, unit: np.ndarray) -> np.ndarray:
    ahead, behind = (objective(point + side * _NUDGE * unit)[1] for side in (1, -1))
    return (ahead - behind) / (2 * _NUDGE)


def _crest(
    objective: Objective, mode: np.ndarray, step: np.ndarray, across: np.ndarray
) -> dict[float, np.ndarray]:
    """The best position at each number of steps from the mode, the mode first."""

    def best_beside(start: np.ndarray) -> np.ndarray:
        def restricted(shift: np.ndarray) -> tuple[float, np.ndarray]:
            value, slope = objective(start + across @ shift)
            return value, slope @ across

        if not np.isfinite(objective(start)[0]):
            return start
        return start + across @ minimise(restricted, np.zeros(across.shape[1]))

    crest = {0.0: mode}
    for side in (-1, 1):
        for last, distance in itertools.pairwise(side * np.array((0.0, *_RIDGE_STEPS))):
            crest[distance] = best_beside(crest[last] + (distance - last) * step)
    return crest
