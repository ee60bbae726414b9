"""How code that runs many paths is compiled for a CPU."""

import contextlib
import functools
import importlib.util
import os
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
from jax.extend.core import find_top_trace

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Tree = TypeVar("_Tree")

# XLA refuses an option that it does not know, so later releases go without.
_LAST_TESTED_JAX = (0, 12)
_WEEK_SECONDS = 7 * 24 * 3600
_PROCESS_FLAGS = {
    # LLVM works on two vectors at once, so that neither waits for its own last result.
    "xla_backend_extra_options": "-force-vector-interleave=2",
    # XLA would abort once a core is 40 s behind the others, or a process 30 minutes.
    "xla_cpu_collective_call_warn_stuck_timeout_seconds": _WEEK_SECONDS,
    "xla_cpu_collective_call_terminate_timeout_seconds": _WEEK_SECONDS,
    "xla_cpu_collective_timeout_seconds": _WEEK_SECONDS,
}
_CPU_OPTIONS = {
    # Each core has its own paths, so handing parts of a step to other threads only costs time.
    # The second pass would remove the barriers of `kept`, and the third cannot compile them.
    "xla_disable_hlo_passes": (
        "cpu-parallel-task-assigner,cse_barrier_expander,small-while-loop-hoisting"
    ),
    "xla_cpu_copy_insertion_use_region_analysis": True,
    "xla_cpu_prefer_vector_width": 512,
}


def set_process_flags() -> None:
    """Give XLA the options that it takes only from the environment, which it reads once.

    The environment is put back at once, so that child processes do not inherit them.
    """
    before = os.environ.get("XLA_FLAGS")
    has_accelerator = importlib.util.find_spec("jax_plugins") is not None
    if has_accelerator or not _is_tested():
        return
    ours = [f"--{name}={x}" for name, x in _PROCESS_FLAGS.items() if name not in (before or "")]
    if before and not before.lstrip().startswith("--"):
        return  # It names a file of flags.
    os.environ["XLA_FLAGS"] = " ".join([before or "", *ours])
    with contextlib.suppress(ImportError, AttributeError):
        from jaxlib.xla_client import CompileOptions

        _ = CompileOptions().executable_build_options.debug_options
    if before is None:
        del os.environ["XLA_FLAGS"]
    else:
        os.environ["XLA_FLAGS"] = before


def compiled(function: _Function) -> _Function:
    """`eqx.filter_jit`, with options that suit our loops unless it runs within another jit."""
    plain = eqx.filter_jit(function)
    tuned = eqx.filter_jit(function, compiler_options=_CPU_OPTIONS)  # type: ignore[call-overload]

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        return (tuned if _is_outermost() and _is_tunable() else plain)(*args, **kwargs)

    return call  # type: ignore[return-value]


def kept(values: _Tree) -> _Tree:
    """The same values, computed once and written to memory.

    XLA otherwise repeats cheap operations for each consumer, and joins costly ones into a chain
    so long that the processor cannot overlap one path's with the next.
    """
    if not _is_tunable():
        return values
    is_traced = lambda x: isinstance(x, jax.core.Tracer)  # noqa: E731
    return jax.tree.map(lambda x: jax.lax.optimization_barrier(x) if is_traced(x) else x, values)


def _is_outermost() -> bool:
    return type(find_top_trace(())).__name__ == "EvalTrace"


def _is_tunable() -> bool:
    return jax.default_backend() == "cpu" and _is_tested()


def _is_tested() -> bool:
    return jax.__version_info__[:2] <= _LAST_TESTED_JAX
