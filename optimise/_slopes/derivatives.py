"""Statistics with their derivatives, for several parameter sets at once."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxalm._core import Scalar, compiled
from jaxalm._engine import Design, Job, Request, find, jacobian


@compiled
def gradients(
    design: Design,
    names: tuple[str, ...] | Callable[[Array], Mapping[str, Any]],
    job: Job,
    key: Array,
    risk_aversion: Scalar,
    points: Any,
    first_paths: Any,
    ends: Any = None,
    with_evenness: bool = False,
) -> Array:
    """Shape (points, statistics, 1 + coordinates): each value, then its derivatives.

    Each point runs on the paths from its own first one on. With `ends` (points, 2, coordinates),
    derivatives are differences between them on common shocks, which also see a path's jumps.

    Args:
        names: The parameter of each coordinate, or a pytree that turns a point into parameters.
        with_evenness: Add a row for the least share of paths that count in a statistic.
    """
    job = dataclasses.replace(job, shared_tilt=True)

    def parameters(point: Array) -> Mapping[str, Any]:
        return names(point) if callable(names) else dict(zip(names, point, strict=True))

    def values_at(first_path: Array, point: Array, others: Array | None = None) -> Array:
        chosen = design.replace(parameters(point))
        variations = None if others is None else jax.vmap(parameters)(others)
        findings = find(Request(chosen, job, key, first_path, risk_aversion, variations))
        values = [found.value for found in findings]
        if with_evenness:
            least = functools.reduce(jnp.minimum, (found.evenness for found in findings))
            values.append(jnp.broadcast_to(jax.lax.stop_gradient(least), values[0].shape))
        return jnp.stack(values)

    def automatic(point: Array, first_path: Array) -> Array:
        return jnp.column_stack(jacobian(lambda point: values_at(first_path, point), point))

    def differences(point: Array, first_path: Array, ends: Array) -> Array:
        moved = jnp.where(jnp.eye(len(point), dtype=bool), ends[:, None, :], point)
        values = values_at(first_path, point, jnp.concatenate([point[None], *moved]))
        below, above = jnp.split(values[:, 1:], 2, axis=1)
        return jnp.column_stack([values[:, 0], (above - below) / (ends[1] - ends[0])])

    if ends is None:
        return jax.vmap(automatic)(points, first_paths)
    return jax.vmap(differences)(points, first_paths, ends)
