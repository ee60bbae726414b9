"""The weights of the assets that make up the risky part of a strategy."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .errors import InputError, check_choice

MAX_ASSETS = 20
# Thirds may be written as 0.3333. Weights are scaled to add up to 1 when they are used.
_SLACK = 1e-3

Weights: TypeAlias = Mapping[str, Any]


def check_asset_names(field: str, names: Sequence[Any]) -> None:
    is_text = all(isinstance(name, str) and name.strip() for name in names)
    if not (is_text and 0 < len(set(names)) == len(names) <= MAX_ASSETS):
        raise InputError(
            f"{field} = {list(names)!r} is not valid: give 1 to {MAX_ASSETS} different names."
        )


def check_total(field: str, weights: Weights) -> None:
    """Refuse weights that do not add up to 1. Traced ones have no sum yet."""
    if _is_traced(weights.values()):
        return
    if abs((total := sum(map(float, weights.values()))) - 1) > _SLACK:
        shown = ", ".join(f"{name} = {float(x):g}" for name, x in weights.items())
        raise InputError(
            f"{field} = {{{shown}}} is not valid: the weights add up to {total:g}. Give weights "
            "that add up to 1."
        )


def reweighted(field: str, weights: Weights, changes: Weights) -> dict[str, Any]:
    """Weights with `changes`. The other assets share the rest in their old proportions."""
    for name in changes:
        check_choice(f"asset in {field}", name, weights)
    others = {name: x for name, x in weights.items() if name not in changes}
    xp: Any = jnp if _is_traced([*weights.values(), *changes.values()]) else np
    try:
        rest, held = 1 - sum(changes.values()), sum(others.values())
    except TypeError:  # No numbers: the field's own check says so.
        return {**weights, **changes}
    rest = xp.where(rest < 0, 0.0, rest)
    shares = {
        name: xp.where(held > 0, x / xp.where(held > 0, held, 1), 1 / len(others))
        for name, x in others.items()
    }
    return {name: changes[name] if name in changes else rest * shares[name] for name in weights}


def all_weights(field: str, names: Sequence[str], weights: Weights | None) -> dict[str, Any]:
    """A weight for each name: equal ones by default, and 0 for an asset that is left out."""
    if weights is None:
        return {name: np.array(1 / len(names)) for name in names}
    for name in weights:
        check_choice(f"asset in {field}", name, names)
    return {name: weights.get(name, np.zeros(())) for name in names}


def weight_vector(names: Sequence[str], weights: Weights) -> Array:
    """In the order of `names`, adding up to exactly 1."""
    vector = jnp.stack([jnp.asarray(weights.get(name, 0.0), float) for name in names])
    return vector / jnp.sum(vector)


def weights_at(position: Any, low: np.ndarray, high: np.ndarray, has_rest: bool) -> Any:
    """The weights at a point of the unit cube, each within its bounds.

    Each coordinate in turn places one weight within the range that the earlier ones leave it.

    Args:
        position: One coordinate for each weight, or one fewer without a rest.
        has_rest: Whether other assets take what is left. If not, these weights add up to 1.
    """
    xp: Any = jnp if isinstance(position, Array) else np
    weights: list[Any] = []
    for index in range(len(low) - (not has_rest)):
        least, most = _room(xp, 1 - sum(weights), low[index:], high[index:], has_rest)
        weights.append(least + position[index] * (most - least))
    if not has_rest:
        weights.append(xp.asarray(1.0) - sum(weights))
    return xp.stack(weights)


def position_of(
    weights: np.ndarray, low: np.ndarray, high: np.ndarray, has_rest: bool
) -> np.ndarray:
    """The inverse of `weights_at`. Weights beyond the bounds give a point on the cube's surface."""
    position, left = [], 1.0
    for index in range(len(low) - (not has_rest)):
        least, most = _room(np, left, low[index:], high[index:], has_rest)
        weight = np.clip(weights[index], least, most)
        position.append((weight - least) / (most - least) if most > least else 0.5)
        left -= weight
    return np.array(position)


def _room(xp: Any, left: Any, low: np.ndarray, high: np.ndarray, has_rest: bool) -> tuple[Any, Any]:
    """The range of the first of these weights, if `left` is to be shared among them all."""
    least = left - (np.inf if has_rest else high[1:].sum())
    most = left - low[1:].sum()
    return xp.where(least >= low[0], least, low[0]), xp.where(most <= high[0], most, high[0])


def _is_traced(values: Iterable[Any]) -> bool:
    return any(isinstance(x, jax.core.Tracer) for x in values)
