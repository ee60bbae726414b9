"""An equity share for each of 40 years: the search beside COBYLA and CMA-ES."""

import functools
from typing import Any

import numpy as np

import jaxalm
from jaxalm import optimise

from ..timing import Comparison, scaled, stopwatch
from .race import Race, cma_es, cobyla

_YEARS, _OBJECTIVE = 40, "certainty_equivalent_return"
_MARKET = jaxalm.BlackScholes()
_START: Any = np.full(_YEARS, 0.5)
_OPTIONS: Any = {"years": _YEARS, "plan": "savings", "risk_aversion": 3, "sampling": "sobol"}
# On fewer paths the optimum of the sample itself would miss the goal, and no method could reach it.
_PATHS, _JUDGING_PATHS = 8192, 32_768
_NEAR = 0.00002
_PATIENCE_SECONDS = 120


def glide_path(share: float) -> Comparison:
    found = Comparison(
        "A glide path of 40 shares",
        f"The best certainty equivalent of a monthly savings plan over {_YEARS} years, from "
        "shares of 50 %. jaxalm's time is that of a whole search from one start, with its own "
        f"validation. All see {_PATHS:,} Sobol paths. The others are spared compilation "
        f"and validation, and are stopped from outside once they are within {_NEAR:.5f} of "
        f"jaxalm's design, or after {_PATIENCE_SECONDS * share:g} seconds. All designs are judged "
        f"on the same {scaled(_JUDGING_PATHS, share):,} other paths. For a method that did not "
        "reach the goal, the ratio is a lower bound.",
    )
    judge = functools.partial(_value, paths=scaled(_JUDGING_PATHS, share), seed=2)
    for name in ("jaxalm, compiling", "jaxalm"):
        seconds, optimum = stopwatch(_ours)
        best = judge(optimum.strategy.equity_shares)
        found.rows[name] = {"seconds": seconds, "best": best}
    race = Race(
        lambda shares: np.array([_value(shares, _PATHS, 1) / _NEAR]),
        judge,
        _START,
        best - _NEAR,
        _PATIENCE_SECONDS * share,
    )
    methods = {"COBYLA": cobyla} | ({"CMA-ES": cma_es} if found.has("cma") else {})
    for name, method in methods.items():
        found.rows[name] = race.run(method)
        found.compare(name, "jaxalm")
    for row in found.rows.values():
        row["best, %"] = f"{100 * row.pop('best'):.4f}"
    return found


def _ours() -> optimise.Optimum:
    return optimise.search(
        _MARKET,
        jaxalm.LifeCycle(equity_shares=_START),
        maximise=_OBJECTIVE,
        vary={"equity_shares": (0, 1)},
        starts=1,
        statistics=[_OBJECTIVE],
        paths=_PATHS,
        **_OPTIONS,
    )


def _value(shares: Any, paths: int, seed: int) -> float:
    fund = jaxalm.LifeCycle(equity_shares=shares)
    result = jaxalm.simulate(
        _MARKET, fund, statistics=[_OBJECTIVE], paths=paths, seed=seed, **_OPTIONS
    )
    return float(result[_OBJECTIVE].value)
