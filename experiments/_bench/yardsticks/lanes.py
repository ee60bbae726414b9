"""One source for a job's NumPy and Numba versions.

A kernel runs a block of antithetic pairs, with a row for each quantity and a lane for each path.
In NumPy `for k in lanes()` makes one pass with whole rows. `parallel.py` turns it into a compiled
loop over float32 lanes. Constants are float32, or Numba would compute in float64.
"""

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

import jaxalm

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Rows of this length stay in the cache.
_WIDTH = 4096
ZERO, HALF, ONE = np.float32(0), np.float32(0.5), np.float32(1)
KERNELS: list[Callable[..., Any]] = []

Figures = dict[str, float]


@dataclasses.dataclass(frozen=True)
class Job:
    """What jaxalm simulates, and a kernel that computes the same statistics.

    Attributes:
        steps: Of one path.
        run: From a generator and `inputs` to a row for each measure.
        summarise: From the rows of all paths to the statistics.
    """

    market: jaxalm.AbstractMarket
    strategy: jaxalm.AbstractStrategy
    options: jaxalm.Options
    statistics: list[str] | None
    steps: int
    run: Callable[..., np.ndarray]
    inputs: tuple[Any, ...]
    summarise: Callable[[np.ndarray], Figures]

    def simulate(self, paths: int, **options: Any) -> jaxalm.Result:
        given: Any = {**self.options, "statistics": self.statistics, **options}
        return jaxalm.simulate(self.market, self.strategy, paths=paths, **given)


def in_numpy(job: Job, paths: int) -> Figures:
    """In float64 on one thread. `paths` is rounded up to whole blocks."""
    generator = np.random.Generator(np.random.SFC64(0))
    blocks = [job.run(generator, *job.inputs) for _ in range(math.ceil(paths / _WIDTH))]
    return job.summarise(np.hstack(blocks))


def kernel(function: _Function) -> _Function:
    """Mark a function that Numba compiles too."""
    KERNELS.append(function)
    return function


def zeros(rows: int) -> Any:
    return np.zeros((rows, _WIDTH))


def lanes() -> Iterable[Any]:
    return (slice(None),)


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    return np.where(condition, then, otherwise)


def as_index(number: Any) -> Any:
    return number.astype(np.intp)


def draw_normal(generator: np.random.Generator, row: np.ndarray) -> None:
    generator.standard_normal(out=row[: _WIDTH // 2])
    np.negative(row[: _WIDTH // 2], out=row[_WIDTH // 2 :])


def draw_uniform(generator: np.random.Generator, row: np.ndarray) -> None:
    generator.random(out=row[: _WIDTH // 2])
    np.subtract(1, row[: _WIDTH // 2], out=row[_WIDTH // 2 :])
