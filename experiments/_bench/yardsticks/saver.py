"""What the savings jobs share: monthly steps, inflation and internal rates of return."""

import math

import numpy as np

import jaxalm

from .lanes import ONE, draw_normal, kernel, lanes, zeros

STEP = np.float32(1 / 12)
INFLATION = jaxalm.Vasicek()
_SPEED = float(INFLATION.mean_reversion)


def step_root(speeds: list[float], volatilities: list[float], correlation: float) -> np.ndarray:
    """The Cholesky root of a step's noise in mean-reverting factors and their summed integral."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    left, rates = (nodes[:, None] + 1) / 24, np.array(speeds)
    levels = np.exp(-rates * left)[:, None] * np.eye(len(rates))
    loadings = np.hstack([levels, (-np.expm1(-rates * left) / rates)[:, None]]) * volatilities
    joint = np.where(np.eye(len(rates)), 1, correlation)
    covariance = np.einsum("t,tik,kl,tjl->ij", weights / 24, loadings, joint, loadings)
    return np.linalg.cholesky(covariance).astype(np.float32)


(LEVEL, _), (SHARED, OWN) = step_root([_SPEED], [float(INFLATION.volatility)], 0)
DECAY = np.float32(math.exp(-_SPEED / 12))
SPAN = np.float32(-math.expm1(-_SPEED / 12) / _SPEED)
TREND = np.float32(INFLATION.long_run_mean / 12)


@kernel
def advance_prices(generator: np.random.Generator, prices: np.ndarray) -> None:
    """The rows are the log price index, inflation's gap to its mean, and room for two shocks."""
    log_index, gap, first, second = prices[0], prices[1], prices[2], prices[3]
    draw_normal(generator, first)
    draw_normal(generator, second)
    for k in lanes():
        log_index[k] += TREND + SPAN * gap[k] + SHARED * first[k] + OWN * second[k]
        gap[k] = DECAY * gap[k] + LEVEL * first[k]


@kernel
def level_rate(wealth: np.ndarray, steps: int, rate: np.ndarray) -> None:
    """Newton's method on the geometric sum of equal premiums that add up to 1."""
    for k in lanes():
        target = np.log(wealth[k])
        monthly = 2 * target / steps + 1e-12
        for _ in range(4):
            whole, one = np.expm1(monthly * steps), -np.expm1(-monthly)
            slope = steps * (1 + whole) / whole - (1 - one) / one
            monthly = monthly + (target - np.log(whole / one / steps)) / slope
        rate[k] = 12 * monthly


@kernel
def refine_rate(premiums: np.ndarray, wealth: np.ndarray, rate: np.ndarray) -> None:
    """Two Newton steps from a good guess, each a Horner pass over the premiums."""
    for _ in range(2):
        sums = zeros(3)
        growth, value, moment = sums[0], sums[1], sums[2]
        for k in lanes():
            growth[k] = ONE + np.expm1(rate[k] * STEP)
        for step in range(len(premiums)):
            for k in lanes():
                value[k] += premiums[step, k]
                moment[k] += value[k]
                value[k] *= growth[k]
                moment[k] *= growth[k]
        for k in lanes():
            rate[k] += np.log(wealth[k] / value[k]) * value[k] / (moment[k] * STEP)
