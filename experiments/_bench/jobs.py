"""The jobs that users have, each beside NumPy and Numba."""

import functools
from collections.abc import Callable
from typing import Any

from . import yardsticks
from .timing import Comparison, cores, scaled, timed

_METHOD = (
    "All run antithetic pairs and compute the same statistics, of which the first is shown. NumPy "
    "has float64, the others float32."
)
# The yardsticks run whole blocks.
_BLOCK = 4096


def plan(share: float) -> Comparison:
    found = Comparison(
        "A savings plan with inflation",
        f"Monthly premiums into the collective rule for 40 years, nominal and real. {_METHOD}",
    )
    return _contest(found, yardsticks.savings_plan(), scaled(2**18, share, _BLOCK))


def hybrid(share: float) -> Comparison:
    found = Comparison(
        "A dynamic hybrid in the cascade",
        f"Monthly premiums for 40 years, with a guarantee, random rates and inflation. {_METHOD}",
    )
    return _contest(found, yardsticks.dynamic_hybrid(), scaled(2**17, share, _BLOCK))


def member(share: float) -> Comparison:
    found = Comparison(
        "A member's whole pension",
        "A life-cycle fund from 30 to 65, on a salary that follows inflation, and then a "
        f"unit-linked annuity, in monthly steps to the end of the life table. {_METHOD}",
    )
    return _contest(found, yardsticks.whole_pension(), scaled(2**17, share, _BLOCK))


def markets(share: float) -> Comparison:
    found = Comparison(
        "The demo's markets", f"A single premium in the collective rule for 20 years. {_METHOD}"
    )
    for name, job in yardsticks.single_premiums().items():
        _contest(found, job, scaled(2**18, share, _BLOCK), f", {name}")
    return found


def _contest(found: Comparison, job: "yardsticks.Job", paths: int, label: str = "") -> Comparison:
    def ours(count: int) -> dict[str, float]:
        return {name: float(value) for name, (value, _) in job.simulate(count).items()}

    calls: dict[str, Callable[[int], Any]] = {"jaxalm": ours}
    calls["NumPy"] = functools.partial(yardsticks.in_numpy, job)
    if found.has("numba"):
        calls["Numba"] = functools.partial(yardsticks.in_numba, job, cores=cores())
    for name, call in calls.items():
        is_compiled = name != "NumPy"
        seconds, first, figures = timed(functools.partial(call, paths), compiles=is_compiled)
        statistic, value = next(iter(figures.items()))
        found.rows[name + label] = {
            "cores": cores() if is_compiled else 1,
            "paths": paths,
            "seconds": seconds,
            "million_steps/s": paths * job.steps / seconds / 1e6,
            "compiling": first - seconds if is_compiled else None,
            statistic: float(value),
        }
        if name != "jaxalm":
            found.compare(name + label, "jaxalm" + label)
    return found
