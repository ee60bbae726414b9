"""A problem's statistics and their slopes on mini-batches of paths, in every market."""

import dataclasses
import math
from typing import Any

import equinox as eqx
import jax
import numpy as np

from jaxalm import AbstractMarket
from jaxalm._core import NumericalError
from jaxalm._engine import (
    Checkpoint,
    Design,
    Statistic,
    fingerprint,
    make_job,
    make_key,
    remembered,
)

from .._slopes import gradients
from .problem import Case, Problem
from .slopes import Reading, read_table

SEARCH_STREAM = 1
DIFFERENCE = 0.03
_BATCH_PATH_STEPS = 240 * 512
_BATCH_RANGE = (512, 8192)
# A counted probability needs about this many events in a batch to show a direction.
_EVENTS = 40
_MOST_PATHS = 16_384
# Points run side by side as far as memory allows; more than these would gain no speed.
_MOST_WIDTH = 4
_CALL_PATH_STEPS = 2**24
_EVEN_ENOUGH = 0.3
_SMOOTHED = ("q", "below")
_MOST_SOBOL_DIMENSIONS = 2000


class Sampler:
    """Runs `width` points a call, under vmap. One compilation a market serves the whole search.

    Attributes:
        has_jumps: Whether paths jump as the parameters move, which automatic slopes miss.
        tilts: Whether certainty equivalents are importance-sampled, at twice the cost.
    """

    def __init__(self, problem: Problem, starts: int, checkpoint: Checkpoint | None) -> None:
        self.problem, self._checkpoint = problem, checkpoint
        self.paths = [_batch_paths(problem, case) for case in problem.cases]
        room = _CALL_PATH_STEPS // (max(self.paths) * problem.settings.method.clock.steps)
        self.width = int(np.clip(room, 1, min(starts, _MOST_WIDTH)))
        designs = (Design(case.market, problem.strategy) for case in problem.cases)
        self.has_jumps = any(design.jumps_with(problem.space.names) for design in designs)
        self.tilts = problem.is_wide
        self._batches_used, self._evenness = 0, dict[int, list[float]]()
        self._placed: dict[int, tuple[AbstractMarket, Design, str]] = {}

    @property
    def takes_differences(self) -> bool:
        """Automatic slopes of quantiles and counts are smoothed, and can have the wrong sign."""
        statistics = (x for case in self.problem.cases for x in case.statistics)
        is_smoothed = any(statistic.summary in _SMOOTHED for statistic in statistics)
        return self.has_jumps or (is_smoothed and not self.problem.is_wide)

    def fresh_batches(self, count: int) -> np.ndarray:
        """The numbers of batches that nothing has seen yet, as far as the markets have such."""
        self._batches_used += count
        return np.arange(self._batches_used - count, self._batches_used)

    @property
    def distinct_batches(self) -> float:
        """After so many, the batches of a history or a scenario set repeat."""
        return max(map(_distinct_batches, self.problem.cases, self.paths))

    def run(self, positions: np.ndarray, batches: np.ndarray) -> np.ndarray:
        """Each position on its batch: (positions, markets, statistics, 1 + coordinates)."""
        self._evenness = {}
        filled = np.resize(np.arange(len(positions)), -(-len(positions) // self.width) * self.width)
        calls = [self._call(positions[x], batches[x]) for x in filled.reshape(-1, self.width)]
        table = np.concatenate(calls)[: len(positions)]
        if not np.isfinite(table).all():
            point, market, row, _ = np.argwhere(~np.isfinite(table))[0]
            case, values = self.problem.cases[market], self.problem.space.parameters_at
            shown = list(values(positions[point]).items())[:8]
            with self.problem.naming(case):
                raise NumericalError(
                    f"{case.statistics[row].name} or its gradient is not finite at "
                    f"{', '.join(f'{name} = {x:.4g}' for name, x in shown)}. Narrow the bounds, "
                    "or use float64."
                )
        return table

    def on_common_paths(self, positions: np.ndarray, batches: int) -> np.ndarray:
        """Every position on the same fresh batches: (batches, positions, markets, ...)."""
        numbers = self.fresh_batches(int(min(batches, self.distinct_batches)))
        table = self.run(np.tile(positions, (len(numbers), 1)), np.repeat(numbers, len(positions)))
        return table.reshape(len(numbers), len(positions), *table.shape[1:])

    def tilt_if_uneven(self) -> bool:
        """Start to tilt if few paths carried a statistic of the last run, and say whether so.

        Plain paths flatter a risky design. So an optimum at which they suffice is the true one.
        """
        is_uneven = any(np.mean(each) < _EVEN_ENOUGH for each in self._evenness.values())
        self.tilts |= is_uneven
        return is_uneven

    def read(self, table: np.ndarray) -> Reading:
        """What `run` returned, in the terms of the search."""
        return read_table(self.problem, table, DIFFERENCE * self.takes_differences)

    def _call(self, positions: np.ndarray, batches: np.ndarray) -> np.ndarray:
        count = len(self.problem.objective.names)

        def in_market(index: int) -> np.ndarray:
            case, paths = self.problem.cases[index], self.paths[index]
            parts = [(case.market, case.statistics)]
            if case.bad_draws is not None:
                parts = [(case.bad_draws, case.statistics[:count])]
                parts += [(case.market, case.statistics[count:])] * bool(self.problem.limits)
            firsts = batches % min(_distinct_batches(case, paths), 2**32 // paths) * paths
            found = [self._measure(case, paths, *x, positions, firsts) for x in parts]
            return np.concatenate(found, axis=1)

        return np.stack(self.problem.in_each_market(in_market), axis=1)

    def _measure(
        self,
        case: Case,
        paths: int,
        market: AbstractMarket,
        statistics: tuple[Statistic, ...],
        positions: np.ndarray,
        firsts: np.ndarray,
    ) -> np.ndarray:
        settings, space, ends = case.settings, self.problem.space, None
        if self.takes_differences:
            ends = np.clip(positions[:, None, :] + np.array([[-DIFFERENCE], [DIFFERENCE]]), 0, 1)
        key = make_key(settings.seed, SEARCH_STREAM)
        arguments = (key, settings.risk_aversion, positions, firsts.astype(np.uint32), ends)
        design, digest = self._place(market)
        method = dataclasses.replace(settings.method, sampling=_soonest_sampling(case))
        may_tilt = market.factors > 0 and any(x.is_equivalent for x in statistics)
        watches = may_tilt and not self.tilts
        # Evenness comes with a standard error, which takes two replicates.
        unit = paths // (1 + watches) if method.sampling == "sobol" else 0
        job = dataclasses.replace(
            make_job(design, method, statistics, paths, unit), tilted=not watches
        )
        table = remembered(
            self._checkpoint,
            (digest, space, method, statistics, settings.float64, paths, watches, arguments),
            lambda: np.array(gradients(design, space, job, *arguments, watches), float),
        )
        if watches:
            self._evenness.setdefault(id(market), []).extend(table[:, -1, 0])
        return table[:, : len(statistics)]

    def _place(self, market: AbstractMarket) -> tuple[Design, str]:
        """A scenario set is large, so it is hashed and copied to the device only once."""
        if id(market) not in self._placed:
            design = Design(market, self.problem.strategy)
            digest = "" if self._checkpoint is None else fingerprint(design)
            if market._stored_paths:
                arrays, rest = eqx.partition(design, eqx.is_array)
                design = eqx.combine(jax.device_put(arrays), rest)
            self._placed[id(market)] = (market, design, digest)
        return self._placed[id(market)][1:]


def _soonest_sampling(case: Case) -> str:
    """Sobol points cost half as much again, and pay where returns rise with their shocks."""
    if case.is_set or case.settings.paths == 1:
        return case.settings.method.sampling
    dimensions = case.market.factors * case.settings.method.clock.steps
    return "antithetic" if case.is_resampled or dimensions > _MOST_SOBOL_DIMENSIONS else "sobol"


def rough_statistics(problem: Problem) -> np.ndarray:
    """As (markets, statistics): which count paths, and have only the slope of a smoothed count."""
    return np.array(
        [
            [
                x.summary in _SMOOTHED or (x.measure == "ruin" and case.is_resampled)
                for x in case.statistics
            ]
            for case in problem.cases
        ]
    )


def _distinct_batches(case: Case, paths: int) -> Any:
    is_finite = case.is_set or case.settings.paths == 1
    return case.settings.paths // paths if is_finite else math.inf


def _batch_paths(problem: Problem, case: Case) -> int:
    # Many parameters gain more from further steps than from larger batches.
    path_steps = _BATCH_PATH_STEPS / (4 if problem.is_wide else 1)
    paths = np.clip(path_steps / case.settings.method.clock.steps, *_BATCH_RANGE)
    for limit, statistic in zip(problem.limits[::-1], case.statistics[::-1], strict=False):
        if statistic.summary == "below":
            paths = max(paths, _EVENTS / max(min(limit.bound, 1 - limit.bound), 1e-6))
    for statistic in case.statistics:
        if statistic.summary in ("q", "es"):
            paths = max(paths, _EVENTS / min(statistic.level, 1 - statistic.level))
    size, stored = 2 ** round(math.log2(min(paths, _MOST_PATHS))), case.settings.paths
    if not case.is_set and stored > 1:
        return size
    return stored // max(round(stored / size), 1)
