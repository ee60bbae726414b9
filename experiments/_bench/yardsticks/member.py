"""A member who saves from 30 to 65 in a life-cycle fund, and buys a unit-linked annuity."""

import math

import numpy as np

import jaxalm
from jaxalm.retirement import LifeTable, UnitLinkedAnnuity

from . import markets
from .lanes import HALF, Figures, Job, kernel, lanes, zeros
from .markets import next_month
from .saver import INFLATION, advance_prices

_AGE, _SAVING_YEARS, _RETIREMENT_AGE = 30, 35, 65
_SALARY, _SALARY_GROWTH, _CONTRIBUTION_RATE, _CAPITAL = 45_000, 0.01, 0.08, 10_000
_SAFE_RATE, _PREMIUM_CHARGE, _ACCOUNT_CHARGE = 0.02, 0.02, 0.005
_TABLE = LifeTable.published("population")
_ANNUITY = UnitLinkedAnnuity(mortality=_TABLE)
_BOND, _INVESTED = np.float32(math.exp(_SAFE_RATE / 12)), np.float32(1 - _PREMIUM_CHARGE)
_AFTER_CHARGE = np.float32(math.exp(-_ACCOUNT_CHARGE / 12))
_AFTER_FEE = np.float32(((1 - _ANNUITY.fee) / (1 + _ANNUITY.assumed_rate)) ** (1 / 12))
_STATISTICS = [
    "real_mean_capital",
    "q05_capital",
    "mean_replacement_rate",
    "beats_inflation_probability",
    "real_mean_total_pension",
]


def whole_pension() -> Job:
    market, equities = markets.normal(
        jaxalm.BlackScholes(safe_rate=_SAFE_RATE, volatility=0.18, inflation=INFLATION)
    )
    member = jaxalm.Member(
        jaxalm.LifeCycle(premium_charge=_PREMIUM_CHARGE, account_charge=_ACCOUNT_CHARGE),
        age=_AGE,
        retirement_age=_RETIREMENT_AGE,
        salary=_SALARY,
        salary_growth=_SALARY_GROWTH,
        contribution_rate=_CONTRIBUTION_RATE,
        capital=_CAPITAL,
        pension=_ANNUITY,
    )
    alive = np.trim_zeros(np.array(_TABLE.survival(_RETIREMENT_AGE), np.float32))
    price = (1 + _ANNUITY.loading) * alive @ (1 + _ANNUITY.assumed_rate) ** -np.arange(len(alive))
    inputs = (*equities, alive, np.float32(price))
    steps = 12 * (_SAVING_YEARS + len(alive) - 1)
    return Job(market, member, {}, _STATISTICS, steps, _live, inputs, _summarise)


@kernel
def _live(
    generator: np.random.Generator,
    kind: int,
    numbers: np.ndarray,
    alive: np.ndarray,
    price: float,
) -> np.ndarray:
    found, market, prices, own = zeros(5), zeros(3), zeros(4), zeros(3)
    capital, real_capital, replacement, real_paid, total = (
        found[0], found[1], found[2], found[3], found[4],
    )  # fmt: skip
    salary, due, pension = own[0], own[1], own[2]
    capital[:], real_paid[:] = _CAPITAL, _CAPITAL
    for step in range(12 * _SAVING_YEARS):
        if step % 12 == 0:
            real_salary = _SALARY * (1 + _SALARY_GROWTH) ** (step // 12)
            for k in lanes():
                salary[k] = real_salary * np.exp(prices[0, k])
                due[k] = salary[k] * (_CONTRIBUTION_RATE / 12)
        share = np.float32(0.3 + 0.6 * min((_SAVING_YEARS - step / 12) / 15, 1))
        next_month(generator, kind, numbers, step, market)
        for k in lanes():
            real_paid[k] += due[k] * np.exp(-prices[0, k])
            gross = _AFTER_CHARGE * (_BOND + share * (market[0, k] - _BOND))
            capital[k] = (capital[k] + _INVESTED * due[k]) * gross
        advance_prices(generator, prices)
    for k in lanes():
        real_capital[k], pension[k] = capital[k] * np.exp(-prices[0, k]), capital[k] / price
        replacement[k] = pension[k] / salary[k]
    for year in range(len(alive)):
        for step in range(12 if year else 0):
            next_month(generator, kind, numbers, step, market)
            advance_prices(generator, prices)
            for k in lanes():
                pension[k] *= _AFTER_FEE * HALF * (_BOND + market[0, k])
        for k in lanes():
            total[k] += alive[year] * pension[k] * np.exp(-prices[0, k])
    return found


def _summarise(found: np.ndarray) -> Figures:
    capital, real_capital, replacement, real_paid, total = found
    figures = [real_capital.mean(), np.quantile(capital, 0.05), replacement.mean()]
    figures += [np.mean(real_capital > real_paid), total.mean()]
    return dict(zip(_STATISTICS, figures, strict=True))
