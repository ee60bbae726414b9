"""The simulation step in a market with stochastic rates: figures in real terms, and the market."""

from typing import Any

import numpy as np

from jaxalm import Result
from jaxalm._core import format_value
from jaxalm._engine import settle
from jaxalm.products import _RETURN_STATISTICS as RETURN_STATISTICS
from jaxalm.products import AbstractGuaranteedProduct

from ..._report import FAN_CAPTION, describe, drawing, fan, percent
from ..._study import Run, add_path_charts, sample_paths, simulate_design
from .common import in_percent


def simulate_with_rates(run: Run) -> None:
    result = simulate_design(run, _usual(run))
    if not run.study.keys() & {"optimise", "guarantees"}:
        run.answer.append(
            describe(result, settle(run.market, run.strategy, run.options).method.clock.years)
        )
    if isinstance(run.strategy, AbstractGuaranteedProduct):
        maximum = run.strategy.maximum_guarantee(run.market, **run.options)
        run.summary["maximum_guarantee"] = maximum
        if "guarantees" not in run.study:
            run.answer.append(_about_guarantee(run.strategy, maximum, result))
    add_path_charts(run)
    _add_market_chart(run)


def _usual(run: Run) -> list[str] | None:
    """A product's figures of return stand beside their real twins."""
    names = run.strategy.default_statistics
    if not (hasattr(run.market, "inflation") and set(names) >= set(RETURN_STATISTICS)):
        return None
    twins = [f"real_{name}" for name in RETURN_STATISTICS]
    return list(dict.fromkeys([*RETURN_STATISTICS, *twins, *names]))


def _about_guarantee(product: Any, maximum: float, result: Result) -> str:
    text = (
        f"It guarantees {in_percent(product.guarantee_level)} of the premiums, where the curve "
        f"allows up to {in_percent(np.floor(maximum * 1e4 + 1e-2) / 1e4)}."
    )
    if "gap_probability" not in result:
        return text
    gap = result["gap_probability"]
    if gap.value == 0:
        return f"{text} On none of the {result.paths:,} paths does the provider have a gap to fill."
    chance = format_value("gap_probability", *gap)
    return f"{text} The provider has a gap to fill with probability {chance}."


def _add_market_chart(run: Run) -> None:
    paths = sample_paths(run)
    step = paths.clock.step_length
    panels = {"Safe rate for the next step": (paths.times - step, paths["safe_rate"])}
    if "inflation" in paths:
        panels["Inflation a year"] = (paths.times, paths["inflation"] / step)
    with drawing(FAN_CAPTION, panels=len(panels), height=2.8) as chart:
        for ax, (title, (times, values)) in zip(chart.axes, panels.items(), strict=True):
            fan(ax, times, values)
            ax.set(title=title, xlabel="Years")
            percent(ax.yaxis)
    run.add("The market", chart)
