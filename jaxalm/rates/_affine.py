"""A step whose log returns are affine in the factors and the shocks, and the loops that run it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from .._core import Returns, Scalar, Scenario, Stepper, simple_return

Levels = tuple[Array, ...]


class Affine(NamedTuple):
    """`fixed` plus `row` times the factors at the start of a step, followed by its shocks."""

    fixed: Array
    row: Array


class Record(NamedTuple):
    """What a scenario set keeps of a date."""

    indices: dict[str, Array]
    factors: Levels
    yields: Levels


class AffineStep(NamedTuple):
    """All that is the same on every path. The shocks are in the order of a triangular root.

    One loop over the steps does all the arithmetic, so nothing is transposed under vmap.

    Attributes:
        start: The factors at the outset.
        ends: The factors after a step, one row each.
        series: The log returns "safe", "cash", "equity" and perhaps "bond" and "inflation". Their
            fixed parts may differ from step to step.
        relative_variance: As in `Returns`.
    """

    start: Levels
    ends: Affine
    series: dict[str, Affine]
    relative_variance: Scalar

    def stepper(self, shocks: Float[Array, "factors steps"], length: float) -> Stepper:
        """The path as the engine wants it."""
        noise = self.series["equity"].row[-1]

        def advance(levels: Levels, shock: Array, given: Any) -> tuple[Levels, Scenario]:
            ends, logs = self._advance(levels, (*given[0], shock), given[1])
            safe_rate, inflation = logs.pop("safe") / length, logs.pop("inflation", None)
            simple = {name: simple_return(log) for name, log in logs.items()}
            equity, bond, cash = (
                simple["equity"],
                simple.get("bond", simple["cash"]),
                simple["cash"],
            )
            returns = Returns(equity, bond, cash, inflation, self.relative_variance)
            return ends, Scenario(returns, safe_rate, noise, levels)  # type: ignore[arg-type]

        in_order, fixed = self._inputs(list(shocks))
        return Stepper(advance, self.start, (in_order[:-1], fixed))

    def record(self, shocks: Sequence[Array], yields: Affine) -> tuple[Record, Record]:
        """Indices, factors and yields: today, and at the end of each step.

        The fixed part of `yields` is (terms, dates), from today to the horizon inclusive.
        """

        def seen(levels: Levels, totals: dict[str, Array], fixed: Array) -> Record:
            rates = tuple(
                sum((slope * level for slope, level in zip(row, levels, strict=False)), base)
                for base, row in zip(fixed, yields.row, strict=True)
            )
            return Record({name: jnp.exp(total) for name, total in totals.items()}, levels, rates)

        def advance(carry: tuple[Levels, dict[str, Array]], inputs: Any) -> tuple[Any, Record]:
            (levels, totals), (step, fixed) = carry, inputs
            ends, logs = self._advance(levels, *step)
            totals = {name: total + logs[name] for name, total in totals.items()}
            return (ends, totals), seen(ends, totals, fixed)

        start = self.start, {name: jnp.zeros(()) for name in self.series if name != "safe"}
        inputs = self._inputs(shocks), yields.fixed[:, 1:].T
        return seen(*start, yields.fixed[:, 0]), jax.lax.scan(advance, start, inputs)[1]

    def _inputs(self, shocks: Sequence[Array]) -> tuple[Levels, dict[str, Array]]:
        fixed = {name: jnp.broadcast_to(x.fixed, len(shocks[0])) for name, x in self.series.items()}
        # The engine wants the shock of equities alone first; in the root it is last.
        return (*shocks[1:], shocks[0]), fixed

    def _advance(
        self, levels: Levels, shocks: Levels, fixed: dict[str, Array]
    ) -> tuple[Levels, dict[str, Array]]:
        """The factors after one step, and its log returns."""
        size, width = self.ends.row.shape
        # Leaving out coefficients that are always zero spares the shocks that nobody uses, and
        # keeps the last one to equities.
        reaches = {"safe": size, "equity": width}
        values, logs = (*levels, *shocks), {}
        for name, base in fixed.items():
            used = range(reaches.get(name, width - 1))
            logs[name] = sum((self.series[name].row[i] * values[i] for i in used), base)
        ends = tuple(
            sum((row[i] * values[i] for i in (k, *range(size, size + k + 1))), base)
            for k, (base, row) in enumerate(zip(*self.ends, strict=True))
        )
        return ends, logs
