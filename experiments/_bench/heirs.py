"""The heirs' model of Schmeiser and Post (2003) beside Numba."""

import functools

import jaxalm

from . import yardsticks
from .timing import Comparison, scaled, timed


def heirs(share: float) -> Comparison:
    paths = scaled(2_000_000, share)
    found = Comparison(
        "The heirs' model",
        f"Its five usual statistics on {paths:,} antithetic paths of 46 years, on all cores.",
    )
    design = jaxalm.Lognormal(), jaxalm.retirement.Heirs(switch_margin=15_000)
    ours = functools.partial(jaxalm.simulate, *design, paths=paths)
    timings = {
        "jaxalm float32": timed(ours),
        "jaxalm float64": timed(functools.partial(ours, float64=True)),
    }
    if found.has("numba"):
        timings["Numba float64"] = timed(functools.partial(yardsticks.simulate_heirs, paths, 0))
    for name, (seconds, first, result) in timings.items():
        found.rows[name] = {
            "seconds": seconds,
            "million_paths/s": paths / seconds / 1e6,
            "compiling": first - seconds,
            "loss_probability": float(result["loss_probability"][0]),
        }
    for name in ("jaxalm float32", "jaxalm float64"):
        found.compare("Numba float64", name)
    return found
