"""Four parameters under three limits: the search beside SciPy's derivative-free methods."""

import functools

import jax
import numpy as np

import jaxalm
from jaxalm import optimise

from ..timing import Comparison, scaled, stopwatch
from .race import Race, cobyla, evolution

# The best values that long derivative-free searches have found.
_OPTIMA = {"mean_return": 0.0477, "certainty_equivalent_return": 0.0401}
_NEAR = 0.0002
_BOUNDS = {
    "exposure_speed": (0, 1.5),
    "declaration_speed": (0, 1.5),
    "equity_share": (0, 1),
    "target_reserve_ratio": (0.01, 0.5),
}
_LOW, _HIGH = np.array([*_BOUNDS.values()]).T
_LIMITS = {
    "ruin_probability": ("max", 0.005),
    "path_volatility": ("max", 0.0104),
    "final_log_reserve": ("min", 0.15),
}
_MARKET, _START = jaxalm.BlackScholes(), jaxalm.Collective()
_RIVAL_PATHS, _FRESH_PATHS = 32_768, 500_000
# A rival keeps this many standard errors inside each limit, or it would break it on new paths.
_MARGIN = 2
_PATIENCE_SECONDS = 120


def search(share: float) -> Comparison:
    found = Comparison(
        "The search",
        f"Seconds until a design is within {_NEAR} of the best known value and keeps its three "
        "limits on new paths. jaxalm's time is that of a whole search with its own validation. "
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
        for name, method in {"evolution": evolution, "COBYLA": cobyla}.items():
            found.rows[f"{goal}: {name}"] = _race(objective, share).run(method)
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


def _race(objective: str, share: float) -> Race:
    def row(position: np.ndarray, paths: int, seed: int, margin: float) -> np.ndarray:
        values = dict(zip(_BOUNDS, _LOW + position * (_HIGH - _LOW), strict=True))
        result = jaxalm.simulate(
            _MARKET,
            _START.replace(**values),
            statistics=[objective, *_LIMITS],
            paths=scaled(paths, share),
            seed=seed,
            ruin_estimator="survival",
        )
        found = [float(result[objective].value) / _NEAR]
        for name, (side, bound) in _LIMITS.items():
            value, se = np.array(result[name], float)
            found.append(((value - bound) * (1 if side == "max" else -1) + margin * se) / bound)
        return np.array(found)

    simulate = functools.partial(row, paths=_RIVAL_PATHS, seed=1, margin=_MARGIN)

    def judge(position: np.ndarray) -> float | None:
        if simulate(position)[0] < _OPTIMA[objective] / _NEAR - 3:
            return None
        value, *excess = row(position, _FRESH_PATHS, 0, 0).tolist()
        return value * _NEAR if max(excess) <= 0 else None

    start = (np.array([getattr(_START, name) for name in _BOUNDS]) - _LOW) / (_HIGH - _LOW)
    return Race(simulate, judge, start, _OPTIMA[objective] - _NEAR, _PATIENCE_SECONDS * share)
