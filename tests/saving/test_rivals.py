"""Buy and hold, CPPI and the closed forms, against plain loops, quadrature and QuantLib."""

import math

import jax
import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, stats

from jaxalm import (
    CPPI,
    BlackScholes,
    BuyAndHold,
    Collective,
    ConstantMix,
    Historical,
    InputError,
    closed_forms,
    simulate,
    trajectories,
)

MARKET = BlackScholes()
RANDOM = np.random.default_rng(0)
EQUITY, BOND = RANDOM.normal(0.01, 0.05, 36), RANDOM.normal(0.003, 0.01, 36)
RATES = RANDOM.uniform(0.02, 0.06, 36)
HISTORY = Historical(equity_returns=EQUITY, bond_returns=BOND, safe_rates=RATES)


def savings_paths(strategy, history=HISTORY):
    return trajectories(history, strategy, plan="savings", float64=True)


def test_buy_and_hold_never_trades_what_it_bought():
    equities, bonds = (np.cumprod(1 + x[::-1]).mean() for x in (EQUITY, BOND))
    wealth = savings_paths(BuyAndHold(equity_share=0.3))["wealth"][0, -1]
    assert wealth == pytest.approx(0.3 * equities + 0.7 * bonds, rel=1e-10)


@pytest.mark.parametrize("borrowing", [False, True])
def test_cppi_holds_a_multiple_of_its_cushion(borrowing):
    wealth, shares = 0.0, []
    for month in range(36):
        wealth += 1 / 36
        floor = 0.9 * (month + 1) / 36 * math.exp(-RATES[month] * (36 - month) / 12)
        equities = min(5 * max(wealth - floor, 0), math.inf if borrowing else wealth)
        shares.append(equities / wealth)
        rest = math.exp(RATES[month] / 12) if equities > wealth else 1 + BOND[month]
        wealth = equities * (1 + EQUITY[month]) + (wealth - equities) * rest
    paths = savings_paths(CPPI(multiplier=5, guarantee=0.9, borrowing=borrowing))
    np.testing.assert_allclose(paths["equity_share"][0], shares, atol=1e-9)
    assert paths["wealth"][0, -1] == pytest.approx(wealth, rel=1e-9)
    assert min(shares) < 1 <= max(shares)


def test_a_levered_account_that_loses_everything_starts_afresh():
    crash = HISTORY.replace(equity_returns=np.where(np.arange(36) == 34, -0.9, EQUITY))
    wealth = savings_paths(CPPI(multiplier=5, guarantee=0.5, borrowing=True), crash)["wealth"][0]
    assert wealth[34] == pytest.approx(0, abs=1e-9)
    assert wealth[35] == pytest.approx((1 + BOND[35]) / 36)


@pytest.mark.extended
@pytest.mark.parametrize(
    ("strategy", "steps_per_year"),
    [
        (BuyAndHold(equity_share=0.6), 1),
        (CPPI(multiplier=2.5, guarantee=0.9, borrowing=True, rebalancing="continuous"), 1),
        # Its law is that of continuous time, which daily steps come close to.
        (
            Collective(
                exposure_speed=0,
                initial_reserve_ratio=0.05,
                assumed_sharpe_ratio=0.1,
                rebalancing="continuous",
            ),
            250,
        ),
    ],
    ids=["buy and hold", "cppi", "collective"],
)
def test_simulations_follow_the_closed_forms(strategy, steps_per_year):
    law = closed_forms.maturity_law(MARKET, strategy, years=5)
    exact = {
        "mean_return": law.mean_return(),
        "std_return": law.std_return(),
        "mean_final_wealth": law.mean_wealth(),
        "shortfall_probability_2pct": law.shortfall_probability(0.02),
    }
    options = {"years": 5, "paths": 20_000, "sampling": "independent", "statistics": list(exact)}
    result = simulate(MARKET, strategy, steps_per_year=steps_per_year, **options)
    for name, (value, se) in result.items():
        assert abs(value - exact[name]) < 4 * se, name


@pytest.mark.parametrize("speed", [0, 1e-6, 0.4, 5])
def test_the_collective_variance_is_that_of_its_integral(speed):
    rule = Collective(exposure_speed=0, declaration_speed=speed)
    variance = integrate.quad(lambda t: (0.1 * math.expm1(-speed * t)) ** 2, 0, 20)[0]
    law = closed_forms.maturity_law(MARKET, rule)
    assert law.std_return() == pytest.approx(math.sqrt(variance) / 20, rel=1e-7, abs=1e-12)


def test_quantiles_and_shortfall_probabilities_invert_each_other():
    law = closed_forms.maturity_law(MARKET, ConstantMix(equity_share=0.5))
    levels = np.array([0.01, 0.3, 0.95])
    exact = stats.norm.ppf(levels, 0.05, 0.1 / math.sqrt(20))
    np.testing.assert_allclose(law.return_quantile(levels), exact, rtol=1e-12)
    np.testing.assert_allclose(law.shortfall_probability(exact), levels, rtol=1e-10)


@pytest.mark.parametrize(("safe_share", "guarantee", "years"), [(0.5, 1, 1 / 12), (0, 1.2, 10)])
def test_the_guarantee_costs_quantlibs_put(safe_share, guarantee, years):
    cost = closed_forms.guarantee_cost(
        MARKET, safe_share=safe_share, guarantee=guarantee, years=years
    )
    growth = math.exp(0.03 * years)
    forward, spread = cost.equities * growth, 0.2 * math.sqrt(years)
    put = ql.blackFormula(ql.Option.Put, cost.strike, forward, spread, 1 / growth)
    assert cost.put_price == pytest.approx(put, rel=1e-10)
    assert cost.safe_at_maturity + cost.strike == pytest.approx(guarantee)
    assert safe_share + cost.equities + cost.put_price == pytest.approx(1)


def test_the_puts_price_has_an_implicit_gradient(float64):
    def price(volatility):
        market = BlackScholes(volatility=volatility)
        return closed_forms.guarantee_cost(market, safe_share=0.5).put_price

    difference = (price(0.2 + 1e-6) - price(0.2 - 1e-6)) / 2e-6
    assert jax.jit(jax.grad(price))(0.2) == pytest.approx(difference, rel=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CPPI(equity_share_cap=1.5), "or allow borrowing"),
        (lambda: CPPI(rebalancing="continuous"), "needs borrowing"),
        (lambda: CPPI(borrowing="yes"), "give true or false"),
        (lambda: closed_forms.maturity_law(MARKET, CPPI()), "has no closed form"),
        (lambda: closed_forms.maturity_law(MARKET, Collective()), "exposure_speed = 0"),
        (lambda: closed_forms.maturity_law(HISTORY, BuyAndHold()), "give a BlackScholes"),
        (lambda: closed_forms.guarantee_cost(MARKET, safe_share=0, guarantee=1.1), "less than"),
        (lambda: closed_forms.annual_return(-1, years=5), "final_wealth = -1 is not valid"),
        (lambda: closed_forms.log_reserve(20), "For 20 % write 0.2"),
    ],
)
def test_what_has_no_answer_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
