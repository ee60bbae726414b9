"""The kernels of `lanes.py` in Numba: float32, fast math, NumPy's ziggurat, and all cores."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload, register_jitable

from . import lanes

# A fixed width lets the compiler see that rows do not overlap, and vectorise over them.
_WIDTH = 128
_HALF = _WIDTH // 2
_CHUNKS = 16
_FAST: Any = {"fastmath": True, "error_model": "numpy"}


def in_numba(job: lanes.Job, paths: int, cores: int) -> lanes.Figures:
    """`paths` is rounded up to a multiple of 2,048."""
    numba.set_num_threads(min(cores, numba.get_num_threads()))
    blocks = math.ceil(paths / _CHUNKS / _WIDTH)
    generators = numba.typed.List(np.random.Generator(np.random.SFC64(0)).spawn(_CHUNKS))
    measures = _compiled(job.run)(generators, blocks, job.inputs)
    return job.summarise(np.hstack(measures, dtype=float))


@functools.cache
def _compiled(run: Callable[..., np.ndarray]) -> Callable[..., list[np.ndarray]]:
    while lanes.KERNELS:
        register_jitable(**_FAST)(lanes.KERNELS.pop())

    @numba.njit(parallel=True)
    def run_all(generators: Any, blocks: int, inputs: tuple[Any, ...]) -> list[np.ndarray]:
        measures = [np.empty((0, 0), np.float32)] * (_CHUNKS * blocks)
        for chunk in numba.prange(_CHUNKS):
            for block in range(blocks):
                measures[chunk * blocks + block] = run(generators[np.int64(chunk)], *inputs)
        return measures

    return run_all


def _instead_of(function: Callable[..., Any], **options: Any) -> Callable[[Any], Any]:
    def register(body: Callable[..., Any]) -> None:
        chooser = functools.wraps(body)(lambda *types: body)
        overload(function, jit_options=_FAST, strict=False, **options)(chooser)

    return register


@_instead_of(lanes.zeros, inline="always")
def _zeros(rows: int) -> Any:
    return np.zeros((rows, _WIDTH), np.float32)


@_instead_of(lanes.lanes, inline="always")
def _lanes() -> Any:
    return range(_WIDTH)


@_instead_of(lanes.where)
def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    return then if condition else otherwise


@_instead_of(lanes.as_index)
def _as_index(number: Any) -> Any:
    return np.uint32(number)


@_instead_of(lanes.draw_normal)
def _draw_normal(generator: np.random.Generator, row: np.ndarray) -> None:
    for k in range(_HALF):
        row[k] = generator.standard_normal(dtype=np.float32)
        row[k + _HALF] = -row[k]


@_instead_of(lanes.draw_uniform)
def _draw_uniform(generator: np.random.Generator, row: np.ndarray) -> None:
    for k in range(_HALF):
        row[k] = generator.random(dtype=np.float32)
        row[k + _HALF] = lanes.ONE - row[k]
