"""Timing a call, and the table that a benchmark ends in."""

import dataclasses
import importlib.util
import statistics
import textwrap
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax

from jaxalm._core import claim_cores, format_table

_REPEATS = 5
_ENOUGH_SECONDS = 3.0
_WIDTH = 100


class Timing(NamedTuple):
    """Wall seconds of a warm call, those of the first with its compilation, and its result."""

    seconds: float
    first: float
    result: Any


def stopwatch(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = jax.block_until_ready(call())
    return time.perf_counter() - start, result


def timed(call: Callable[[], Any], *, compiles: bool = True) -> Timing:
    """The median of five calls, or of fewer once they have taken three seconds."""
    first, result = stopwatch(call)
    times = [] if compiles else [first]
    while len(times) < _REPEATS and sum(times) < _ENOUGH_SECONDS:
        times.append(stopwatch(call)[0])
    return Timing(statistics.median(times), first, result)


def scaled(paths: int, share: float, block: int = 64) -> int:
    """This share of the paths, in whole blocks."""
    return max(round(paths * share / block), 1) * block


def cores() -> int:
    """How many the engine uses. The yardsticks that can are given as many."""
    claim_cores()
    return jax.local_device_count(backend="cpu")


@dataclasses.dataclass
class Comparison:
    """One benchmark's figures: a row for each contender, and the ratios that matter."""

    title: str
    method: str
    rows: dict[str, dict[str, Any]] = dataclasses.field(default_factory=dict)
    ratios: dict[str, float] = dataclasses.field(default_factory=dict)
    missing: list[str] = dataclasses.field(default_factory=list)

    def has(self, package: str) -> bool:
        """Whether an optional peer is installed. If not, the table says so."""
        if package not in self.missing and importlib.util.find_spec(package) is None:
            self.missing.append(package)
        return package not in self.missing

    def compare(self, above: str, below: str, column: str = "seconds") -> None:
        """Record how many times one row's figure is another's, if both were measured."""
        top, bottom = (self.rows.get(name, {}).get(column) for name in (above, below))
        if top and bottom:
            self.ratios[f"{above} / {below}"] = top / bottom

    def summary(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __str__(self) -> str:
        columns = list(dict.fromkeys(name for row in self.rows.values() for name in row))
        table = format_table(
            ["", *(name.replace("_", " ") for name in columns)],
            [[name, *(_shown(row.get(c)) for c in columns)] for name, row in self.rows.items()],
        )
        lines = [self.title, textwrap.fill(self.method, _WIDTH), "", table]
        lines += [f"  {name}: {ratio:.2f} times" for name, ratio in self.ratios.items()]
        lines += [f"  {name} is not installed; the `bench` extra has it." for name in self.missing]
        return "\n".join(lines)


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return "" if value is None else f"{value:,}" if type(value) is int else str(value)
