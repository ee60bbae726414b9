"""A month of equities in each kind of market that the demo uses."""

import math

import numpy as np

import jaxalm
from jaxalm import calibration

from .lanes import ONE, ZERO, as_index, draw_normal, draw_uniform, kernel, lanes, where

NORMAL, REGIMES, GARCH, RESAMPLED = range(4)
SAFE_RATE, VOLATILITY, SHARPE_RATIO = 0.03, 0.2, 0.25

Described = tuple[jaxalm.AbstractMarket, tuple[int, np.ndarray]]


def normal(market: jaxalm.BlackScholes) -> Described:
    """A market, with its kind and numbers as `next_month` takes them."""
    premium = market.volatility * (market.sharpe_ratio - market.volatility / 2)
    numbers = [(market.safe_rate + premium) / 12, market.volatility / math.sqrt(12)]
    return market, (NORMAL, np.array(numbers, np.float32))


def regimes() -> Described:
    market = jaxalm.Regimes(initial_probability=jaxalm.Regimes().switch_probability[0])
    drifts, noises = (SAFE_RATE + market.excess_mean) / 12, market.volatility / math.sqrt(12)
    return market, (REGIMES, np.array([*drifts, *noises, *market.switch_probability], np.float32))


def garch() -> Described:
    market = jaxalm.Garch()
    weights = [market.shock_weight, market.loss_weight, market.variance_weight]
    numbers = [(SAFE_RATE + market.excess_mean) / 12, market.volatility**2 / 12, *weights]
    return market, (GARCH, np.array([*numbers, market.degrees_of_freedom], np.float32))


def resampled(block_years: float) -> Described:
    """US equities since 1926, on a constant safe rate."""
    equity, money = (
        1 + calibration.example_series("us-market", column).values.to_numpy() / 100
        for column in ("equity", "money_rate")
    )
    gross = equity / money * math.exp(SAFE_RATE / 12)
    history = jaxalm.Historical(equity_returns=gross - 1, safe_rates=0 * gross + SAFE_RATE)
    numbers = np.array([1 / (12 * block_years), *gross], np.float32)
    return jaxalm.Bootstrap(history, block_years=block_years), (RESAMPLED, numbers)


@kernel
def next_month(
    generator: np.random.Generator, kind: int, numbers: np.ndarray, step: int, rows: np.ndarray
) -> None:
    """The rows are the month's gross return, the market's state, and room for a second shock."""
    if kind == NORMAL:
        _normal(generator, numbers[0], numbers[1], rows[0])
    elif kind == REGIMES:
        _regimes(generator, numbers, rows)
    elif kind == GARCH:
        _garch(generator, numbers, rows)
    else:
        _resampled(generator, numbers[0] if step else ONE, numbers[1:], rows)


@kernel
def _normal(generator: np.random.Generator, drift: float, noise: float, gross: np.ndarray) -> None:
    draw_normal(generator, gross)
    for k in lanes():
        gross[k] = np.exp(drift + noise * gross[k])


@kernel
def _regimes(generator: np.random.Generator, numbers: np.ndarray, rows: np.ndarray) -> None:
    calm_drift, wild_drift, calm_noise, wild_noise, enters, leaves = numbers
    gross, turbulent, chance = rows[0], rows[1], rows[2]
    draw_normal(generator, gross)
    draw_uniform(generator, chance)
    for k in lanes():
        is_wild = chance[k] < enters + turbulent[k] * (ONE - leaves - enters)
        turbulent[k] = where(is_wild, ONE, ZERO)
        noise = where(is_wild, wild_noise, calm_noise)
        gross[k] = np.exp(where(is_wild, wild_drift, calm_drift) + noise * gross[k])


@kernel
def _garch(generator: np.random.Generator, numbers: np.ndarray, rows: np.ndarray) -> None:
    drift, usual, shock_weight, loss_weight, variance_weight, freedom = numbers
    gross, above_usual, half = rows[0], rows[1], rows.shape[1] // 2
    gross[:half] = generator.standard_t(np.float64(freedom), half) * np.sqrt(1 - 2 / freedom)
    gross[half:] = -gross[:half]
    offset = usual * (shock_weight + loss_weight / (ONE + ONE))
    for k in lanes():
        surprise = np.sqrt(usual + above_usual[k]) * gross[k]
        weight = shock_weight + where(surprise < ZERO, loss_weight, ZERO)
        above_usual[k] = variance_weight * above_usual[k] + weight * surprise * surprise - offset
        gross[k] = np.exp(drift + surprise)


@kernel
def _resampled(
    generator: np.random.Generator, jump_chance: np.float32, history: np.ndarray, rows: np.ndarray
) -> None:
    gross, date, chance = rows[0], rows[1], rows[2]
    last, reach = np.float32(len(history) - 1), np.float32(len(history)) / jump_chance
    draw_uniform(generator, chance)
    for k in lanes():
        # One number decides both whether a path jumps and where it lands.
        landing = np.minimum(np.floor(chance[k] * reach), last)
        following = where(date[k] < last, date[k] + ONE, ZERO)
        date[k] = where(chance[k] <= jump_chance, landing, following)
        gross[k] = history[as_index(date[k])]
