"""Steps that respect linearised limits: small quadratic programmes, solved as least squares."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

# Limits give way slightly, so that a step exists even if they conflict; bounds far less.
_LIMIT_GIVE = 1e-8
_BOUND_GIVE = 1e-12
AT_BOUND = 1e-4


class Step(NamedTuple):
    """A move, and the price of each limit at its end."""

    move: np.ndarray
    multipliers: np.ndarray


def best_step(
    gradient: np.ndarray,
    curvature: np.ndarray,
    excess: np.ndarray,
    jacobian: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> Step:
    """Maximise g·d - d·H·d / 2 subject to excess + J d <= 0 and low <= d <= high.

    Its dual is a non-negative least-squares problem (Lawson and Hanson 1974).
    """
    size, inverse = len(gradient), _inverse_root(curvature)
    rows = np.hstack([inverse @ jacobian.T, inverse, -inverse])
    norms = np.linalg.norm(rows, axis=0)
    norms[norms == 0] = np.inf
    rows, offsets = rows / norms, np.concatenate([excess, -high, low]) / norms
    free = inverse @ gradient
    give = np.sqrt(np.repeat([_LIMIT_GIVE, _BOUND_GIVE], [len(excess), 2 * size]))
    # The dual of a row that stays slack wherever the bounds allow would only cost precision.
    reach = np.sum(np.maximum(jacobian * low, jacobian * high), axis=-1)
    keep = np.append(excess + reach > 0, np.ones(2 * size, bool))
    forces = np.zeros(len(keep))
    forces[keep] = _solve_dual(rows[:, keep], free, offsets[keep], give[keep])
    move = inverse.T @ (free - rows @ forces)
    return Step(np.clip(move, low, high), (forces / norms)[: len(excess)])


def _inverse_root(curvature: np.ndarray) -> np.ndarray:
    """A triangular solve would wake BLAS's threads, which then spin on the paths' cores."""
    if not np.triu(curvature, 1).any():
        return np.diag(np.diag(curvature) ** -0.5)
    return np.linalg.inv(np.linalg.cholesky(curvature))


def _solve_dual(
    rows: np.ndarray, free: np.ndarray, offsets: np.ndarray, give: np.ndarray
) -> np.ndarray:
    system, target = np.vstack([rows, np.diag(give)]), np.concatenate([free, offsets / give])
    return nnls(system, target, maxiter=50 * len(give))[0]


def nearest_step(
    wish: np.ndarray,
    excess: np.ndarray,
    jacobian: np.ndarray,
    binding: np.ndarray,
    position: np.ndarray,
    radius: float,
) -> np.ndarray:
    """The move closest to `wish` that keeps every limit and ends on those that are `binding`."""
    low, high = trust_box(position, radius)
    if not binding.any() and np.all(excess + jacobian @ np.clip(wish, low, high) <= 0):
        return np.clip(wish, low, high)
    identity = np.eye(len(wish))
    both = np.append(excess, -excess[binding]), np.vstack([jacobian, -jacobian[binding]])
    move = best_step(wish, identity, *both, low, high).move
    if np.any(unmet(excess, jacobian, move)):
        # Keeping the limits comes before using them up.
        move = best_step(wish, identity, excess, jacobian, low, high).move
    return move


def trust_box(position: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    return np.maximum(-position, -radius), np.minimum(1 - position, radius)


def unmet(excess: np.ndarray, jacobian: np.ndarray, move: np.ndarray) -> np.ndarray:
    """Which limits the move still breaks, by more than rounding."""
    return excess + jacobian @ move > 1e-5 * np.linalg.norm(jacobian, axis=-1)


def balance(
    gradient: np.ndarray, jacobian: np.ndarray, near: np.ndarray, position: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The multipliers with which the `near` limits best offset the gradient, and the force left
    to the bounds."""
    identity = np.eye(len(position))
    bounds = np.vstack([identity[position > 1 - AT_BOUND], -identity[position < AT_BOUND]])
    norms = np.linalg.norm(jacobian, axis=-1)
    near = near & (norms > 0)
    rows = np.vstack([jacobian[near] / norms[near, None], bounds])
    multipliers = np.zeros(len(near))
    if len(rows) == 0:
        return multipliers, np.zeros_like(gradient)
    forces = nnls(rows.T, gradient)[0]
    multipliers[near] = forces[: near.sum()] / norms[near]
    return multipliers, forces[near.sum() :] @ bounds
