"""The simulation of a crediting strategy: fair on average, but how risky for the fund?"""

from typing import Any

import numpy as np

import jaxalm
from jaxalm._engine import settle
from jaxalm.participation import Crediting

from ..._report import COLOURS, FAN_CAPTION, GREY, Chart, drawing, fan, percent
from ..._study import Run, sample_paths, simulate_design
from .wording import rate, reporting_factors, variant_label

_RESERVES = np.linspace(0, 0.8, 17)
_CURVE_PATHS = 10_000


def simulate_crediting(run: Run) -> None:
    strategy: Any = run.strategy
    name = run.label or variant_label(strategy.variant)
    with reporting_factors(run):
        result = simulate_design(run, name=name)
        funds = {name: strategy} | {k: x for k, x in run.rivals.items() if isinstance(x, Crediting)}
        with run.progress("Ruin by opening reserve"):
            curves = {label: _ruin_curve(run, fund) for label, fund in funds.items()}
        paths = sample_paths(run)
    run.answer += _answer(strategy, result, curves[name], paths.clock.years)
    run.tables["ruin_by_reserve"] = _as_table(curves)
    run.add("The reserve that fairness needs", _chart(paths, curves, name))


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
    safe = _RESERVES[curve["ruin_probability"].to_numpy() <= 0.01]
    aim = "keeps ruin below 1 %" if is_random else "avoids ruin on this one path"
    if not len(safe):
        return [*sentences, f"Not even an opening reserve of {rate(_RESERVES[-1], 0)} {aim}."]
    return [*sentences, f"An opening reserve of {rate(safe[0], 0)} {aim}."]


def _ruin_curve(run: Run, strategy: Crediting) -> Any:
    paths = min(settle(run.market, strategy, run.options).paths, _CURVE_PATHS)
    options: Any = run.options | {"paths": paths}
    grid: Any = {"initial_reserve_ratio": _RESERVES}
    return jaxalm.sweep(run.market, strategy, grid, statistics=["ruin_probability"], **options)


def _as_table(curves: dict[str, Any]) -> Any:
    import pandas as pd

    frames = {label: curve.to_pandas() for label, curve in curves.items()}
    return pd.concat(frames, names=["strategy"]).reset_index()


def _chart(paths: jaxalm.Trajectories, curves: dict[str, Any], name: str) -> Chart:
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
            lines += by_reserve.plot(_RESERVES, ruin, color=colour)
            by_reserve.fill_between(_RESERVES, ruin - error, ruin + error, fc=colour, alpha=0.2)
        by_reserve.set(title="Ruin probability", xlabel="Opening reserve, as a share of assets")
        by_reserve.legend(lines, list(curves))
        percent(over_time.yaxis, by_reserve.xaxis, by_reserve.yaxis)
    return chart
