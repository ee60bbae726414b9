"""Quasi-Newton steps from all starts at once, on one batch of paths that stays the same.

On fixed paths a smooth problem is free of noise, so a dozen steps do what takes Adam forty. The
optimum of that batch is close to the true one, and refinement on fresh paths goes the rest.
"""

import numpy as np

from jaxalm._engine import Progress

from .ascent import Ascent, Pace
from .sampler import Sampler
from .slopes import Reading, Slopes
from .starts import usual_tolerance
from .steps import best_step, trust_box

# The trust region's radius, in first steps: at most, and where a start has arrived.
_WIDEST, _NARROWEST = 2.0, 0.02
_GROWTH = 1.6
_NEGLIGIBLE = 0.2
_LEAST_CONDITION = 1e-4


def approach(
    sampler: Sampler, starts: np.ndarray, pace: Pace, tolerance: float | None, progress: Progress
) -> Ascent:
    """Climb from `starts` until each has arrived, or for `pace.steps`."""
    climbers = [_Climber(start, pace.rate, tolerance) for start in starts]
    batch = sampler.fresh_batches(1)
    visited: list[np.ndarray] = []
    values: list[np.ndarray] = []
    for step in range(pace.steps):
        moving = [index for index, each in enumerate(climbers) if not each.has_arrived]
        if not moving:
            break
        trials = np.array([climbers[index].trial for index in moving])
        table = sampler.run(trials, np.repeat(batch, len(trials)))
        visited.append(visited[-1].copy() if step else trials)
        values.append(values[-1].copy() if step else table[..., 0])
        visited[-1][moving], values[-1][moving] = trials, table[..., 0]
        for index, row in zip(moving, table, strict=True):
            climbers[index].observe(sampler.read(row[None]))
        progress(max((step + 1) / pace.steps, 1 - 0.9**step))
    ends = np.array([each.position for each in climbers])
    return Ascent(ends, np.array(visited), np.array(values))


class _Climber:
    """Sequential quadratic programming within a trust region, from one start."""

    def __init__(self, start: np.ndarray, rate: float, tolerance: float | None) -> None:
        self.position = self.trial = start
        self.has_arrived = False
        self._rate = self._radius = rate
        self._tolerance, self._idle_steps = tolerance, 0
        self._last_move = np.zeros_like(start)
        self._reading: Reading | None = None

    def observe(self, reading: Reading) -> None:
        """Take in the statistics at `trial`, and choose the next."""
        leader = int(reading.leaders(self.trial[None], self._radius)[0])
        there = reading.led_by(leader).at(0)
        if self._reading is None:
            steepness = max(np.abs(there.gradient).max(), 1e-12)
            self._curvature = np.eye(len(self.trial)) * steepness / (4 * self._rate)
        else:
            here, move = self._reading.led_by(leader).at(0), self.trial - self.position
            if _has_fallen(here, there, move):
                self._radius = np.abs(move).max() / 2
                return self._choose()
            self._learn(here, there, move)
        self.position, self._reading, self._slopes = self.trial, reading, there
        return self._choose()

    def _learn(self, here: Slopes, there: Slopes, move: np.ndarray) -> None:
        prices, length = there.prices(self.trial), np.abs(move).max()
        (before, slope_before), (after, slope_after) = (x.lagrangian(prices) for x in (here, there))
        is_worse = after < before - self._worth(there) and np.all(here.excess <= 0)
        if is_worse or move @ self._last_move < -0.5 * _norm(move) * _norm(self._last_move):
            self._radius = length / 2
        elif length > 0.9 * self._radius:
            self._radius = min(_GROWTH * self._radius, _WIDEST * self._rate)
        self._curvature = _updated(self._curvature, move, slope_before - slope_after)
        self._last_move = move

    def _choose(self) -> None:
        _, gradient, excess, jacobian = slopes = self._slopes
        box = trust_box(self.position, self._radius)
        move = best_step(gradient, self._curvature, excess, jacobian, *box).move
        change = abs(gradient @ move) / self._worth(slopes)
        is_idle = change < _NEGLIGIBLE and np.abs(move).max() < self._rate / 4
        self._idle_steps = (self._idle_steps + 1) * is_idle
        is_stuck = self._radius < _NARROWEST * self._rate or not move.any()
        self.has_arrived = self._idle_steps > 1 or is_stuck
        self.trial = np.clip(self.position + move, 0, 1)

    def _worth(self, slopes: Slopes) -> float:
        return self._tolerance or usual_tolerance(slopes)


def _has_fallen(here: Slopes, there: Slopes, move: np.ndarray) -> bool:
    """Whether the move went so far beyond a limit that a step half as long cannot return."""
    is_far = there.excess > np.abs(there.jacobian).sum(axis=-1) * np.abs(move).max() / 2
    return bool(np.any(is_far & (there.excess > here.excess) & (here.excess <= 0)))


def _updated(curvature: np.ndarray, move: np.ndarray, change: np.ndarray) -> np.ndarray:
    """BFGS, damped so that the matrix stays positive (Powell 1978)."""
    expected = curvature @ move
    modelled, found = move @ expected, move @ change
    if modelled <= 0:
        return curvature
    if found < 0.2 * modelled:
        share = 0.8 * modelled / (modelled - found)
        change = share * change + (1 - share) * expected
    matrix = curvature - np.outer(expected, expected) / modelled
    values, vectors = np.linalg.eigh(matrix + np.outer(change, change) / (move @ change))
    return vectors * np.maximum(values, _LEAST_CONDITION * values.max()) @ vectors.T


def _norm(vector: np.ndarray) -> float:
    return float(np.linalg.norm(vector))
