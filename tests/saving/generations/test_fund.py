"""Overlapping cohorts against a plain ledger, closed forms and finite differences."""

import jax
import numpy as np
import pytest

from jaxalm import (
    BlackScholes,
    Collective,
    ConstantMix,
    Generations,
    InputError,
    NeuralPolicy,
    Vasicek,
    cohort_table,
    simulate,
    trajectories,
)
from jaxalm._saving.generations.benefits import level_benefit
from jaxalm._saving.generations.opening import life_cycle_accounts, life_cycle_equivalent

pytestmark = pytest.mark.usefixtures("quick_module")

MARKET = BlackScholes()
SIZE = {"years": 12, "steps_per_year": 4, "paths": 64, "float64": True}
FUND = Generations(cohorts=5, contribution=100, cohort_growth=-0.02, discount_factor=0.9)
# It declares far more than it can expect to earn.
RECKLESS = FUND.replace(
    rule=Collective(exposure_speed=0, declaration_speed=0, equity_share=1, assumed_sharpe_ratio=0.7)
)


def ledger(fund, equity_returns):
    """One path in money, member by member: each year's benefit, and whether it was cut."""
    rule, count, paid = fund.rule, fund.cohorts, fund.contribution
    sizes = {t: np.exp(fund.cohort_growth * t) for t in range(1, count + 13)}
    accounts = {
        t: paid * sum(np.exp(0.03 * k) for k in range(count - t + 1)) for t in range(1, count + 1)
    }
    assets = sum(sizes[t] * x for t, x in accounts.items()) / (1 - rule.initial_reserve_ratio)
    benefits, cuts = [], []
    for year, quarters in enumerate(equity_returns.reshape(-1, 4), start=1):
        for equity in quarters:
            owed = sum(sizes[t] * x for t, x in accounts.items())
            gap = np.log(assets / owed * (1 - rule.target_reserve_ratio))
            exposure = np.clip(0.2 * rule.equity_share + rule.exposure_speed * gap, 0, 0.2)
            expected = 0.03 + exposure * ((rule.assumed_sharpe_ratio or 0.25) - exposure / 2)
            growth = np.exp((expected + rule.declaration_speed * gap) / 4)
            accounts = {t: x * growth for t, x in accounts.items()}
            assets *= 1 + exposure / 0.2 * equity + (1 - exposure / 0.2) * np.expm1(0.03 / 4)
        cut = min(assets / (sizes[year] * accounts[year]), 1)
        coming = paid * sum(sizes[t] for t in range(year + 1, year + count + 1))
        if fund.cash_flows == "netted":
            cut = min(np.exp(-0.001) * (assets + coming) / (sizes[year] * accounts[year]), 1)
        accounts = {t: cut * x for t, x in accounts.items()}
        benefits.append(accounts.pop(year))
        cuts.append(cut < 1)
        accounts = {t: accounts.get(t, 0) + paid for t in range(year + 1, year + count + 1)}
        assets += paid * sum(sizes[t] for t in accounts) - sizes[year] * benefits[-1]
    return benefits, cuts


@pytest.fixture(scope="module")
def paths():
    return trajectories(MARKET, FUND, **SIZE)


def by_ledger(fund, paths):
    benefits, cuts = zip(*(ledger(fund, x) for x in paths["equity_return"]), strict=True)
    return np.array(benefits), np.array(cuts)


def equivalent(benefits, weights=None):
    return np.average(benefits**-2.0, weights=weights, axis=0) ** -0.5


def welfare(benefits):
    return equivalent(equivalent(benefits), 0.9 ** np.arange(12))


def test_benefits_are_those_of_a_ledger_in_money(paths):
    np.testing.assert_allclose(paths["benefit"][:, 3::4], by_ledger(FUND, paths)[0], rtol=1e-9)


@pytest.mark.parametrize("cash_flows", ["benefits-first", "netted"])
def test_exhausted_paths_are_cut_and_scored_by_what_they_pay(paths, cash_flows):
    fund = RECKLESS.replace(cash_flows=cash_flows)
    benefits, cuts = by_ledger(fund, paths)
    assert 0.2 < cuts.any(axis=1).mean() < 1
    names = ["exhaustion_probability", "welfare", "mean_benefit", "q05_benefit_12"]
    result = simulate(MARKET, fund, statistics=names, **SIZE)
    last = np.quantile(benefits[:, -1], 0.05, method="median_unbiased")
    expected = [cuts.any(axis=1).mean(), welfare(benefits), benefits.mean(), last]
    assert [result[name].value for name in names] == pytest.approx(expected, rel=1e-9)


@pytest.mark.extended
def test_the_cohort_table_and_the_cost_of_the_first_reserve_follow_the_ledger(paths):
    funds = [FUND.replace(**{"rule.initial_reserve_ratio": x}) for x in (0.05, 0)]
    table = cohort_table(MARKET, funds[0], **SIZE)
    own, empty, full = (by_ledger(fund, paths)[0] for fund in (*funds, FUND))
    np.testing.assert_allclose(table["mean_benefit"], own.mean(axis=0), rtol=1e-9)
    np.testing.assert_allclose(table["certainty_equivalent"], equivalent(own), rtol=1e-9)
    cost = 1 - equivalent(empty) / equivalent(full)
    np.testing.assert_allclose(table["reserve_cost"], cost, atol=1e-9)
    assert table["welfare_cost"] == pytest.approx(1 - welfare(empty) / welfare(full), abs=1e-9)


