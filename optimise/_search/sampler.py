"""A problem's objective and limits on mini-batches of paths."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from jaxalm._core import NumericalError
from jaxalm._engine import Checkpoint, Design, Statistic, make_job, make_key, remembered

from .derivatives import gradients
from .problem import Problem, prefer_survival

SEARCH_STREAM = 1
_BATCH_PATH_STEPS = 240 * 1024
_BATCH_RANGE = (512, 16_384)
# A counted probability needs about this many events in a batch to show a direction.
_EVENTS = 40
_DIFFERENCE = 0.03


class Slopes(NamedTuple):
    """The objective, to be maximised, and each limit's excess, to be kept at most 0.

    Derivatives are with respect to positions. Leading axes, if any, run over points.
    """

    objective: np.ndarray
    gradient: np.ndarray
    excess: np.ndarray
    jacobian: np.ndarray

    def lagrangian(self, multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its value and gradient."""
        forces = np.einsum("...l,...lp->...p", multipliers, self.jacobian)
        return self.objective - np.sum(multipliers * self.excess, axis=-1), self.gradient - forces


class Sampler:
    """Runs `width` points a call, under vmap. One compilation serves the whole search."""

    def __init__(self, problem: Problem, width: int, checkpoint: Checkpoint | None) -> None:
        self.problem, self.width, self._checkpoint = problem, width, checkpoint
        settings = prefer_survival(problem.design, problem.settings)
        is_random = settings.paths > 1
        sampling = "antithetic" if is_random else "independent"
        self._method = dataclasses.replace(settings.method, sampling=sampling)
        self.paths = _batch_paths(problem) if is_random else 1
        self._batches_used = 0

    def fresh_batches(self, count: int) -> np.ndarray:
        """The numbers of batches that nothing has seen yet."""
        self._batches_used += count
        return np.arange(self._batches_used - count, self._batches_used)

    def run(self, positions: np.ndarray, batches: np.ndarray) -> np.ndarray:
        """Each position on its batch: (positions, statistics, 1 + parameters)."""
        filled = np.resize(np.arange(len(positions)), -(-len(positions) // self.width) * self.width)
        calls = [self._call(positions[x], batches[x]) for x in filled.reshape(-1, self.width)]
        table = np.concatenate(calls)[: len(positions)]
        if not np.isfinite(table).all():
            point, row, _ = np.argwhere(~np.isfinite(table))[0]
            values = self.problem.parameters_at(positions[point])
            at = ", ".join(f"{name} = {x:.4g}" for name, x in list(values.items())[:8])
            raise NumericalError(
                f"{self.problem.statistics[row].name} or its gradient is not finite at {at}. "
                "Narrow the bounds, or use float64."
            )
        return table

    def on_common_paths(self, positions: np.ndarray, batches: int) -> np.ndarray:
        """Every position on the same fresh batches: (batches, positions, statistics, 1 + ...)."""
        numbers = self.fresh_batches(batches if self.paths > 1 else 1)
        table = self.run(np.tile(positions, (len(numbers), 1)), np.repeat(numbers, len(positions)))
        return table.reshape(len(numbers), len(positions), *table.shape[1:])

    def slopes(self, table: np.ndarray) -> Slopes:
        """What `run` returned, in the terms of the search."""
        excess, jacobian = table[..., 1:, 0].copy(), table[..., 1:, 1:].copy()
        for row, limit in enumerate(self.problem.limits):
            excess[..., row], slope = limit.excess(excess[..., row])
            jacobian[..., row, :] *= slope[..., None]
        objective = self.problem.sense * table[..., 0, :]
        return Slopes(objective[..., 0], objective[..., 1:], excess, jacobian)

    def _call(self, positions: np.ndarray, batches: np.ndarray) -> np.ndarray:
        problem = self.problem
        if problem.objective_market is None:
            return self._measure(problem.design, problem.statistics, positions, batches)
        bad_cases = problem.design._replace(market=problem.objective_market)
        parts = ((bad_cases, problem.statistics[:1]), (problem.design, problem.statistics[1:]))
        tables = [self._measure(design, x, positions, batches) for design, x in parts if x]
        return np.concatenate(tables, axis=1)

    def _measure(
        self,
        design: Design,
        statistics: tuple[Statistic, ...],
        positions: np.ndarray,
        batches: np.ndarray,
    ) -> np.ndarray:
        problem, settings = self.problem, self.problem.settings
        span = problem.high - problem.low
        ends = None
        if design.jumps_with(problem.names):
            around = positions[:, None, :] + np.array([[-_DIFFERENCE], [_DIFFERENCE]])
            ends = problem.low + span * np.clip(around, 0, 1)
        arguments = (
            make_key(settings.seed, SEARCH_STREAM),
            settings.risk_aversion,
            problem.low + span * positions,
            (batches * self.paths % 2**32).astype(np.uint32),
            ends,
        )
        job = make_job(design, self._method, statistics, self.paths)
        inputs = (
            design,
            problem.names,
            self._method,
            statistics,
            settings.float64,
            self.paths,
            arguments,
        )
        table = remembered(
            self._checkpoint,
            inputs,
            lambda: np.array(gradients(design, problem.names, job, *arguments), float),
        )
        return table * np.append(1, span)


def _batch_paths(problem: Problem) -> int:
    paths = _BATCH_PATH_STEPS / problem.settings.method.clock.steps
    for limit in problem.limits:
        if limit.statistic.summary == "below":
            paths = max(paths, _EVENTS / max(min(limit.bound, 1 - limit.bound), 1e-6))
    for statistic in problem.statistics:
        if statistic.summary in ("q", "es"):
            paths = max(paths, _EVENTS / min(statistic.level, 1 - statistic.level))
    return 2 ** round(math.log2(np.clip(paths, *_BATCH_RANGE)))
