"""The search beside SciPy's derivative-free methods, on the same engine."""

import contextlib
import functools
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import scipy.optimize

import jaxalm
from jaxalm import optimise

from .saving import PARAMETERS
from .timing import Comparison, scaled, stopwatch

# The best values that long derivative-free searches have found.
_OPTIMA = {"mean_return": 0.0477, "certainty_equivalent_return": 0.0401}
_NEAR = 0.0002
_BOUNDS = dict(zip(PARAMETERS, [(0, 1.5), (0, 1.5), (0, 1), (0.01, 0.5)], strict=True))
_LIMITS = {
    "ruin_probability": ("max", 0.005),
    "path_volatility": ("max", 0.0104),
    "final_log_reserve": ("min", 0.15),
}
_MARKET, _START = jaxalm.BlackScholes(), jaxalm.Collective()
_RIVAL_PATHS, _FRESH_PATHS = 32_768, 500_000
# A rival keeps this many standard errors inside each limit, or it would break it on fresh paths.
_MARGIN = 2
_PATIENCE_SECONDS = 120


def search(share: float) -> Comparison:
    found = Comparison(
        "The search",
        f"Seconds until a design is within {_NEAR} of the best known value and keeps its three "
        "limits on fresh paths. jaxalm's time is that of a whole search with its own validation. "
        f"SciPy's methods see {scaled(_RIVAL_PATHS, share):,} fixed paths with the survival "
        "estimator. They are spared compilation and validation, and are stopped from outside at "
        f"their first good design, or after {_PATIENCE_SECONDS * share:g} seconds.",
    )
    for objective in _OPTIMA:
        goal = "return" if objective == "mean_return" else "utility"
        ours = functools.partial(_ours, objective, share)
        jax.clear_caches()
        for name in ("jaxalm, compiling", "jaxalm"):
            seconds, optimum = stopwatch(ours)
            best = float(optimum.value.value) if optimum.status == "ok" else None
            reached = best is not None and best >= _OPTIMA[objective] - _NEAR
            found.rows[f"{goal}: {name}"] = {"seconds": seconds, "best": best, "reached": reached}
        for name, method in {"evolution": _evolution, "COBYLA": _cobyla}.items():
            found.rows[f"{goal}: {name}"] = _Race(objective, share).run(method)
            if found.rows[f"{goal}: {name}"]["reached"]:
                found.compare(f"{goal}: {name}", f"{goal}: jaxalm")
    return found


def _ours(objective: str, share: float) -> optimise.Optimum:
    return optimise.search(
        _MARKET,
        _START,
        maximise=objective,
        vary=_BOUNDS,
        subject_to={name: {side: bound} for name, (side, bound) in _LIMITS.items()},
        paths=scaled(_FRESH_PATHS, share),
    )


class _Finished(Exception):
    """Ends a SciPy method from within its objective."""


class _Race:
    """One rival's run. Each new best design is judged on fresh paths, with the clock stopped."""

    def __init__(self, objective: str, share: float) -> None:
        self.objective, self.share = objective, share
        self.seen: dict[bytes, np.ndarray] = {}
        self.leader, self.best, self.reached = -np.inf, None, False
        self._simulate(self.start, _RIVAL_PATHS, seed=1)
        self.started = time.perf_counter()

    @property
    def start(self) -> np.ndarray:
        low, high = np.array([*_BOUNDS.values()]).T
        return (np.array([getattr(_START, name) for name in PARAMETERS]) - low) / (high - low)

    def run(self, method: Callable[[Any, Any, np.ndarray], object]) -> dict[str, Any]:
        limits = scipy.optimize.NonlinearConstraint(lambda x: self._at(x)[1:], -np.inf, 0)
        with contextlib.suppress(_Finished):
            method(lambda x: -self._at(x)[0] / _NEAR, limits, self.start)
        seconds = time.perf_counter() - self.started
        return {
            "seconds": seconds,
            "best": self.best,
            "reached": self.reached,
            "simulations": len(self.seen),
        }

    def _at(self, position: np.ndarray) -> np.ndarray:
        """The objective, then each limit's excess."""
        if (key := position.tobytes()) not in self.seen:
            result = self._simulate(position, _RIVAL_PATHS, seed=1)
            self.seen[key] = row = self._row(result, _MARGIN)
            if row[0] > self.leader and np.all(row[1:] < 1e-3):
                self.leader = row[0]
                self._judge(position)
            if self.reached or time.perf_counter() - self.started > _PATIENCE_SECONDS * self.share:
                raise _Finished
        return self.seen[key]

    def _judge(self, position: np.ndarray) -> None:
        if self.leader < _OPTIMA[self.objective] - 3 * _NEAR:
            return
        seconds, result = stopwatch(lambda: self._simulate(position, _FRESH_PATHS, seed=0))
        self.started += seconds
        value, *excess = self._row(result, 0).tolist()
        if max(excess) <= 0:
            self.best, self.reached = value, value >= _OPTIMA[self.objective] - _NEAR

    def _simulate(self, position: np.ndarray, paths: int, seed: int) -> jaxalm.Result:
        values = {
            name: low + x * (high - low)
            for (name, (low, high)), x in zip(_BOUNDS.items(), position.clip(0, 1), strict=True)
        }
        return jaxalm.simulate(
            _MARKET,
            _START.replace(**values),
            statistics=[self.objective, *_LIMITS],
            paths=scaled(paths, self.share),
            seed=seed,
            ruin_estimator="survival",
        )

    def _row(self, result: jaxalm.Result, margin: float) -> np.ndarray:
        row = [float(result[self.objective].value)]
        for name, (side, bound) in _LIMITS.items():
            value, se = np.array(result[name], float)
            row.append(((value - bound) * (1 if side == "max" else -1) + margin * se) / bound)
        return np.array(row)


def _evolution(loss: Any, limits: Any, start: np.ndarray) -> object:
    return scipy.optimize.differential_evolution(
        loss, [(0, 1)] * len(start), constraints=limits, x0=start, tol=0, polish=False, seed=0
    )


def _cobyla(loss: Any, limits: Any, start: np.ndarray) -> object:
    bounds, options = [(0, 1)] * len(start), {"rhobeg": 0.1, "tol": 1e-4}
    return scipy.optimize.minimize(
        loss, start, method="COBYLA", bounds=bounds, constraints=limits, options=options
    )
