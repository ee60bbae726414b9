"""What a fund credits, and how large a reserve that takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import jaxalm
from jaxalm.participation import Crediting

from ...._report import COLOURS, FAN_CAPTION, GREY, Chart, Report, Section, drawing, fan, percent
from ...._study import Setting, comparison_report
from ...simulate import against_others
from ..wording import rate
from .compute import RESERVES, CreditingResult


def crediting_report(result: CreditingResult, setting: Setting) -> Report:
    strategy: Any = setting.strategy
    name, curves, paths = setting.label, result.ruin_by_reserve, result.paths
    own = _answer(strategy, result.comparison.in_market()[name], curves[name], paths.clock.years)
    frames: Any = {label: curve.to_pandas() for label, curve in curves.items()}
    return comparison_report(result.comparison, setting) | Report(
        answer=[*own, *against_others(result.comparison)],
        warnings=result.warnings,
        sections=[Section("The reserve that fairness needs", [_chart(paths, curves, name)])],
        tables={"ruin_by_reserve": pd.concat(frames, names=["strategy"]).reset_index()},
    )


def _answer(strategy: Crediting, result: jaxalm.Result, curve: Any, years: float) -> list[str]:
    sentences, is_random = [], result.paths > 1
    if {"credited_rate", "earned_rate", "ruin_probability"} <= set(result):
        ruin = result["ruin_probability"].value
        on_one_path = "runs out" if ruin else "does not run out"
        fate = f"runs out with probability {rate(ruin, 1)}" if is_random else on_one_path
        sentences.append(
            f"The fund credits {rate(result['credited_rate'].value)} a year on average and earns "
            f"{rate(result['earned_rate'].value)}. Within {years:g} years its opening reserve of "
            f"{rate(strategy.initial_reserve_ratio, 1)} of the assets {fate}."
        )
    safe = RESERVES[curve["ruin_probability"].to_numpy() <= 0.01]
    aim = "keeps ruin below 1 %" if is_random else "avoids ruin on this one path"
    if not len(safe):
        return [*sentences, f"Not even an opening reserve of {rate(RESERVES[-1], 0)} {aim}."]
    return [*sentences, f"An opening reserve of {rate(safe[0], 0)} {aim}."]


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
