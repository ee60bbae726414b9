"""Goecke's reference rule in NumPy, tuned by hand.

It has what a careful engineer would give it: blocks that stay in cache, NumPy's fastest
generator, arithmetic in place, running statistics, and antithetic pairs if asked.
"""

import math
from typing import Any, NamedTuple

import numpy as np

STEPS, STEP = 240, 1 / 12
SAFE_RATE, VOLATILITY, SHARPE_RATIO = 0.03, 0.2, 0.25
DRIFT = (SAFE_RATE + VOLATILITY * (SHARPE_RATIO - VOLATILITY / 2)) * STEP
NOISE, BOND = VOLATILITY * math.sqrt(STEP), math.exp(SAFE_RATE * STEP)
# The rows of a table of measures, under the names of their means.
MEANS = (
    "ruin_probability",
    "mean_return",
    "path_volatility",
    "max_drawdown",
    "max_recovery_months",
    "final_log_reserve",
)
_BLOCK = 8192

Estimates = dict[str, tuple[float, float]]


class Rule(NamedTuple):
    exposure_speed: float = 0.6
    declaration_speed: float = 0.3
    equity_share: float = 0.5
    log_reserve: float = 0.15


def in_place(
    rule: Rule,
    paths: int,
    *,
    dtype: Any = np.float64,
    antithetic: bool = False,
    ruin_only: bool = False,
) -> Estimates:
    """The usual statistics of `Collective`, each as (value, standard error)."""
    generator = np.random.Generator(np.random.SFC64(0))
    sizes = np.diff([*range(0, paths, _BLOCK), paths])
    blocks = [_run_block(rule, generator, size, dtype, antithetic, ruin_only) for size in sizes]
    return summarise(np.concatenate(blocks, axis=-1, dtype=float))


def summarise(measures: np.ndarray) -> Estimates:
    """From (measures, paths in an independent unit, units)."""

    def mean(values: np.ndarray) -> tuple[float, float]:
        units = values.mean(axis=0)
        return float(units.mean()), float(units.std(ddof=1) / math.sqrt(len(units)))

    found = {name: mean(values) for name, values in zip(MEANS, measures, strict=False)}
    if "mean_return" in found:
        variance, error = mean((measures[1] - found["mean_return"][0]) ** 2)
        found["std_return"] = (math.sqrt(variance), error / (2 * math.sqrt(variance)))
    return found


def _run_block(
    rule: Rule,
    generator: np.random.Generator,
    size: int,
    dtype: Any,
    antithetic: bool,
    ruin_only: bool,
) -> np.ndarray:
    gap, lowest, total, squares, depth, deepest, run, longest = np.zeros((8, size), dtype)
    gross, share, growth, scratch = np.empty((4, size), dtype)
    drawn = size // 2 if antithetic else size
    for _ in range(STEPS):
        generator.standard_normal(dtype=dtype, out=gross[:drawn])
        np.negative(gross[: size - drawn], out=gross[drawn:])
        gross *= NOISE
        gross += DRIFT
        np.exp(gross, out=gross)
        np.multiply(gap, rule.exposure_speed / VOLATILITY, out=share)
        share += rule.equity_share
        share.clip(0, 1, out=share)
        np.multiply(share, -STEP * VOLATILITY**2 / 2, out=growth)
        growth += STEP * SHARPE_RATIO * VOLATILITY
        growth *= share
        growth += np.multiply(gap, STEP * rule.declaration_speed, out=scratch)
        growth += STEP * SAFE_RATE
        gross -= BOND
        gross *= share
        gross += BOND
        gap += np.log(gross, out=gross)
        gap -= growth
        np.minimum(lowest, gap, out=lowest)
        if ruin_only:
            continue
        total += growth
        squares += np.square(growth, out=scratch)
        depth -= growth
        np.maximum(depth, 0, out=depth)
        np.maximum(deepest, depth, out=deepest)
        run += 1
        run *= depth > 0
        np.maximum(longest, run, out=longest)
    measures = [lowest < -rule.log_reserve]
    if not ruin_only:
        variance = np.maximum(squares - total**2 / STEPS, 0) / (STEPS - 1)
        measures += [total / (STEPS * STEP), np.sqrt(variance / STEP), -np.expm1(-deepest)]
        measures += [longest, gap + rule.log_reserve]
    return np.reshape(measures, (len(measures), -1, drawn))
