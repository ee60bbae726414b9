"""Goecke's reference rule: a savings plan with inflation, and a single premium in five markets."""

import math

import numpy as np

import jaxalm

from . import markets
from .lanes import HALF, ONE, ZERO, Figures, Job, kernel, lanes, where, zeros
from .markets import SAFE_RATE, SHARPE_RATIO, VOLATILITY, next_month
from .saver import INFLATION, STEP, advance_prices, level_rate, refine_rate

_RULE = jaxalm.Collective(assumed_volatility=VOLATILITY, assumed_sharpe_ratio=SHARPE_RATIO)
_RESPONSE = np.float32(_RULE.exposure_speed / VOLATILITY)
_SHARE, _SPEED = np.float32(_RULE.equity_share), np.float32(_RULE.declaration_speed)
_LOG_RESERVE = np.float32(-math.log1p(-_RULE.target_reserve_ratio))
_SAFE, _BOND = np.float32(SAFE_RATE), np.float32(math.exp(SAFE_RATE / 12))
_PREMIUM, _VARIANCE = np.float32(SHARPE_RATIO * VOLATILITY), np.float32(VOLATILITY**2)
_SIXTH = np.float32(1 / 6)
_SINGLE_STEPS, _PLAN_STEPS = 240, 480
# The rows of the books.
_GAP, _LOWEST, _GROWTH, _TOTAL, _SQUARES, _MARK, _DEEPEST, _RUN, _LONGEST, _RATE, _REAL = range(11)


def savings_plan() -> Job:
    market, inputs = markets.normal(jaxalm.BlackScholes(inflation=INFLATION))
    options: jaxalm.Options = {"plan": "savings", "years": _PLAN_STEPS // 12}
    return Job(market, _RULE, options, None, _PLAN_STEPS, _save, inputs, _of_plan)


def single_premiums() -> dict[str, Job]:
    described = {
        "normal": markets.normal(jaxalm.BlackScholes()),
        "regimes": markets.regimes(),
        "GARCH": markets.garch(),
        "single months": markets.resampled(1 / 12),
        "five-year blocks": markets.resampled(5),
    }
    return {
        name: Job(market, _RULE, {}, None, _SINGLE_STEPS, _invest, inputs, _of_single_premium)
        for name, (market, inputs) in described.items()
    }


@kernel
def _steer(books: np.ndarray, gross: np.ndarray) -> None:
    for k in lanes():
        gap = books[_GAP, k]
        share = np.minimum(np.maximum(_SHARE + _RESPONSE * gap, ZERO), ONE)
        growth = (_SAFE + share * (_PREMIUM - HALF * _VARIANCE * share) + _SPEED * gap) * STEP
        gap = gap + np.log(_BOND + share * (gross[k] - _BOND)) - growth
        books[_GAP, k], books[_GROWTH, k] = gap, growth
        books[_LOWEST, k] = np.minimum(books[_LOWEST, k], gap)
        books[_TOTAL, k] += growth
        books[_SQUARES, k] += growth * growth


@kernel
def _invest(generator: np.random.Generator, kind: int, numbers: np.ndarray) -> np.ndarray:
    books, market = zeros(10), zeros(3)
    for step in range(_SINGLE_STEPS):
        next_month(generator, kind, numbers, step, market)
        _steer(books, market[0])
        for k in lanes():
            depth = np.maximum(books[_MARK, k] - books[_GROWTH, k], ZERO)
            books[_MARK, k], books[_DEEPEST, k] = depth, np.maximum(books[_DEEPEST, k], depth)
            books[_RUN, k] = where(depth > ZERO, books[_RUN, k] + ONE, ZERO)
            books[_LONGEST, k] = np.maximum(books[_LONGEST, k], books[_RUN, k])
    for k in lanes():
        books[_RATE, k] = books[_TOTAL, k] * (12 / _SINGLE_STEPS)
        books[_DEEPEST, k] = -np.expm1(-books[_DEEPEST, k])
    return books


@kernel
def _save(generator: np.random.Generator, kind: int, numbers: np.ndarray) -> np.ndarray:
    books, market, prices, deflated = zeros(11), zeros(3), zeros(4), zeros(_PLAN_STEPS)
    wealth, premium = zeros(1)[0], np.float32(1 / _PLAN_STEPS)
    for step in range(_PLAN_STEPS):
        next_month(generator, kind, numbers, step, market)
        _steer(books, market[0])
        for k in lanes():
            deflated[step, k] = premium * np.exp(-prices[0, k])
        for k in lanes():
            # A month's declaration is so small that three terms give its exponential.
            growth = books[_GROWTH, k]
            value = (wealth[k] + premium) * (
                ONE + growth * (ONE + growth * (HALF + _SIXTH * growth))
            )
            peak = np.maximum(books[_MARK, k], value)
            wealth[k], books[_MARK, k] = value, peak
            books[_DEEPEST, k] = np.maximum(books[_DEEPEST, k], ONE - value / peak)
            books[_RUN, k] = where(value < peak, books[_RUN, k] + ONE, ZERO)
            books[_LONGEST, k] = np.maximum(books[_LONGEST, k], books[_RUN, k])
        advance_prices(generator, prices)
    level_rate(wealth, _PLAN_STEPS, books[_RATE])
    for k in lanes():
        books[_REAL, k] = books[_RATE, k] - prices[0, k] * (12 / _PLAN_STEPS)
        wealth[k] *= np.exp(-prices[0, k])
    refine_rate(deflated, wealth, books[_REAL])
    return books


def _of_single_premium(books: np.ndarray, steps: int = _SINGLE_STEPS) -> Figures:
    variance = np.maximum(books[_SQUARES] - books[_TOTAL] ** 2 / steps, 0) / (steps - 1)
    return {
        "mean_return": books[_RATE].mean(),
        "std_return": books[_RATE].std(),
        "ruin_probability": np.mean(books[_LOWEST] < -_LOG_RESERVE),
        "path_volatility": np.sqrt(12 * variance).mean(),
        "max_drawdown": books[_DEEPEST].mean(),
        "max_recovery_months": books[_LONGEST].mean(),
        "final_log_reserve": books[_GAP].mean() + _LOG_RESERVE,
    }


def _of_plan(books: np.ndarray) -> Figures:
    real = {"real_mean_return": books[_REAL].mean(), "real_std_return": books[_REAL].std()}
    return _of_single_premium(books, _PLAN_STEPS) | real
