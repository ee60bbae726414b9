"""A study's search, and the designs that are set beside its optimum."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxalm import AbstractMarket, AbstractStrategy, Collective, ConstantMix, Mixture, optimise
from jaxalm._core import rewrapped, unwrapped
from jaxalm._engine import Design
from jaxalm.optimise import Optimum, Training
from jaxalm.optimise._search import Problem, objective_of, pose

from ..._report import free_name
from ..._study import Handover, Setting, Simulated
from .frontier import trace_frontier
from .holdout import run_holdout
from .result import NEURAL, Optimisation, Variant

OPTIMUM = "Optimum"
_POINT_OPTIMUM = "Optimum for point estimates"
_AS_GIVEN = "As given"
_REFERENCE = ("exposure_speed", "declaration_speed", "equity_share", "target_reserve_ratio")
_POSING = ("maximise", "minimise", "vary", "subject_to", "across")
_NOT_FOR_TRAINING = ("vary", "starts", "steps", "worst_share")


class Extras(NamedTuple):
    """What else a study asks for. `training` has keywords of `train_policy`."""

    alone: str | None
    point_estimates: bool
    frontier: Mapping[str, list[float]] | None
    training: Mapping[str, Any] | None


def problem_of(setting: Setting, keywords: Mapping[str, Any]) -> Problem:
    posing = {name: keywords[name] for name in _POSING if name in keywords}
    return pose(_markets(setting), setting.strategy, setting.options, **posing)


def optimise_study(setting: Setting, keywords: dict[str, Any], extras: Extras) -> Optimisation:
    problem, markets = problem_of(setting, keywords), _markets(setting)
    rivals = {} if setting.rivals else _usual_rivals(setting.strategy, len(problem.cases))
    also = [*(x.name for x in problem.cases[0].statistics), *(extras.frontier or ())]
    # A search that reports what the comparison will ask for shares its compiled code with it.
    planned = setting.after(Handover(strategy=problem.strategy, rivals=rivals)).plan(also=also)
    if len({tuple(x.statistics) for x in planned if x.strategy is problem.strategy}) == 1:
        keywords = keywords | {"statistics": planned[0].statistics}

    def search(market: Any, label: str, **changes: Any) -> Optimum:
        with setting.progress(label) as progress:
            asked: dict[str, Any] = keywords | changes | {"progress": progress}
            return optimise.search(market, setting.strategy, **asked)

    def variant(market: Any, label: str) -> Variant:
        optimum = search(market, f"Searching: {label}", worst_share=None)
        label = free_name(label, {*setting.rivals, *rivals})
        if optimum.status == "ok":
            rivals[label] = optimum.strategy
        return Variant(label, optimum)

    optimum = search(markets, "Searching")
    found: dict[str, Any] = {"optimum": optimum, "given": setting.strategy, "_problem": problem}
    if optimum.status != "ok":
        return Optimisation(**found)
    found["has_worst_share"] = "worst_share" in keywords
    if extras.alone is not None:
        found["alone"] = variant(markets[extras.alone], f"Best for {extras.alone} alone")
    if extras.point_estimates and (certain := _without_uncertainty(markets)) is not None:
        found["point"] = variant(certain, _POINT_OPTIMUM)
    if extras.training is not None:
        found["training"] = training = _train(setting, problem, optimum, keywords, extras.training)
        if training.gain is not None:
            rivals[NEURAL] = training.optimum.strategy
    handover = _judged_alike(setting, problem, optimum, rivals, also)
    later = setting.after(handover)
    comparison = later.compare()
    scores = {
        label: objective_of(problem, results)
        for label in later.strategies
        if (results := [*comparison.of_strategy(label).values()])
        and all(name in result for result in results for name in problem.objective.names)
    }
    if extras.frontier is not None:
        found["frontier"] = trace_frontier(setting, markets, problem, extras.frontier, keywords)
    if setting.fits.holdout is not None:
        found["holdout"] = run_holdout(later)
    return Optimisation(**found, comparison=comparison, scores=scores, _handover=handover)


def _markets(setting: Setting) -> Any:
    return setting.markets if len(setting.built_markets) > 1 else setting.market


def _judged_alike(
    setting: Setting,
    problem: Problem,
    optimum: Optimum,
    rivals: Mapping[str, AbstractStrategy],
    also: list[str],
) -> Handover:
    """The optimum as the design, with every strategy run on the paths that judged it."""
    options: Any = {"seed": optimum.seed, "ruin_estimator": problem.settings.method.ruin_estimator}
    cases = dict(zip(setting.built_markets, problem.cases, strict=True))
    results = dict(zip(cases, optimum.markets.values(), strict=True))
    simulated = [Simulated(optimum.strategy, x, label) for label, x in results.items()]
    handover = Handover(
        strategy=optimum.strategy,
        label=OPTIMUM,
        rivals=rivals,
        options=options,
        simulated=simulated,
    )
    for cell in setting.after(handover).plan(also=also):
        case, known = cases[cell.market_label], results[cell.market_label]
        if cell.strategy is optimum.strategy and set(cell.statistics) <= set(known):
            continue
        market = case.judge if case.is_set else cell.market
        if cell.strategy is optimum.strategy:
            best = problem.space.named(np.array([*optimum.parameters.values()]))
            market = Design(market, problem.strategy).replace(best).market
        place = f" in {cell.market_label}" * (len(cases) > 1)
        with setting.progress(f"Simulating: {cell.strategy_label}{place}") as progress:
            result = cell._replace(market=market).run(progress)
        simulated.append(Simulated(cell.strategy, result, cell.market_label))
    return dataclasses.replace(handover, simulated=tuple(simulated))


def _train(
    setting: Setting,
    problem: Problem,
    optimum: Optimum,
    keywords: Mapping[str, Any],
    training: Mapping[str, Any],
) -> Training:
    shared = {name: x for name, x in keywords.items() if name not in _NOT_FOR_TRAINING}
    with setting.progress("Training the neural policy") as progress:
        shared |= {**training, "progress": progress}
        return optimise.train_policy(_markets(setting), optimum.strategy, **shared)


def _usual_rivals(start: AbstractStrategy, markets: int) -> dict[str, AbstractStrategy]:
    """Where the search began, and for Goecke's rule his own two.

    In several markets the mix is left out, as it would be compiled anew for each.
    """
    if not isinstance(start, Collective):
        return {_AS_GIVEN: start}
    reference = {name: getattr(Collective(), name) for name in _REFERENCE}
    given = [getattr(start, name) for name in reference]
    is_reference = np.allclose(given, [*reference.values()], atol=1e-5)
    rivals: dict[str, AbstractStrategy] = {} if is_reference else {_AS_GIVEN: start}
    rivals["Goecke's rule"] = start.replace(**reference)
    return rivals | ({"Constant mix, 50 %": ConstantMix(equity_share=0.5)} if markets == 1 else {})


def _without_uncertainty(markets: Any) -> Any:
    """Every draw at the mean, or `None` if nothing is drawn. The shapes, and so the code, stay."""

    def is_market(node: Any) -> bool:
        return isinstance(node, AbstractMarket)

    def certain(market: AbstractMarket) -> AbstractMarket:
        if not isinstance(mixture := unwrapped(market), Mixture):
            return market
        draws = {name: np.zeros_like(x) + x.mean(axis=0) for name, x in mixture.draws.items()}
        return rewrapped(market, mixture.replace(draws=draws))

    if not any(isinstance(unwrapped(x), Mixture) for x in jax.tree.leaves(markets, is_market)):
        return None
    return jax.tree.map(certain, markets, is_leaf=is_market)
