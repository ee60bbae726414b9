"""How good is a rule with fixed parameters? A neural policy under the same limits says."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxalm import (
    AbstractMarket,
    AbstractReserveStrategy,
    AbstractStrategy,
    Estimate,
    Generations,
    InputError,
    NeuralPolicy,
    NeuralSteering,
    trajectories,
)
from jaxalm._core import AbstractPlan, saving_rule
from jaxalm._engine import Checkpoint, Design, Progress, measure, running

from ._search import Bounds, Effort, Goal, Limits, Optimum, Problem, objective_of, pose, solve

_WEIGHT_REACH = 4.0
# All weights move at once, so each must move far less than a rule's few parameters.
_ZOOM = 0.03
_MEMORY = (0.8, 0.98)
_SCALING_PATHS = 256
_GAIN_STREAM, _REPLICATES = 1000, 32
_MOST_REPLICATE_PATHS = 4096
_USUALLY_STEERED = {"equity_share": (0.0, 1.0)}


class Training(NamedTuple):
    """A trained policy, and by how much its objective exceeds the rule's on new, common paths.

    `gain` is `None` unless the optimum's status is "ok".
    """

    optimum: Optimum
    gain: Estimate | None


def train_policy(
    market: AbstractMarket | Mapping[str, AbstractMarket],
    rule: AbstractStrategy,
    *,
    maximise: Goal | None = None,
    minimise: Goal | None = None,
    subject_to: Limits | None = None,
    steer: Bounds | None = None,
    sees_horizon: bool | None = None,
    across: str = "mean",
    steps: int = 300,
    tolerance: float | None = None,
    statistics: list[str] | None = None,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
    **options: Any,
) -> Training:
    """Train a neural policy that starts from `rule`, usually the best with fixed parameters.

    The other arguments are those of `search`, and so are the checks on new paths. But training
    ends after `steps`, converged or not: the gain is a lower bound on what a free rule can reach.

    Args:
        rule: Any strategy. For a `Member`, the policy steers the saving.
        steer: Bounds of the parameters that a `NeuralSteering` sets at each step; by default the
            `equity_share`. A fund with a reserve needs none: a `NeuralPolicy` corrects its equity
            share and declaration.
        sees_horizon: Whether the policy knows the time. By default it does, unless the rule is a
            fund with a reserve, which goes on after the horizon.
    """
    strategy = untrained_policy(rule, steer, sees_horizon)
    policy, name = saving_rule(strategy), "weights"
    if isinstance(policy, Generations):
        policy, name = policy.rule, "rule.weights"
    elif isinstance(policy, NeuralSteering):
        first = next(iter(market.values()), None) if isinstance(market, Mapping) else market
        few: Any = options | {"paths": _SCALING_PATHS}
        policy = policy.untrained(trajectories(first, strategy, **few))  # type: ignore[arg-type]
        strategy = _saving_by(rule, policy)
    weights = policy.weights  # type: ignore[attr-defined]
    vary = {name: (weights - _WEIGHT_REACH, weights + _WEIGHT_REACH)}
    goals: Any = {"maximise": maximise, "minimise": minimise, "subject_to": subject_to}
    problem = pose(market, strategy, options, vary=vary, across=across, **goals)
    effort = Effort(1, steps, tolerance, None, statistics, progress, checkpoint, _ZOOM, _MEMORY)
    optimum = solve(problem, dataclasses.replace(effort, must_converge=False))
    return Training(optimum, _gain(problem, optimum, rule) if optimum.status == "ok" else None)


def untrained_policy(
    strategy: AbstractStrategy, steer: Bounds | None, sees_horizon: bool | None
) -> AbstractStrategy:
    """The strategy with a network in the right place, or a refusal."""
    if not isinstance(strategy, AbstractStrategy):
        raise InputError(f"rule = {strategy!r} is not valid: give one such as Collective().")
    if not isinstance(sees_horizon, bool | None):
        raise InputError(f"sees_horizon = {sees_horizon!r} is not valid: give true or false.")
    if strategy.has_jumps:
        raise InputError(
            "A neural policy cannot be trained on a rule whose paths jump, as they do at a "
            "reserve_floor or a switch: its gradient would miss the jump. Leave the threshold "
            "out; the network can learn a steep ramp in its place."
        )
    rule = saving_rule(strategy)
    is_fund = isinstance(rule, AbstractReserveStrategy)
    sight: dict[str, Any] = {"sees_horizon": not is_fund if sees_horizon is None else sees_horizon}
    if isinstance(rule, Generations):
        if steer is not None or sees_horizon:
            raise InputError(
                "Generations is a fund without an end, so its policy sees the reserve alone: leave "
                "out steer and sees_horizon."
            )
        return _saving_by(strategy, rule.replace(rule=NeuralPolicy(rule=rule.rule, **sight)))
    if is_fund and steer is None:
        return _saving_by(strategy, NeuralPolicy(rule=rule, **sight))  # type: ignore[arg-type]
    if steer is None and "equity_share" not in rule.parameters():
        raise InputError(
            "steer is missing: give [low, high] for the parameters that the policy sets. Valid: "
            f"{', '.join(rule.parameters())}."
        )
    ranges: Any = _USUALLY_STEERED if steer is None else steer
    return _saving_by(strategy, NeuralSteering(rule=rule, steer=ranges, **sight))


def _saving_by(strategy: AbstractStrategy, rule: AbstractStrategy) -> AbstractStrategy:
    return strategy.replace(strategy=rule) if isinstance(strategy, AbstractPlan) else rule


def _gain(problem: Problem, trained: Optimum, rule: AbstractStrategy) -> Estimate:
    """The error comes from independent replicates, in each of which both meet the same shocks."""
    is_finite = any(case.is_set or case.is_one_history for case in problem.cases)
    count, names = 1 if is_finite else _REPLICATES, problem.objective.names

    def objective(strategy: AbstractStrategy, stream: int) -> Estimate:
        results = []
        for case in problem.cases:
            paths = case.judge_settings.paths
            paths = paths if is_finite else min(math.ceil(paths / count), _MOST_REPLICATE_PATHS)
            settings = dataclasses.replace(case.judge_settings, paths=paths)
            design, statistics = Design(case.judge, strategy), case.statistics[: len(names)]
            results.append(measure(design, settings, statistics, stream=stream))
        return objective_of(problem, results)

    with running(problem.settings):
        streams = range(_GAIN_STREAM, _GAIN_STREAM + count)
        pairs = [(objective(trained.strategy, x), objective(rule, x)) for x in streams]
    gains = np.array([new.value - old.value for new, old in pairs])
    if count > 1:
        return Estimate(gains.mean(), gains.std(ddof=1) / np.sqrt(count))
    new, old = pairs[0]
    return Estimate(gains[0], None if new.se is None else jnp.hypot(new.se, old.se or 0))
