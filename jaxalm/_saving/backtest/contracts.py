"""Final wealth and returns of contracts by maturity. Arrays are (steps, histories), in float64."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import exprel

from ..._core import Clock
from .histories import Contract, Histories

_SECANT_STEPS = 30
_TOLERANCE = 1e-11
# What a contract that lost everything is left with, so that it has a return.
_CRUMB = 1e-12


def outcomes(histories: Histories, contract: Contract, clock: Clock) -> dict[str, np.ndarray]:
    """Final wealth and effective annual return, by starting step."""
    series = {name: np.asarray(x) for name, x in histories.series.items()}
    wealth: Any = histories.restarted.get(contract)
    if wealth is None:
        wealth = np.asarray(histories.invested) * _fund_wealth(series["growth"], contract)
    wealth = np.maximum(wealth, _CRUMB)
    valued = {"": (wealth, _log_rate(wealth, contract))}
    if "inflation" in series:
        valued["real_"] = _in_real_terms(wealth, series["inflation"], contract)
    found = {}
    for prefix, (final, rate) in valued.items():
        found[f"{prefix}final_wealth"] = final
        found[f"{prefix}annual_return"] = np.expm1(rate * clock.steps_per_year)
    return found


def summaries(by_start: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """How the returns of each history's contracts are spread."""
    found = {}
    for prefix in ("", "real_"):
        if (returns := by_start.get(f"{prefix}annual_return")) is not None:
            found[f"{prefix}mean_annual_return"] = returns.mean(axis=0)
            found[f"{prefix}lowest_annual_return"] = returns.min(axis=0)
            found[f"{prefix}highest_annual_return"] = returns.max(axis=0)
            found[f"{prefix}std_annual_return"] = returns.std(axis=0, ddof=int(len(returns) > 1))
    return found


def _running_sum(values: np.ndarray) -> np.ndarray:
    """The sum before each step, and after the last."""
    return np.insert(np.cumsum(values, axis=0), 0, 0, axis=0)


def _fund_wealth(growth: np.ndarray, contract: Contract) -> np.ndarray:
    """What premiums of 1 in all grow to in a fund with these log returns, by starting step."""
    log_index, steps = _running_sum(growth), contract.steps
    if contract.plan == "single":
        return np.exp(log_index[steps:] - log_index[:-steps])
    # Summed from the end, the units bought are not lost beside those of a far cheaper past.
    units = _running_sum(np.exp(-log_index[:-1])[::-1])[::-1]
    return np.exp(log_index[steps:]) * (units[:-steps] - units[steps:]) / steps


def _log_rate(wealth: np.ndarray, contract: Contract) -> np.ndarray:
    """The internal force of interest for each step."""
    steps = contract.steps
    if contract.plan == "single":
        return np.log(wealth) / steps
    return _solve(lambda rate: np.exp(rate) * exprel(steps * rate) / exprel(rate), wealth, steps)


def _in_real_terms(
    wealth: np.ndarray, inflation: np.ndarray, contract: Contract
) -> tuple[np.ndarray, np.ndarray]:
    """Final wealth in the money of the contract's first day, and the real rate for each step."""
    steps, starts = contract.steps, len(wealth)
    deflator = np.exp(-_running_sum(inflation))
    real = wealth * deflator[steps:] / deflator[:starts]
    if contract.plan == "single":
        return real, _log_rate(real, contract)

    def accumulated(rate: np.ndarray) -> np.ndarray:
        factor, value = np.exp(rate), np.zeros_like(rate)
        for step in range(steps):
            value += deflator[step : step + starts]
            value *= factor
        return value / (steps * deflator[:starts])

    return real, _solve(accumulated, real, steps)


def _solve(
    accumulated: Callable[[np.ndarray], np.ndarray], wealth: np.ndarray, steps: int
) -> np.ndarray:
    """The rate at which instalments accumulate to `wealth`, by secants.

    The log of their value rises with a slope from 1 to `steps`, which keeps every secant sane.
    """
    rate, slope = np.zeros_like(wealth), np.full_like(wealth, (steps + 1) / 2)
    excess = np.log(accumulated(rate) / wealth)
    for _ in range(_SECANT_STEPS):
        if np.abs(excess).max() < _TOLERANCE:
            break
        move, before = -excess / slope, excess
        rate = rate + move
        excess = np.log(accumulated(rate) / wealth)
        slope = np.divide(excess - before, move, out=slope, where=move != 0).clip(1, steps)
    return rate
