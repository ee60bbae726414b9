"""How good is the linear rule? A neural policy under the same limits says."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from jaxalm import AbstractMarket, Collective, Estimate, InputError
from jaxalm._engine import Design, Options, Progress, running, settle
from jaxalm._saving import NeuralPolicy

from ._search import Effort, Limits, Optimum, Problem, measure, pose, prefer_survival, solve
from ._sensitivities import replicates

_WEIGHT_REACH = 4.0
# All weights move at once, so each must move far less than a rule's few parameters.
_ZOOM = 0.03
_GAIN_STREAMS = 1000


class Training(NamedTuple):
    """A trained policy, and by how much its objective exceeds the rule's on fresh, common paths.

    `gain` is `None` unless the optimum's status is "ok".
    """

    optimum: Optimum
    gain: Estimate | None


def train_policy(
    market: AbstractMarket,
    rule: Collective,
    *,
    maximise: str | None = None,
    minimise: str | None = None,
    subject_to: Limits | None = None,
    steps: int = 300,
    tolerance: float | None = None,
    statistics: list[str] | None = None,
    progress: Progress | None = None,
    checkpoint: Any = None,
    **options: Any,
) -> Training:
    """Train a `NeuralPolicy` that starts from `rule`, usually the best linear one.

    The arguments are those of `search`, and so are the checks on fresh paths. But training ends
    after `steps`, converged or not: the gain is a lower bound on what a free rule can reach.
    """
    check_trainable(rule)
    policy = NeuralPolicy(rule=rule)
    design, settings = Design(market, policy), settle(market, policy, Options(**options))  # type: ignore[typeddict-item]
    vary = {
        f"weights.{index}": (weight - _WEIGHT_REACH, weight + _WEIGHT_REACH)
        for index, weight in enumerate(policy.weights.tolist())
    }
    effort = Effort(
        1, steps, tolerance, None, statistics, progress, checkpoint, _ZOOM, must_converge=False
    )
    with running(settings):
        problem = pose(design, settings, maximise, minimise, vary, subject_to)
        optimum = solve(problem, effort)
        gain = _gain(problem, optimum.strategy, rule) if optimum.status == "ok" else None
    return Training(optimum, gain)


def check_trainable(rule: Any) -> None:
    if not isinstance(rule, Collective):
        raise InputError(f"A neural policy needs a Collective rule, not {type(rule).__name__}.")
    if rule.has_jumps:
        raise InputError(
            "A neural policy cannot be trained with a reserve_floor: its gradient would miss the "
            "jump there. Leave the floor out; the network can learn to avoid a low reserve."
        )


def _gain(problem: Problem, policy: NeuralPolicy, rule: Collective) -> Estimate:
    count, paths = replicates(problem.settings)
    settings = dataclasses.replace(prefer_survival(problem.design, problem.settings), paths=paths)

    def objective(strategy: Any, stream: int) -> float:
        design = Design(problem.design.market, strategy)
        result = measure(design, settings, (problem.objective,), stream, None)
        return float(result[problem.objective.name].value)

    streams = range(_GAIN_STREAMS, _GAIN_STREAMS + count)
    gains = np.array([objective(policy, stream) - objective(rule, stream) for stream in streams])
    return Estimate(gains.mean(), gains.std(ddof=1) / np.sqrt(count) if count > 1 else None)
