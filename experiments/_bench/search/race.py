"""Derivative-free methods against the clock, on the same engine and on fixed paths."""

import contextlib
import dataclasses
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize

# Judging every new best design would take far longer than the race.
_BETWEEN_JUDGEMENTS = 1.1
_RESTARTS = 20


class _Finished(Exception):
    """Ends a method from within its objective."""


@dataclasses.dataclass
class Race:
    """One rival's run in a unit cube. Its best designs are judged with the clock stopped.

    Attributes:
        simulate: At a position, the objective and then each limit's excess, in units that matter.
        judge: The objective on other paths, or `None` if a limit breaks there.
        goal: The run ends when the judge gives this much, or after `patience` seconds.
    """

    simulate: Callable[[np.ndarray], np.ndarray]
    judge: Callable[[np.ndarray], float | None]
    start: np.ndarray
    goal: float
    patience: float

    def run(self, method: Callable[["Race"], object]) -> dict[str, Any]:
        self.has_limits = len(self.simulate(self.start)) > 1
        self._seen: dict[bytes, np.ndarray] = {}
        self._leader, self._judged_at = -np.inf, 0.0
        self._waiting: np.ndarray | None = None
        self._best: float | None = None
        self._started = time.perf_counter()
        with contextlib.suppress(_Finished):
            method(self)
        seconds = self._seconds
        self._judge()
        return {
            "seconds": seconds,
            "best": self._best,
            "reached": self._has_reached,
            "simulations": len(self._seen),
        }

    def loss(self, position: np.ndarray) -> float:
        return -float(self._at(position)[0])

    @property
    def limits(self) -> Any:
        if not self.has_limits:
            return ()
        return scipy.optimize.NonlinearConstraint(lambda x: self._at(x)[1:], -np.inf, 0)

    @property
    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def _has_reached(self) -> bool:
        return self._best is not None and self._best >= self.goal

    def _at(self, position: np.ndarray) -> np.ndarray:
        position = np.clip(position, 0, 1)
        if (key := position.tobytes()) not in self._seen:
            self._seen[key] = row = self.simulate(position)
            if row[0] > self._leader and np.all(row[1:] < 1e-3):
                self._leader, self._waiting = row[0], position
            if self._seconds > _BETWEEN_JUDGEMENTS * self._judged_at:
                self._judge()
            if self._has_reached or self._seconds > self.patience:
                raise _Finished
        return self._seen[key]

    def _judge(self) -> None:
        if self._waiting is None:
            return
        self._judged_at = self._seconds
        value, self._waiting = self.judge(self._waiting), None
        self._started = time.perf_counter() - self._judged_at
        if value is not None and (self._best is None or value > self._best):
            self._best = value


def evolution(race: Race) -> object:
    bounds = [(0, 1)] * len(race.start)
    return scipy.optimize.differential_evolution(
        race.loss, bounds, constraints=race.limits, x0=race.start, tol=0, polish=False, seed=0
    )


def cobyla(race: Race) -> object:
    """It can stop short of the goal, so it starts again from where it did."""
    position = race.start
    for radius in np.geomspace(0.1, 0.02, _RESTARTS):
        position = scipy.optimize.minimize(
            race.loss,
            np.clip(position, 0, 1),
            method="COBYLA",
            bounds=[(0, 1)] * len(position),
            constraints=race.limits,
            options={"rhobeg": radius, "tol": 1e-4, "maxiter": 100_000},
        ).x
    return position


def cma_es(race: Race) -> object:
    """For a problem without limits."""
    import cma

    options = {"bounds": [0, 1], "seed": 1, "verbose": -9, "verb_log": 0}
    return cma.CMAEvolutionStrategy(race.start, 0.2, options).optimize(race.loss)
