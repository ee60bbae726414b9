"""G2++ scenario sets beside QuantLib and lifelib.

Each contender returns both factors and the discount factor, by path and month, as NumPy arrays.
"""

import functools
import importlib.resources
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxalm import rates

from .timing import Comparison, scaled, timed

_YEARS, _STEPS, _RATE = 30, 360, 0.02
_G2 = {"a": 0.5, "sigma": 0.01, "b": 0.05, "eta": 0.008, "rho": -0.7}
# QuantLib's throughput does not depend on the number of paths, and is far lower.
_QUANTLIB_SHARE = 1 / 8

Paths = tuple[np.ndarray, np.ndarray, np.ndarray]


def scenarios(share: float) -> Comparison:
    paths = scaled(20_000, share)
    found = Comparison(
        "G2++ scenarios",
        f"Both factors and the discount factor at {_STEPS} months, on antithetic paths, as NumPy "
        f"arrays; jaxalm adds an equity index. The bond is worth {math.exp(-_RATE * _YEARS):.3f}. "
        "QuantLib is called from Python.",
    )
    contenders = {
        "jaxalm float32": (paths, functools.partial(_ours, float64=False)),
        "jaxalm float64": (paths, functools.partial(_ours, float64=True)),
    }
    calls: dict[str, tuple[int, Callable[[int], Paths]]] = dict(contenders)
    if found.has("QuantLib"):
        calls["QuantLib"] = (scaled(paths, _QUANTLIB_SHARE), _quantlib)
    if found.has("lifelib"):
        calls["lifelib"] = (paths, _lifelib())
    for name, (count, call) in calls.items():
        seconds, _, (x, y, discount) = timed(functools.partial(call, count))
        found.rows[name] = {
            "paths": count,
            "seconds": seconds,
            "million_steps/s": count * _STEPS / seconds / 1e6,
            "30-year_bond": float(discount[:, -1].mean()),
            "spread_of_last_rate": float(np.std(x[:, -1] + y[:, -1])),
        }
    for peer in ("QuantLib", "lifelib"):
        found.compare("jaxalm float64", peer, "million_steps/s")
    return found


def _ours(paths: int, *, float64: bool) -> Paths:
    factors = rates.G2().replace(
        mean_reversion=(_G2["a"], _G2["b"]),
        volatility=(_G2["sigma"], _G2["eta"]),
        correlation=_G2["rho"],
    )
    market = rates.G2Market(zero_rate=_RATE, rates=factors)
    found = rates.scenarios(market, terms=(), years=_YEARS, paths=paths, float64=float64)
    return found["x"].values, found["y"].values, 1 / found["money_account"].values


def _quantlib(paths: int) -> Paths:
    import QuantLib as ql

    uniform = ql.UniformRandomSequenceGenerator(2 * _STEPS, ql.UniformRandomGenerator(1))
    generator = ql.GaussianMultiPathGenerator(
        ql.G2Process(*_G2.values()),
        ql.TimeGrid(_YEARS, _STEPS),
        ql.GaussianRandomSequenceGenerator(uniform),
    )
    factors = np.empty((2, paths, _STEPS + 1))
    for path in range(paths):
        sample = (generator.antithetic() if path % 2 else generator.next()).value()
        for factor in range(2):
            factors[factor, path] = np.fromiter(sample[factor], float, _STEPS + 1)
    # QuantLib's process has no money account: take the trapezoid, and fit it to the curve.
    rate, step = factors.sum(axis=0), _YEARS / _STEPS
    integral = (np.cumsum(rate, axis=1) - rate / 2) * step
    shift = _RATE * step * np.arange(_STEPS + 1) + integral.var(axis=0) / 2
    return factors[0], factors[1], np.exp(-integral - shift)


def _lifelib() -> Callable[[int], Paths]:
    import modelx

    folder = importlib.resources.files("lifelib") / "libraries/economic/BasicG2PP"
    model: Any = modelx.read_model(str(folder)).G2PP
    for name, value in (_G2 | {"step_size": _STEPS, "antithetic": True}).items():
        getattr(model, name)[()] = value
    model.curve_knots[()] = np.array([0.0, _YEARS]), np.array([0.0, -_RATE * _YEARS])

    def generate(paths: int) -> Paths:
        # A new size clears the scenarios that the model has kept, but not its inputs.
        model.scen_size[()] = paths
        x, y, discount = (
            np.array([cells(month) for month in range(_STEPS + 1)]).T
            for cells in (model.x, model.y, model.disc_factor)
        )
        return x, y, discount

    return generate
