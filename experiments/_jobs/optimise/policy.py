"""The neural policy beside the best linear rule."""

import dataclasses
from typing import Any

import jax
import numpy as np

import jaxalm
from jaxalm import optimise
from jaxalm._core import log_reserve_of
from jaxalm._engine import calm_world, opening_outlook, settle
from jaxalm.optimise import Optimum

from ..._report import COLOURS, Chart, drawing, format_estimate, label, percent
from ..._study import Run, model_keys, sample_paths

NEURAL = "Neural policy"
_NOT_FOR_TRAINING = ("vary", "starts", "steps", "worst_share")


def add_policy(run: Run, linear: Optimum, keywords: dict[str, Any], steps: int | None) -> None:
    shared = {name: x for name, x in keywords.items() if name not in _NOT_FOR_TRAINING}
    shared |= {} if steps is None else {"steps": steps}
    with run.progress("Training the neural policy") as progress:
        trained, gain = optimise.train_policy(
            run.market, linear.strategy, progress=progress, **shared
        )
    if gain is None:
        run.fail(trained.status, f"The neural policy failed. {trained.message}")
        return
    name = linear.objective
    run.rivals[NEURAL], run.results[NEURAL] = trained.strategy, trained.result
    run.summary["neural"] = {"gain": gain._asdict(), "strategy": model_keys(trained.strategy)}
    sentence = (
        f"Under the same limits, a neural policy changes the {label(name).lower()} by "
        f"{format_estimate(name, *gain).replace('%', 'points')} against this linear rule. Longer "
        "training may find more."
    )
    run.answer.insert(2, sentence)
    run.add("How good is the linear rule?", sentence, _policy_chart(run, trained.strategy))


def _policy_chart(run: Run, policy: jaxalm.NeuralPolicy) -> Chart:
    method = settle(run.market, policy, run.options).method
    opening = opening_outlook(policy, calm_world(run.market, policy, method), method)
    low, high = np.quantile(sample_paths(run)["reserve_ratio"], [0.005, 0.99])
    ratios: Any = np.linspace(low, high, 100)
    curves: dict[str, Any] = {"Linear rule": (policy.rule, 0)}
    for step in (0, method.clock.steps // 2, method.clock.steps - 1):
        curves[f"Neural, year {step // method.clock.steps_per_year + 1}"] = (policy, step)
    with drawing("Over the reserves that the paths reach.", panels=2, height=3.6) as chart:
        for colour, (heading, (strategy, step)) in zip(COLOURS, curves.items(), strict=False):
            outlook = dataclasses.replace(opening, step=opening.step + step)
            decisions = jax.vmap(strategy.decide, (0, None))(log_reserve_of(ratios), outlook)
            for ax, values in zip(chart.axes, decisions, strict=False):
                ax.plot(
                    ratios, values, "-" if strategy is policy else "--", color=colour, label=heading
                )
        for ax, title in zip(chart.axes, ("Equity share", "Declared interest a year"), strict=True):
            ax.set(title=title, xlabel="Reserve, as a share of assets")
            percent(ax.xaxis, ax.yaxis)
        chart.axes[0].legend()
    return chart
