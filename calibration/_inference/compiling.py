"""How the fits use JAX: in float64, in bounded memory, and with quick compilation."""

import functools
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import jax
import numpy as np

from jaxalm._core import claim_cores

# XLA's older CPU code generator compiles NUTS in a third of the time, and it runs as fast.
# With its code split among compiler threads, a float64 result can be off by 1e-8.
OLDER_EMITTERS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 1,
}
_DRAWS_AT_ONCE = 4000


@contextmanager
def calibration_precision() -> Iterator[None]:
    """All cores and float64, for this calculation alone."""
    claim_cores()
    with jax.enable_x64():
        yield


def in_pieces(function: Callable[[Any], Any], draws: Mapping[str, np.ndarray]) -> Any:
    """What a vectorised function gives for all draws, from a few thousand of them at a time."""
    size = len(next(iter(draws.values())))
    slots = np.arange(min(size, _DRAWS_AT_ONCE))
    # The last piece wraps round, so that all have one shape and share their compiled code.
    chosen = ((first + slots) % size for first in range(0, size, len(slots)))
    pieces = [jax.device_get(function({k: x[each] for k, x in draws.items()})) for each in chosen]
    return jax.tree.map(lambda *leaves: np.concatenate(leaves)[:size], *pieces)


def quick_jit(function: Callable[..., Any], *, static_argnums: Any = ()) -> Callable[..., Any]:
    """`jax.jit` for programs that run briefly, where compiling takes most of the time.

    The options are settled on the first call, since asking XLA starts JAX's back end.
    """

    @functools.cache
    def compiled() -> Callable[..., Any]:
        return jax.jit(function, static_argnums=static_argnums, compiler_options=_options())

    return lambda *arguments: compiled()(*arguments)


@functools.cache
def _options() -> dict[str, Any]:
    try:
        jax.jit(abs).lower(1.0).compile(OLDER_EMITTERS)
    except jax.errors.JaxRuntimeError:
        return {}
    return OLDER_EMITTERS