@pytest.mark.extended
def test_the_standard_error_of_the_reserve_cost_is_its_spread_over_seeds():
    tables = [cohort_table(MARKET, FUND, seed=seed, **SIZE) for seed in range(60)]
    costs, errors = (
        [float(x[name]) for x in tables] for name in ("welfare_cost", "welfare_cost_se")
    )
    # The standard deviation of 60 values is itself uncertain by 1 / sqrt(118).
    assert np.std(costs, ddof=1) == pytest.approx(np.mean(errors), rel=4 / np.sqrt(118))


def test_without_risk_every_cohort_gets_a_safe_savings_plan_also_in_real_terms():
    market = BlackScholes(inflation=Vasicek(initial=0.02, long_run_mean=0.02, volatility=0))
    safe = Collective(equity_share=0, exposure_speed=0, target_reserve_ratio=0)
    fund = Generations(rule=NeuralPolicy(rule=safe))
    table = cohort_table(market, fund, real=True, years=80, steps_per_year=1, paths=2)
    plan = np.exp(0.03 * np.arange(1, 41)).sum()
    real = plan * np.exp(-0.02 * np.arange(1, 81))
    np.testing.assert_allclose(table["mean_benefit"], real, rtol=2e-5)
    np.testing.assert_allclose(table["reserve_cost"], 0, atol=1e-6)


@pytest.mark.extended
def test_reverse_gradients_agree_with_finite_differences_also_through_exhaustion(float64):
    names = ("rule.equity_share", "rule.declaration_speed", "cohort_growth", "discount_factor")

    @jax.jit
    @jax.value_and_grad
    def objective(x):
        fund = RECKLESS.replace(**dict(zip(names, x, strict=True)))
        return simulate(MARKET, fund, statistics=["welfare"], **SIZE)["welfare"].value

    point = np.array([0.9, 0.01, -0.02, 0.9])
    changes = [objective(point + h)[0] - objective(point - h)[0] for h in 1e-7 * np.eye(4)]
    np.testing.assert_allclose(objective(point)[1], np.array(changes) / 2e-7, rtol=1e-5)


@pytest.mark.parametrize("aversion", [0, 0.98, 0.995, 1, 1.005, 10])
def test_the_level_benefit_has_the_same_discounted_utility(aversion, float64):
    benefits, weights = np.array([50.0, 80, 200]), 0.9 ** np.arange(3)
    utility = np.log if aversion == 1 else lambda x: (x ** (1 - aversion) - 1) / (1 - aversion)
    level = float(level_benefit(benefits, 0.9, aversion))
    assert utility(level) == pytest.approx(np.average(utility(benefits), weights=weights), rel=1e-9)


def test_the_life_cycle_plan_is_mertons_rule_traded_in_small_steps(float64):
    random, steps = np.random.default_rng(0), 2000
    moves = random.standard_normal((4, 5, steps)) / np.sqrt(steps)
    account = np.zeros(4)
    for year in range(5):
        account += 1
        for step in range(steps):
            to_come = np.exp(-0.02 * (np.arange(year + 1, 6) - year - step / steps)).sum()
            exposure = 0.3 / 3 * (account + to_come)
            account += (0.02 * account + 0.3 * exposure) / steps + exposure * moves[:, year, step]
    shocks = moves.sum(axis=2)[:, ::-1]
    exact = jax.vmap(lambda x: life_cycle_accounts(x, 0.02, 0.3, 0.1))(shocks)
    np.testing.assert_allclose(exact[:, -1], account, atol=0.02)
    assert life_cycle_accounts(np.full(5, -5.0), 0.02, 0.3, 0.1).min() == 0


def test_the_life_cycle_equivalent_is_that_of_its_lognormal_wealth():
    scores, weights = np.polynomial.hermite_e.hermegauss(40)
    drift = 0.02 + 0.1 * 0.3 - 0.1**2 / 2
    wealth = np.exp(-0.02 * np.arange(40)).sum() * np.exp(40 * drift + 0.1 * np.sqrt(40) * scores)
    exact = equivalent(wealth, weights)
    assert life_cycle_equivalent(40, 0.02, 0.3, 3) == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Generations(cohorts=0), "cohorts = 0"),
        (lambda: Generations(rule=ConstantMix()), "such as Collective"),
        (lambda: Generations(opening_accounts="life-cycle"), "go together"),
        (lambda: simulate(MARKET, FUND, years=2.5), "whole years"),
        (lambda: simulate(MARKET, FUND, plan="savings"), "pay in yearly"),
        (lambda: cohort_table(MARKET, Collective()), "give a Generations"),
        (lambda: cohort_table(MARKET, FUND, real=True, **SIZE), "market with inflation"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
