"""Builds and runs `ceiling.c`."""

import ctypes
import functools
import math
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from .by_hand import MEANS, Estimates, Rule, summarise

_LANES, _TERMS = 256, 13
_FLAGS = ("-O3", "-march=native", "-ffast-math", "-fPIC")


@functools.cache
def c_compiler() -> str | None:
    """The first that builds the ceiling."""
    return next((x for x in ("cc", "gcc", "clang") if shutil.which(x) and _library(x)), None)


def in_c(rule: Rule, paths: int, cores: int) -> Estimates:
    """`paths` is rounded up to 256 for each core."""
    each = math.ceil(paths / _LANES / cores)
    measures = np.empty((each * cores, len(MEANS), 2, _LANES // 2), np.float32)
    numbers, terms, run = np.array(rule, np.float32), _terms(), _library(c_compiler()).run_blocks

    def work(core: int) -> None:
        run(numbers.ctypes, terms.ctypes, core * each, each, measures.ctypes)

    with ThreadPoolExecutor(cores) as threads:
        list(threads.map(work, range(cores)))
    return summarise(measures.transpose(1, 2, 0, 3).reshape(len(MEANS), 2, -1).astype(float))


@functools.cache
def _library(compiler: str) -> Any:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        # Linked with fast math, it would change the whole process's rounding of tiny numbers.
        build = [*_FLAGS, "-c", str(Path(__file__).with_suffix(".c")), "-o", "ceiling.o"]
        for arguments in (build, ["-shared", "ceiling.o", "-o", "ceiling.so", "-lm"]):
            if subprocess.run([compiler, *arguments], cwd=scratch, capture_output=True).returncode:
                return None
        return ctypes.CDLL(f"{scratch}/ceiling.so")


@functools.cache
def _terms() -> np.ndarray:
    def ratio(t: np.ndarray) -> np.ndarray:
        x = np.sqrt(-np.expm1(2 - (t + 3) ** 2))
        return x / special.ndtri((1 + x) / 2)

    series = np.polynomial.Chebyshev.interpolate(ratio, _TERMS - 1, (math.sqrt(2) - 3, 1.27))
    return series.convert(kind=np.polynomial.Polynomial).coef.astype(np.float32)
