"""Maximum-likelihood estimates and posterior modes."""

import dataclasses
import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import optimize

from jaxalm._core import NumericalError

from .compiling import quick_jit
from .model import Model
from .problem import Problem, Target
from .warning_filters import CHANGING_FILTERS

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]


def maximum_likelihood(problem: Problem, room: int | None = None) -> dict[str, float]:
    """The estimates of the free parameters. They depend on no prior, nor on a prior's range."""
    exact = None if problem.fixed else problem.model.closed_form(problem.data)
    if exact is not None:
        return exact
    priors = {
        name: problem.priors[name]._replace(low=low, high=high)
        for name, (_, low, high) in problem.model.parameters.items()
    }
    unlimited = dataclasses.replace(problem, priors=priors)
    best = minimise(make_objective(unlimited, room, with_priors=False), first_guess(unlimited))
    estimates = unlimited.named(best)
    return {name: float(estimates[name]) for name in problem.free}


def make_objective(problem: Problem, room: int | None, *, with_priors: bool) -> Objective:
    target = jax.device_put(problem.target(room))

    def evaluate(position: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = potential_and_slope(problem.model, target, position, with_priors)
        if not np.isfinite(value) or not np.isfinite(slope).all():
            return np.inf, np.zeros_like(position)
        return float(value), np.asarray(slope)

    return evaluate


@functools.partial(quick_jit, static_argnums=0)
def potential_and_slope(
    model: Model, target: Target, position: Array, with_priors: bool
) -> tuple[Array, Array]:
    """Minus the log density of a position, and its gradient."""

    def potential(position: Array) -> Array:
        # Out of a prior's range its slope may be NaN, which must not reach the likelihood's.
        priors = target.log_priors(jnp.where(with_priors, position, 0)).sum()
        return -target.log_likelihood(model, position) - jnp.where(with_priors, priors, 0)

    return jax.value_and_grad(potential)(position)


def first_guess(problem: Problem) -> np.ndarray:
    guess = problem.model.guess(problem.data)
    low, high = problem.limits
    values = np.array([guess[name] for name in problem.model.parameters])
    share = np.divide(values - low, high - low, out=np.full(len(low), 0.5), where=high > low)
    share = np.where(share <= 0, 0.01, np.where(share >= 1, 0.99, share))
    return np.log(share / (1 - share))


def minimise(objective: Objective, start: np.ndarray) -> np.ndarray:
    best, lowest = start, objective(start)[0]
    if not np.isfinite(lowest):
        raise NumericalError(
            "The model gives these data no finite density. Check their unit, `fixed` and `priors`."
        )
    # A restart forgets the curvature learnt far from the optimum, on which BFGS can stall.
    for _ in range(5):
        with CHANGING_FILTERS, np.errstate(all="ignore"):
            result = optimize.minimize(objective, best, jac=True, method="BFGS", tol=1e-6)
        gain = lowest - result.fun
        if gain > 0:
            best, lowest = result.x, result.fun
        if result.success or not gain > 1e-8:
            break
    return best
