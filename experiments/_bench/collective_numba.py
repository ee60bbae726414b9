"""Goecke's reference rule in Numba, as a yardstick.

It runs on all cores with NumPy's ziggurat generator. Antithetic twins share their exponentials,
and all statistics are running ones.
"""

import math

import numba
import numpy as np

from .collective_numpy import (
    BOND,
    DRIFT,
    MEANS,
    NOISE,
    SAFE_RATE,
    SHARPE_RATIO,
    STEP,
    STEPS,
    VOLATILITY,
    Estimates,
    Rule,
    summarise,
)

_CHUNKS = 32
# Paths that advance together hide the wait for each other's logarithm.
_LANES = 64


def simulate(rule: Rule, paths: int) -> Estimates:
    """As the NumPy version, in antithetic pairs. `paths` is rounded up to a multiple of 2,048."""
    groups = math.ceil(paths / _CHUNKS / _LANES)
    generators = numba.typed.List(np.random.Generator(np.random.SFC64(0)).spawn(_CHUNKS))
    measures = np.empty((_CHUNKS, groups, len(MEANS), _LANES))
    _run_chunks(rule, generators, measures)
    by_pair = measures.reshape(-1, len(MEANS), 2, _LANES // 2).transpose(1, 2, 0, 3)
    return summarise(by_pair.reshape(len(MEANS), 2, -1))


@numba.njit(parallel=True)
def _run_chunks(rule: Rule, generators: list[np.random.Generator], measures: np.ndarray) -> None:
    for chunk in numba.prange(_CHUNKS):
        for group in range(measures.shape[1]):
            _run_group(rule, generators[np.int64(chunk)], measures[chunk, group])


@numba.njit(fastmath=True, error_model="numpy")
def _run_group(rule: Rule, generator: np.random.Generator, measures: np.ndarray) -> None:
    gap, lowest, total, squares = np.zeros((4, _LANES))
    depth, deepest, run, longest = np.zeros((4, _LANES))
    gross, median = np.empty(_LANES), math.exp(DRIFT)
    for _ in range(STEPS):
        for pair in range(_LANES // 2):
            luck = math.exp(NOISE * generator.standard_normal())
            gross[pair], gross[pair + _LANES // 2] = median * luck, median / luck
        for k in range(_LANES):
            share = min(max(rule.equity_share + rule.exposure_speed / VOLATILITY * gap[k], 0), 1)
            premium = share * VOLATILITY * (SHARPE_RATIO - share * VOLATILITY / 2)
            growth = (SAFE_RATE + premium + rule.declaration_speed * gap[k]) * STEP
            gap[k] += math.log(BOND + share * (gross[k] - BOND)) - growth
            lowest[k] = min(lowest[k], gap[k])
            total[k] += growth
            squares[k] += growth**2
            depth[k] = max(depth[k] - growth, 0)
            deepest[k] = max(deepest[k], depth[k])
            run[k] = (run[k] + 1) * (depth[k] > 0)
            longest[k] = max(longest[k], run[k])
    for k in range(_LANES):
        measures[0, k] = lowest[k] < -rule.log_reserve
        measures[1, k] = total[k] / (STEPS * STEP)
        measures[2, k] = math.sqrt(max(squares[k] - total[k] ** 2 / STEPS, 0) / (STEPS - 1) / STEP)
        measures[3, k] = -math.expm1(-deepest[k])
        measures[4, k] = longest[k]
        measures[5, k] = gap[k] + rule.log_reserve
