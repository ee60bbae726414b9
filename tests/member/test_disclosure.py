"""PEPP's figures and the cost of charges, against closed forms."""

import numpy as np
import pytest
from scipy import optimize, stats

from jaxalm import (
    BlackScholes,
    ConstantMix,
    Disclosure,
    InputError,
    Member,
    Result,
    Vasicek,
    disclose,
    simulate,
)
from jaxalm._engine import Estimate
from jaxalm._member import risk_bands

MARKET = BlackScholes(inflation=Vasicek(initial=0.02, long_run_mean=0.02, volatility=0))
INVESTOR = Member(ConstantMix(equity_share=1, account_charge=0.01), age=45, capital=1000)


def exact(years):
    """A single premium in equities is lognormal."""
    mean, sd = (0.03 + 0.05 - 0.02 - 0.01) * years, 0.2 * years**0.5
    nominal, real = stats.norm(mean, sd), stats.norm(mean - 0.02 * years, sd)
    below = np.exp(real.mean() + sd**2 / 2) * real.cdf(-(sd**2)) / real.cdf(0)
    return {
        "pepp_loss": -np.expm1(nominal.ppf(0.05)),
        "money_back_probability": nominal.sf(0),
        "beats_inflation_probability": real.sf(0),
        "pepp_risk_probability": real.cdf(0),
        "pepp_shortfall": below - 1,
        "pepp_reward": np.exp(real.mean()),
        "real_q15_capital": 1000 * np.exp(real.ppf(0.15)),
        "reduction_in_yield": np.exp(0.06) - np.exp(0.05),
        "reduction_in_wealth": 1000 * np.exp(mean) * np.expm1(0.01 * years),
        "effective_costs_3": 1.04 * -np.expm1(-0.01),
    }


def assert_close(estimate, expected):
    assert estimate.value == pytest.approx(expected, abs=4 * estimate.se + 2e-5 * abs(expected))


@pytest.mark.extended
def test_the_figures_of_a_lognormal_capital(quick_compilation):
    found = disclose(MARKET, INVESTOR, horizons=[10], cost_class=3, steps_per_year=1)
    for name, expected in exact(10).items():
        assert_close(found.results[10][name], expected)
    # 21 % lose money, and 32 % purchasing power.
    assert found.tests == {10: {"14(2)(a)": False, "14(3)": False}}
    assert found.risk_category == 1
    assert "not official" in repr(found)


@pytest.mark.extended
def test_a_limit_can_look_at_a_saver_with_fewer_years_to_go(quick_compilation):
    names = [
        "money_back_probability",
        "money_back_probability_over_10_years",
        "pepp_loss_over_10_years",
    ]
    found = simulate(MARKET, INVESTOR, statistics=names, steps_per_year=1, paths=20_000)
    assert_close(found[names[0]], exact(20)["money_back_probability"])
    assert_close(found[names[1]], exact(10)["money_back_probability"])
    assert_close(found[names[2]], exact(10)["pepp_loss"])


def test_effektivkosten_of_a_savings_plan_with_all_three_charges(on_paths):
    rule = ConstantMix(equity_share=1, premium_charge=0.04, account_charge=0.005, fund_charge=0.01)
    member = Member(rule, age=53, contribution=1200)
    found, _ = on_paths(BlackScholes(), member, ["effective_costs_4"], paths=1)
    terms = np.arange(1, 145) / 12
    capital = 0.96 * np.sum((1.05 * np.exp(-0.015)) ** terms)
    net = optimize.brentq(lambda rate: np.sum((1 + rate) ** terms) - capital, 0, 0.1)
    assert found["effective_costs_4"] == pytest.approx(0.05 - net, rel=1e-6)


@pytest.mark.parametrize(
    ("years", "chance", "category"),
    [(40, 0.1375, 1), (40, 0.14, 2), (30, 0.2, 3), (20, 0.32, 4), (10, 0.43, 2), (25, 0.18, 2)],
)
def test_the_risk_category_follows_annex_iii(years, chance, category):
    result = Result(("pepp_risk_probability",), (Estimate(chance, 0.002),), 1000)
    found = Disclosure({years: result})
    assert found.risk_category == category
    assert bool(found.close_calls) == any(abs(chance - x) < 0.004 for x in risk_bands(years))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"horizons": []}, "horizons = "),
        ({"horizons": [70]}, "horizons = 70"),
        ({"cost_class": 6}, "cost_class = 6"),
        ({"years": 10}, "give horizons"),
    ],
)
def test_bad_requests_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        disclose(MARKET, INVESTOR, **keys)
