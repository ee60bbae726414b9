"""The draws of a posterior under which a design does worst."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxalm import AbstractMarket, Assumptions, Clock, InputError, Mixture, Scenario
from jaxalm._core import Domain, Scalar, as_numbers
from jaxalm._engine import Design

from .problem import Problem, prefer_survival
from .validate import measure

_RANKED_DRAWS = 400
_RANKING_PATHS = 512
_RANKING_STREAM = 3


class Subset(AbstractMarket):
    """Some draws of a mixture. The manager still assumes the mean of them all."""

    mixture: Mixture
    chosen: Array | np.ndarray

    def for_path(self, shock: Scalar) -> AbstractMarket:
        chosen = jnp.asarray(self.chosen)
        position = (jax.scipy.special.ndtr(shock) * len(chosen)).astype(jnp.int32)
        return self.mixture.at(chosen[jnp.minimum(position, len(chosen) - 1)])

    def scenario(self, shocks: Array, clock: Clock) -> Scenario:
        return self.for_path(0.0).scenario(shocks, clock)

    def assumptions(self) -> Assumptions:
        return self.mixture.assumptions()

    @property
    def factors(self) -> int:
        return self.mixture.factors


def check_worst_share(problem: Problem, worst_share: float) -> None:
    Domain(low=0.01, high=1).check("worst_share", as_numbers(worst_share))
    if not isinstance(problem.design.market, Mixture):
        raise InputError(
            f"worst_share = {worst_share} needs uncertain parameters: "
            "use a posterior as the market."
        )


def worst_draws(problem: Problem, position: np.ndarray, worst_share: float) -> Subset:
    """Rank the draws by the objective at this position, all on the same shocks."""
    mixture, strategy = problem.design_at(position)
    assert isinstance(mixture, Mixture)
    settings = prefer_survival(problem.design, problem.settings)
    settings = dataclasses.replace(settings, paths=_RANKING_PATHS)
    candidates = np.linspace(0, mixture.size - 1, min(mixture.size, _RANKED_DRAWS)).astype(np.int32)

    def score(draw: np.ndarray) -> float:
        design = Design(Subset(mixture, draw), strategy)
        result = measure(design, settings, (problem.objective,), _RANKING_STREAM, None)
        return problem.sense * float(result[problem.objective.name].value)

    order = np.argsort([score(draw) for draw in candidates[:, None]], kind="stable")
    count = max(round(worst_share * len(candidates)), 1)
    return Subset(mixture, np.sort(candidates[order[:count]]))
