"""From statistics in several markets to one objective and a row for each limit.

The worst of several objectives has ridges, on which its optimum usually lies. So one market leads
as the objective, and further rows keep it from rising above any other.
"""

from typing import NamedTuple

import numpy as np

from .problem import Problem
from .steps import balance

# How far from a point a limit may lie and still have a price there, as a share of the bounds.
REACH = 0.04


class Slopes(NamedTuple):
    """The objective, to be maximised, and each row's excess, to be kept at most 0.

    The rows are the limits, market by market, and then any ridges. Derivatives are with respect to
    positions. Leading axes, if any, run over points.
    """

    objective: np.ndarray
    gradient: np.ndarray
    excess: np.ndarray
    jacobian: np.ndarray

    def lagrangian(self, multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its value and gradient."""
        forces = np.einsum("...l,...lp->...p", multipliers, self.jacobian)
        return self.objective - np.sum(multipliers * self.excess, axis=-1), self.gradient - forces

    def near(self, reach: float | np.ndarray) -> np.ndarray:
        return self.excess + reach * np.linalg.norm(self.jacobian, axis=-1) > 0

    def prices(self, position: np.ndarray, reach: float = REACH) -> np.ndarray:
        """The multipliers of the rows that are within reach of one point."""
        return balance(self.gradient, self.jacobian, self.near(reach), position)[0]

    def at(self, index: int) -> "Slopes":
        return Slopes(*(x[index] for x in self))


class Reading(NamedTuple):
    """As `Slopes`, but with several objectives of which the least counts, and without ridges."""

    objectives: np.ndarray
    gradients: np.ndarray
    excess: np.ndarray
    jacobian: np.ndarray

    def led_by(self, leaders: np.ndarray | int) -> Slopes:
        chosen = np.eye(self.objectives.shape[-1])[leaders]
        objective = np.sum(chosen * self.objectives, axis=-1)
        gradient = np.sum(chosen[..., None] * self.gradients, axis=-2)
        if self.objectives.shape[-1] == 1:
            return Slopes(objective, gradient, self.excess, self.jacobian)
        excess = np.concatenate([self.excess, objective[..., None] - self.objectives], axis=-1)
        jacobian = np.concatenate([self.jacobian, gradient[..., None, :] - self.gradients], axis=-2)
        return Slopes(objective, gradient, excess, jacobian)

    def leaders(self, positions: np.ndarray, reach: float = REACH) -> np.ndarray:
        """For each point its worst objective, or the one beyond a ridge that is worth crossing."""
        leaders = self.objectives.argmin(axis=-1)
        if self.objectives.shape[-1] > 1:
            slopes = self.led_by(leaders)
            for index, position in enumerate(positions):
                ridges = slopes.at(index).prices(position, reach)[self.excess.shape[-1] :]
                leaders[index] = ridges.argmax() if ridges.sum() > 1 else leaders[index]
        return leaders


def read_table(problem: Problem, table: np.ndarray, difference: float = 0.0) -> Reading:
    """From (..., markets, statistics, 1 + coordinates), with slopes taken over ± `difference`."""
    count, objective = len(problem.objective.names), problem.objective
    values, partials = objective(table[..., :count, 0])
    slopes = np.einsum("...s,...sp->...p", partials, table[..., :count, 1:])
    joined = objective.sense * np.concatenate([values[..., None], slopes], axis=-1)
    if problem.across == "mean":
        joined = np.einsum("m,...mp->...p", problem.weights, joined)[..., None, :]
    else:
        joined = joined[..., problem.weights > 0, :]
    excess, jacobian = table[..., count:, 0].copy(), table[..., count:, 1:].copy()
    for row, limit in enumerate(problem.limits):
        excess[..., row], slope = limit.excess(excess[..., row])
        jacobian[..., row, :] *= slope[..., None]
        if limit.is_probability and difference:
            # Across a difference a tail probability grows like an exponential, not like a line.
            jacobian[..., row, :] = np.arcsinh(difference * jacobian[..., row, :]) / difference
    shape = (*table.shape[:-3], len(problem.cases) * len(problem.limits))
    rows = excess.reshape(shape), jacobian.reshape(*shape, problem.space.size)
    return Reading(joined[..., 0], joined[..., 1:], *rows)
