"""A savings plan in a dynamic hybrid, in the cascade of Kling (2022)."""

from typing import Any

import numpy as np

import jaxalm

from .lanes import HALF, ONE, ZERO, Figures, Job, draw_normal, kernel, lanes, where, zeros
from .saver import OWN, SHARED, advance_prices, level_rate, refine_rate, step_root

_MARKET, _PRODUCT = jaxalm.rates.Cascade(), jaxalm.products.DynamicHybrid()
_STEPS = 480
_PREMIUM, _THIRD = np.float32(1 / _STEPS), np.float32(1 / 3)
_LEVEL, _MULTIPLIER = np.float32(_PRODUCT.guarantee_level), np.float32(_PRODUCT.multiplier)
_FLAT = np.float32(1e-3)

_RATES, _EQUITY = _MARKET.rates, _MARKET.equity
_X_DECAY, _Y_DECAY = np.exp(-np.asarray(_RATES.mean_reversion) / 12).astype(np.float32)
_ROOT = step_root(list(_RATES.mean_reversion), list(_RATES.volatility), float(_RATES.correlation))
(_XX, _, _), (_YX, _YY, _), (_SUM_X, _SUM_Y, _SUM_OWN) = _ROOT
_NOISE = np.float32(_EQUITY.volatility / np.sqrt(12))
# Over the bond that matures after the step, equities earn their premium and the money account's.
_CASH_VARIANCE = np.sum(_ROOT[2] ** 2) + SHARED**2 + OWN**2
_EXCESS = np.float32(_EQUITY.risk_premium / 12 + (_CASH_VARIANCE - _NOISE**2) / 2)


def dynamic_hybrid() -> Job:
    times = np.arange(_STEPS) / 12
    inputs = (_exponents(times, _STEPS / 12 - times), _exponents(times, 0 * times + 1 / 12))
    options: jaxalm.Options = {"plan": "savings", "years": _STEPS // 12}
    return Job(_MARKET, _PRODUCT, options, None, _STEPS, _save, inputs, _summarise)


def _exponents(times: Any, terms: Any) -> np.ndarray:
    """-ln of a bond's price at each time: at the opening state, and its slope in each factor."""
    states = np.array(_MARKET.initial_state) + np.eye(4, 3, -1)
    logs = np.stack([-np.log(_MARKET.bond_price(list(x), times, terms)) for x in states], axis=1)
    return np.hstack([logs[:, :1], logs[:, 1:] - logs[:, :1]]).astype(np.float32)


@kernel
def _save(
    generator: np.random.Generator, to_maturity: np.ndarray, to_next: np.ndarray
) -> np.ndarray:
    rows, prices, deflated, found = zeros(12), zeros(4), zeros(_STEPS), zeros(4)
    x, y, bonds, fund, shares, force, cost, earned = (
        rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7],
    )  # fmt: skip
    for step in range(_STEPS):
        far, far_x, far_y, far_i = to_maturity[step]
        near, near_x, near_y, near_i = to_next[step]
        for k in lanes():
            force[k] = far + far_x * x[k] + far_y * y[k] + far_i * prices[1, k]
            earned[k] = near + near_x * x[k] + near_y * y[k] + near_i * prices[1, k]
            cost[k], deflated[step, k] = np.exp(-force[k]), _PREMIUM * np.exp(-prices[0, k])
        advance_prices(generator, prices)
        for row in range(8, 12):
            draw_normal(generator, rows[row])
        for k in lanes():
            real = _SUM_X * rows[8, k] + _SUM_Y * rows[9, k] + _SUM_OWN * rows[10, k]
            surprise = real + SHARED * prices[2, k] + OWN * prices[3, k] + _NOISE * rows[11, k]
            earned[k] = np.exp(earned[k] + _EXCESS + surprise)
            x[k] = _X_DECAY * x[k] + _XX * rows[8, k]
            y[k] = _Y_DECAY * y[k] + _YX * rows[8, k] + _YY * rows[9, k]
        left, paid = np.float32(_STEPS - step), _LEVEL * _PREMIUM * np.float32(step + 1)
        for k in lanes():
            rate = force[k] / left
            discount = rate * (ONE - HALF * rate * (ONE - _THIRD * rate))
            grown = ((ONE - discount) / cost[k] - ONE) / discount
            annuity = where(np.abs(force[k]) < _FLAT, left - ONE, grown)
            floor = np.maximum(paid, _LEVEL - _PREMIUM * annuity) * cost[k]
            assets = bonds[k] * cost[k] + fund[k] + _PREMIUM
            risky = np.minimum(np.maximum(_MULTIPLIER * (assets - floor), ZERO), assets)
            bonds[k], fund[k] = (assets - risky) / cost[k], risky * earned[k]
            shares[k] += risky / assets
    for k in lanes():
        found[2, k], found[3, k] = shares[k] / _STEPS, _LEVEL - (bonds[k] + fund[k])
        fund[k] = np.maximum(bonds[k] + fund[k], _LEVEL)
    level_rate(fund, _STEPS, found[0])
    for k in lanes():
        found[1, k] = found[0, k] - prices[0, k] * (12 / _STEPS)
        fund[k] *= np.exp(-prices[0, k])
    refine_rate(deflated, fund, found[1])
    return found


def _summarise(found: np.ndarray) -> Figures:
    rate, real_rate, share, shortfall = found
    low, median = np.quantile(rate, [0.05, 0.5])
    return {
        "mean_return": rate.mean(),
        "median_return": median,
        "q05_return": low,
        "shortfall_probability": np.mean(rate < 0),
        "mean_equity_share": share.mean(),
        "gap_probability": np.mean(shortfall > 1e-6),
        "expected_gap": np.maximum(shortfall, 0).mean(),
        "real_mean_return": real_rate.mean(),
    }
