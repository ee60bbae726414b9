"""The simulation step in a market with stochastic rates: figures in real terms, and the market."""

import dataclasses
from typing import Any, ClassVar

import numpy as np

from jaxalm import Result, Trajectories
from jaxalm._core import format_value
from jaxalm.products import _RETURN_STATISTICS as RETURN_STATISTICS
from jaxalm.products import AbstractGuaranteedProduct

from ..._report import FAN_CAPTION, Chart, Report, Section, drawing, fan, percent
from ..._study import Job, Phase, Setting
from ..simulate import SimulationResult, simulate_all, simulation_report
from .common import in_percent


@dataclasses.dataclass(frozen=True)
class SimulationWithRates(SimulationResult):
    """For a guaranteed product, also the most that the first market's curve lets it promise."""

    maximum_guarantee: float | None


class SimulateWithRates(Job):
    phase: ClassVar[Phase] = Phase.SIMULATE

    def run(self, setting: Setting) -> SimulationWithRates:
        found, maximum = simulate_all(setting, _usual(setting)), None
        if isinstance(setting.strategy, AbstractGuaranteedProduct):
            maximum = setting.strategy.maximum_guarantee(setting.market, **setting.options)
        return SimulationWithRates(found.comparison, found.paths, maximum)

    def report(self, result: SimulationWithRates, setting: Setting) -> Report:
        report, maximum = simulation_report(result, setting), result.maximum_guarantee
        if maximum is not None:
            own = result.comparison.in_market()[setting.label]
            about = _about_guarantee(setting, maximum, own)
            report |= Report(answer=[about], summary={"maximum_guarantee": maximum})
        if "guarantees" in setting.tables and not setting.rivals:
            report = dataclasses.replace(report, answer=[])
        return report | Report(sections=[Section("The market", [_market_chart(result.paths)])])


def _usual(setting: Setting) -> list[str] | None:
    """A product's figures of return stand beside their real twins."""
    names = setting.strategy.default_statistics
    if not (hasattr(setting.market, "inflation") and set(names) >= set(RETURN_STATISTICS)):
        return None
    twins = [f"real_{name}" for name in RETURN_STATISTICS]
    return list(dict.fromkeys([*RETURN_STATISTICS, *twins, *names]))


def _about_guarantee(setting: Setting, maximum: float, result: Result) -> str:
    product: Any = setting.strategy
    text = (
        f"{setting.label} guarantees {in_percent(product.guarantee_level)} of the premiums, where "
        f"the curve allows up to {in_percent(np.floor(maximum * 1e4 + 1e-2) / 1e4)}."
    )
    if "gap_probability" not in result:
        return text
    gap = result["gap_probability"]
    if gap.value == 0:
        return f"{text} On none of the {result.paths:,} paths does the provider have a gap to fill."
    chance = format_value("gap_probability", *gap)
    return f"{text} The provider has a gap to fill with probability {chance}."


def _market_chart(paths: Trajectories) -> Chart:
    step = paths.clock.step_length
    panels = {"Safe rate for the next step": (paths.times - step, paths["safe_rate"])}
    if "inflation" in paths:
        panels["Inflation a year"] = (paths.times, paths["inflation"] / step)
    with drawing(FAN_CAPTION, panels=len(panels), height=2.8) as chart:
        for ax, (title, (times, values)) in zip(chart.axes, panels.items(), strict=True):
            fan(ax, times, values)
            ax.set(title=title, xlabel="Years")
            percent(ax.yaxis)
    return chart
