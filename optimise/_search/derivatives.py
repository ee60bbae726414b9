"""Statistics with their derivatives, for several parameter sets at once."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxalm._core import Scalar
from jaxalm._engine import Design, Job, estimate

# Forward mode costs a pass for each parameter, reverse mode about this many for each statistic.
_REVERSE_PASSES = 20


@eqx.filter_jit
def gradients(
    design: Design,
    names: tuple[str, ...],
    job: Job,
    key: Array,
    risk_aversion: Scalar,
    points: Array,
    first_paths: Array,
    ends: Array | None = None,
) -> Array:
    """Shape (points, statistics, 1 + parameters): each value, then its derivatives.

    Each point runs on the paths from its own first one on. With `ends` (points, 2, parameters),
    derivatives are differences between them on common shocks, which also see a path's jumps.
    """

    def values_at(first_path: Array, point: Array, others: Array | None = None) -> Array:
        chosen = design.replace(dict(zip(names, point, strict=True)))
        variations = None if others is None else dict(zip(names, others.T, strict=True))
        estimates = estimate(chosen, job, key, first_path, risk_aversion, variations)
        return jnp.stack([value for value, _ in estimates])

    def automatic(point: Array, first_path: Array) -> Array:
        is_wide = len(names) > _REVERSE_PASSES * len(job.statistics)
        differentiate = jax.jacrev if is_wide else jax.jacfwd
        twice = lambda point: (values_at(first_path, point),) * 2  # noqa: E731
        slopes, values = differentiate(twice, has_aux=True)(point)
        return jnp.column_stack([values, slopes])

    def differences(point: Array, first_path: Array, ends: Array) -> Array:
        moved = jnp.where(jnp.eye(len(names), dtype=bool), ends[:, None, :], point)
        values = values_at(first_path, point, jnp.concatenate([point[None], *moved]))
        below, above = jnp.split(values[:, 1:], 2, axis=1)
        return jnp.column_stack([values[:, 0], (above - below) / (ends[1] - ends[0])])

    if ends is None:
        return jax.vmap(automatic)(points, first_paths)
    return jax.vmap(differences)(points, first_paths, ends)
