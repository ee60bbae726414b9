"""Benchmarks on Goecke's reference rule: 20 years of monthly steps in the standard market."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import jaxalm

from . import yardsticks
from .timing import Comparison, cores, scaled, stopwatch, timed
from .yardsticks import Rule

_STEPS, _TURNS = 240, 5
PARAMETERS = ("exposure_speed", "declaration_speed", "equity_share", "target_reserve_ratio")
_MARKET, _STRATEGY = jaxalm.BlackScholes(), jaxalm.Collective()
REFERENCE = np.array([getattr(_STRATEGY, name) for name in PARAMETERS], np.float32)
_RETURN_ERROR, _RUIN_ERROR = 1e-5, 0.01


def _ours(paths: int, **options: Any) -> Callable[[], Any]:
    return functools.partial(jaxalm.simulate, _MARKET, _STRATEGY, paths=paths, **options)


def _numpy(paths: int, **options: Any) -> Callable[[], Any]:
    return functools.partial(yardsticks.in_place, Rule(), paths, **options)


def collective(share: float) -> Comparison:
    paths = scaled(500_000, share)
    found = Comparison(
        "The collective rule",
        f"Its seven usual statistics for a single premium, on {paths:,} paths of {_STEPS} steps. "
        "“Pairs” are antithetic. The C version is the ceiling, and needs a C compiler. The time to "
        "an error of 0.001 points in the mean return is scaled from the measured standard error.",
    )
    calls = {
        "jaxalm float32, pairs": _ours(paths),
        "jaxalm float32": _ours(paths, sampling="independent"),
        "jaxalm float32, Sobol": _ours(paths, sampling="sobol"),
        "jaxalm float64, pairs": _ours(paths, float64=True),
        "NumPy float32, pairs": _numpy(paths, dtype=np.float32, antithetic=True),
        "NumPy float64, pairs": _numpy(paths, antithetic=True),
    }
    if yardsticks.c_compiler():
        calls["C float32, pairs"] = functools.partial(yardsticks.in_c, Rule(), paths, cores())
    for name, call in calls.items():
        compiles = not name.startswith("NumPy")
        seconds, first, result = timed(call, compiles=compiles)
        value, se = map(float, result["mean_return"])
        found.rows[name] = {
            "cores": cores() if compiles else 1,
            "seconds": seconds,
            "million_steps/s": getattr(result, "paths", paths) * _STEPS / seconds / 1e6,
            "compiling": first - seconds if name.startswith("jaxalm") else None,
            "mean_return": value,
            "seconds_to_error": seconds * (se / _RETURN_ERROR) ** 2,
        }
    for peer in ("NumPy float64, pairs", "NumPy float32, pairs", "C float32, pairs"):
        found.compare(peer, "jaxalm float32, pairs")
    found.compare("NumPy float64, pairs", "jaxalm float64, pairs")
    return found


def sweep(share: float) -> Comparison:
    paths, speeds = scaled(16_384, share), np.linspace(0.1, 1.1, 11)
    found = Comparison(
        "A sweep",
        f"The same statistics for 11 by 11 values of a and b, each on {paths:,} paths. NumPy runs "
        "once for each setting.",
    )

    def per_setting() -> list[Any]:
        settings = itertools.product(speeds.tolist(), repeat=2)
        return [yardsticks.in_place(Rule(a, b), paths) for a, b in settings]

    grid: Any = dict.fromkeys(PARAMETERS[:2], speeds)
    ours = functools.partial(jaxalm.sweep, _MARKET, _STRATEGY, grid, paths=paths)
    timings = {
        "jaxalm float32": timed(ours),
        "jaxalm float64": timed(functools.partial(ours, float64=True)),
        "NumPy float64": timed(per_setting, compiles=False),
    }
    for name, (seconds, _, _) in timings.items():
        steps = len(speeds) ** 2 * paths * _STEPS
        found.rows[name] = {"seconds": seconds, "million_steps/s": steps / seconds / 1e6}
    found.compare("NumPy float64", "jaxalm float32")
    return found


def gradient(share: float) -> Comparison:
    paths = scaled(500_000, share)
    found = Comparison(
        "Value and gradient",
        f"jax.value_and_grad in a, b, β̂ and RQ_Ziel against the value alone, on {paths:,} paths.",
    )

    def value(statistic: str, point: jax.Array) -> jax.Array:
        strategy = _STRATEGY.replace(**dict(zip(PARAMETERS, point, strict=True)))
        options: jaxalm.Options = {"paths": paths, "ruin_estimator": "survival"}
        return jaxalm.simulate(_MARKET, strategy, statistics=[statistic], **options)[statistic][0]

    for statistic in ("mean_return", "path_volatility", "ruin_probability"):
        alone = functools.partial(value, statistic)
        both = f"{statistic} with gradient"
        functions: dict[str, Any] = {statistic: alone, both: jax.value_and_grad(alone)}
        for name, function in functions.items():
            seconds, first, _ = timed(functools.partial(jax.jit(function), REFERENCE))
            found.rows[name] = {"seconds": seconds, "compiling": first - seconds}
        found.compare(both, statistic)
    return found


def ruin(share: float) -> Comparison:
    many, few = scaled(4_000_000, share), scaled(2**18, share)
    found = Comparison(
        "A ruin probability of 0.2 %",
        "Nothing else is computed. The time to a relative standard error of 1 % is scaled from "
        "the measured one.",
    )
    only: Any = {"statistics": ["ruin_probability"]}
    calls = {
        "jaxalm survival": (few, _ours(few, ruin_estimator="survival", **only)),
        "jaxalm counting": (many, _ours(many, **only)),
        "NumPy counting": (many, _numpy(many, ruin_only=True)),
        "NumPy counting, pairs": (many, _numpy(many, ruin_only=True, antithetic=True)),
    }
    for name, (paths, call) in calls.items():
        seconds, _, result = timed(call, compiles=name.startswith("jaxalm"))
        value, se = map(float, result["ruin_probability"])
        found.rows[name] = {
            "paths": paths,
            "seconds": seconds,
            "ruin_probability": value,
            "relative_error": se / value,
            "seconds_to_error": seconds * (se / value / _RUIN_ERROR) ** 2,
        }
    for peer in ("NumPy counting", "NumPy counting, pairs"):
        found.compare(peer, "jaxalm survival", "seconds_to_error")
    return found


def growth(share: float) -> Comparison:
    paths = scaled(500_000, share)
    found = Comparison(
        "Growth",
        "The collective rule at ten times the paths, and the steps. The sizes take turns, each for "
        f"about as long, so that a machine's drift meets all alike; medians of {_TURNS} turns.",
    )
    sizes = {"usual": (paths, 12), "ten times the paths": (10 * paths, 12)}
    sizes["ten times the steps"] = (paths, 120)

    def turn(name: str) -> float:
        call = _ours(sizes[name][0], steps_per_year=sizes[name][1])
        return np.mean([stopwatch(call)[0] for _ in range(10 if name == "usual" else 1)]).item()

    _, *turns = [[turn(name) for name in sizes] for _ in range(1 + _TURNS)]
    for name, seconds in zip(sizes, np.median(turns, axis=0).tolist(), strict=True):
        count, frequency = sizes[name]
        found.rows[name] = {"paths": count, "steps": 20 * frequency, "seconds": seconds}
        if name != "usual":
            found.compare(name, "usual")
    return found
