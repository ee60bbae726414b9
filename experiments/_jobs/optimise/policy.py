"""The neural policy beside the best rule with fixed parameters."""

import dataclasses
from typing import Any

import jax
import numpy as np

import jaxalm
from jaxalm._core import log_reserve_of, saving_rule
from jaxalm._engine import Design, design_outlook
from jaxalm._saving import STEERED
from jaxalm.optimise import Training

from ..._report import (
    COLOURS,
    FAN_CAPTION,
    GREY,
    Block,
    Chart,
    Report,
    Section,
    axis_label,
    drawing,
    fan,
    percent,
)
from ..._study import Setting, model_keys
from .result import Optimisation
from .wording import gain, objective_words


def policy_report(found: Optimisation, training: Training, setting: Setting) -> Report:
    trained, objective = training.optimum, found._problem.objective
    if training.gain is None:
        return Report(
            status=trained.status, answer=[f"The neural policy failed. {trained.message}"]
        )
    policy = saving_rule(trained.strategy)
    sentence = (
        f"Under the same limits, a neural policy changes the {objective_words(objective)} by "
        f"{gain(objective, *training.gain)} against this rule. Longer training may find more."
    )
    name = "the linear rule" if isinstance(found.given, jaxalm.Collective) else "the fixed rule"
    blocks: list[Block] = [sentence]
    if isinstance(policy, jaxalm.NeuralSteering):
        blocks.append(_steering_chart(policy, setting.sample_paths(trained.strategy)))
    else:
        network = policy.rule if isinstance(policy, jaxalm.Generations) else policy
        blocks.append(_policy_chart(setting, network, trained.strategy))  # type: ignore[arg-type]
    return Report(
        answer=[sentence],
        sections=[Section(f"How good is {name}?", blocks)],
        summary={"neural": {"gain": training.gain._asdict(), "strategy": model_keys(policy)}},
    )


def _steering_chart(policy: jaxalm.NeuralSteering, paths: jaxalm.Trajectories) -> Chart:
    caption = f"What the policy chooses. {FAN_CAPTION} Dashes are the rule's fixed value."
    with drawing(caption, panels=len(policy.steer)) as chart:
        for ax, name in zip(chart.axes, policy.steer, strict=True):
            chosen = paths[STEERED + name]
            fan(ax, paths.times[: chosen.shape[1]], chosen)
            ax.axhline(float(policy.rule.parameters()[name]), color=GREY, ls="--")
            ax.set(xlabel="Years")
            axis_label(ax.yaxis, name)
    return chart


def _policy_chart(
    setting: Setting, policy: jaxalm.NeuralPolicy, whole: jaxalm.AbstractStrategy
) -> Chart:
    method = setting.settings.method
    opening = design_outlook(Design(setting.market, whole), method)
    low, high = np.nanquantile(setting.sample_paths(whole)["reserve_ratio"], [0.005, 0.99])
    ratios: Any = np.linspace(low, high, 100)
    curves: dict[str, Any] = {"Linear rule": (policy.rule, 0)}
    steps, steps_per_year = method.saving_clock.steps, method.clock.steps_per_year
    for step in (0, steps // 2, steps - 1) if policy.sees_horizon else (0,):
        year = f", year {step // steps_per_year + 1}" * policy.sees_horizon
        curves[f"Neural{year}"] = (policy, step)
    with drawing("Over the reserves that the paths reach.", panels=2, height=3.6) as chart:
        for colour, (heading, (strategy, step)) in zip(COLOURS, curves.items(), strict=False):
            outlook = dataclasses.replace(opening, step=opening.step + step)
            decisions = jax.vmap(strategy.decide, (0, None))(log_reserve_of(ratios), outlook)
            for ax, values in zip(chart.axes, decisions, strict=False):
                style = "-" if strategy is policy else "--"
                ax.plot(ratios, values, style, color=colour, label=heading)
        for ax, title in zip(chart.axes, ("Equity share", "Declared interest a year"), strict=True):
            ax.set(title=title, xlabel="Reserve, as a share of assets")
            percent(ax.xaxis, ax.yaxis)
        chart.axes[0].legend()
    return chart
