"""What a fund credits, and how large a reserve that takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import jaxalm
from jaxalm.participation import Crediting

from ...._report import (
    COLOURS,
    FAN_CAPTION,
    GREY,
    Chart,
    Report,
    Section,
    drawing,
    fan,
    headline,
    listed,
    percent,
)
from ...._study import Setting, comparison_report
from ...simulate import against_others, certainty
from ..wording import rate
from .compute import RESERVES, CreditingResult

_TOLERATED_RUIN = 0.01
_FAIR = (
    "Each year the fund credits the minimum and a bonus, on terms that pass on what the assets "
    "earn on average. Its reserve takes the difference, and ruin is a negative reserve."
)


def crediting_report(result: CreditingResult, setting: Setting) -> Report:
    strategy: Any = setting.strategy
    name, curves, paths = setting.label, result.ruin_by_reserve, result.paths
    own = result.comparison.in_market()[name]
    frames: Any = {label: curve.to_pandas() for label, curve in curves.items()}
    return comparison_report(result.comparison, setting) | Report(
        answer=[
            _needed_reserves(curves, paths.clock.years),
            *_as_opened(name, strategy, own),
            *against_others(result.comparison),
            *certainty(own),
        ],
        assumptions={"Crediting": _FAIR},
        warnings=result.warnings,
        sections=[Section("The reserve that fairness needs", [_chart(paths, curves, name)])],
        tables={"ruin_by_reserve": pd.concat(frames, names=["strategy"]).reset_index()},
    )


def _needed_reserves(curves: Mapping[str, Any], years: float) -> str:
    needs = []
    for name, curve in curves.items():
        safe = RESERVES[curve["ruin_probability"].to_numpy() <= _TOLERATED_RUIN]
        reserve = rate(safe[0], 0) if len(safe) else f"more than {rate(RESERVES[-1], 0)}"
        needs.append(f"{reserve} for {name}")
    is_random = next(iter(curves.values())).attrs["paths"] > 1
    aim = f"keep the risk of ruin within {rate(_TOLERATED_RUIN, 0)}"
    return (
        f"To {aim if is_random else 'avoid ruin on this one path'} over {years:g} years, the fund "
        f"needs an opening reserve of {listed(needs)}. These are shares of the assets, tried in "
        f"steps of {rate(RESERVES[1], 0)}."
    )


def _as_opened(name: str, strategy: Crediting, result: jaxalm.Result) -> list[str]:
    if not {"credited_rate", "earned_rate", "ruin_probability"} <= set(result):
        return []
    if result.paths > 1:
        fate = f"runs out with probability {headline('ruin_probability', result)}"
    else:
        fate = "runs out" if result["ruin_probability"].value else "does not run out"
    return [
        f"{name} credits an effective {rate(result['credited_rate'].value)} a year on average, and "
        f"its assets earn {rate(result['earned_rate'].value)}. The study's own opening reserve of "
        f"{rate(strategy.initial_reserve_ratio, 1)} {fate}."
    ]


def _chart(paths: jaxalm.Trajectories, curves: Mapping[str, Any], name: str) -> Chart:
    count = next(iter(curves.values())).attrs["paths"]
    caption = f"Left: {FAN_CAPTION} Right: {count:,} paths, with bands of two standard errors."
    with drawing(caption if count > 1 else "One path only.", panels=2, height=3.8) as chart:
        over_time, by_reserve = chart.axes
        fan(over_time, paths.times, np.exp(paths["log_reserve"]))
        over_time.axhline(1, color=GREY, lw=1)
        over_time.set(title=f"Assets / accounts: {name}", xlabel="Years")
        lines = []
        for index, curve in enumerate(curves.values()):
            ruin, error = curve["ruin_probability"], 2 * curve["ruin_probability_se"]
            colour = COLOURS[index % len(COLOURS)]
            lines += by_reserve.plot(RESERVES, ruin, color=colour)
            by_reserve.fill_between(RESERVES, ruin - error, ruin + error, fc=colour, alpha=0.2)
        by_reserve.set(title="Ruin probability", xlabel="Opening reserve, as a share of assets")
        by_reserve.legend(lines, list(curves))
        percent(over_time.yaxis, by_reserve.xaxis, by_reserve.yaxis)
    return chart
