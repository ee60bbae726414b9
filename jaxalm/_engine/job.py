"""What shapes a compiled call, and the key that feeds it."""

import dataclasses
from typing import Any

import jax.numpy as jnp
import numpy as np

from .._core import is_concrete
from .blocks import Layout, lay_out
from .design import Design
from .sampling import NUMBERED, unit_size
from .settings import Method
from .statistics import Statistic
from .world import own_draws


@dataclasses.dataclass(frozen=True)
class Job:
    """All that is static in a call of `estimate`. Equal jobs share their compiled code.

    Attributes:
        tilted: Whether certainty equivalents are importance-sampled where they need it.
        shared_tilt: Whether variations take the tilt of the design itself, as differences must.
    """

    method: Method
    statistics: tuple[Statistic, ...]
    layout: Layout
    tilted: bool = True
    shared_tilt: bool = False


def make_job(
    design: Design, method: Method, statistics: tuple[Statistic, ...], paths: int, unit: int = 0
) -> Job:
    """A job of at least `paths` paths, in whole independent units."""
    unit = unit or unit_size(method.sampling, paths)
    if method.sampling == NUMBERED and paths % design.market._stored_unit == 0:
        unit = design.market._stored_unit
    shape = (design.market.factors, method.clock.steps, own_draws(design.strategy))
    return Job(method, statistics, lay_out(-(-paths // unit) * unit, method.sampling, unit, shape))


def make_key(seed: Any, stream: Any = 0) -> Any:
    """Streams of one seed are independent of each other. Users' simulations are stream 0."""
    if is_concrete(seed, stream):
        return np.array([stream, seed], np.uint32)
    return jnp.stack([jnp.asarray(stream, jnp.uint32), jnp.asarray(seed, jnp.uint32)])
