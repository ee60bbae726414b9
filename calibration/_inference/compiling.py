"""`jax.jit` tuned for programs that run briefly, where compiling takes most of the time."""

import functools
from collections.abc import Callable
from typing import Any

import jax

# XLA's older CPU code generator compiles NUTS in a third of the time, and it runs as fast.
_QUICK: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False}


def quick_jit(function: Callable[..., Any], *, static_argnums: Any = ()) -> Callable[..., Any]:
    """The options are settled on the first call, since asking XLA starts JAX's back end."""

    @functools.cache
    def compiled() -> Callable[..., Any]:
        return jax.jit(function, static_argnums=static_argnums, compiler_options=_options())

    return lambda *arguments: compiled()(*arguments)


@functools.cache
def _options() -> dict[str, Any]:
    try:
        jax.jit(abs).lower(1.0).compile(_QUICK)
    except jax.errors.JaxRuntimeError:
        return {}
    return _QUICK
