"""Salaries, charges, pensions and the individual plan, against ledgers in money."""

import numpy as np
import pytest

from jaxalm import (
    BlackScholes,
    Bootstrap,
    Collective,
    Garch,
    Generations,
    Historical,
    InputError,
    LifeCycle,
    Regimes,
    ScenarioSet,
    Vasicek,
    cohort_table,
    simulate,
    trajectories,
)
from jaxalm.rates import Cascade
from jaxalm.retirement import CollectivePension, FixedAnnuity, LifeTable

pytestmark = pytest.mark.usefixtures("quick_module")

YEARS, STEPS, COHORTS = 14, 2, 4
SIZE = {"years": YEARS, "steps_per_year": STEPS, "paths": 64, "float64": True}
DEATHS = np.array([0.1, 0.2, 0.3, 0.5, 1])
COMPLETE = YEARS - len(DEATHS) + 1
PRICES = Vasicek(initial=0.02, long_run_mean=0.02, volatility=0.01)
MARKET = BlackScholes(inflation=PRICES)
# Of the first year: its mean, and half its variance at a mean reversion of 0.2.
EXPECTED_INFLATION = (
    0.02 + (0.01 / 0.2) ** 2 * (1 + np.expm1(-0.2) / 0.1 - np.expm1(-0.4) / 0.4) / 2
)
PENSION = CollectivePension(
    mortality=LifeTable(death_probabilities=DEATHS, first_age=65),
    equity_share=0.8,
    longevity_shock=0.3,
    shock_year=6,
    premium_charge=0.02,
    account_charge=0.003,
    fund_charge=0.004,
)
# It declares far more than it can expect to earn, so that some paths exhaust the assets.
RULE = Collective(exposure_speed=0, declaration_speed=0, equity_share=1, assumed_sharpe_ratio=0.7)
FUND = Generations(
    rule=RULE.replace(fund_charge=0.015),
    cohorts=COHORTS,
    cohort_growth=-0.02,
    salary=40_000,
    salary_growth=0.015,
    contribution_rate=0.1,
    premium_charge=0.04,
    account_charge=0.01,
    pension=PENSION,
    individual=LifeCycle(glide_years=3, account_charge=0.002),
)


def staying(year):
    """The chances of living through the year that ends then."""
    return np.where(DEATHS < 1, 1 - DEATHS * (0.7 if year > 6 else 1), 0)


def survival(chances):
    return np.cumprod(np.append(1, chances[:-1]))


def annuity(year, age):
    """As the pool values it at the end of that year."""
    alive = survival(staying(year + 1)[age:])
    return alive @ 1.02 ** -np.arange(len(alive))


def mix(path, step, share, fund_charge, account_charge):
    equity = (1 + path["equity_return"][step]) * np.exp(-fund_charge / STEPS)
    return (share * equity + (1 - share) * (1 + path["bond_return"][step])) * np.exp(
        -account_charge / STEPS
    )


def ledger(path):
    """Every account and pension of one path. Only the market and the declarations are given."""
    size = {t: np.exp(-0.02 * t) for t in range(-5, YEARS + COHORTS + 1)}
    past = 1.015 * np.exp(EXPECTED_INFLATION)
    brought = np.cumsum([0, *(3840 * (np.exp(0.03 - 0.01) / past) ** np.arange(1, COHORTS + 1))])
    accounts = {t: brought[COHORTS - t] + 3840 for t in range(1, COHORTS + 1)}
    alone = dict(accounts)
    assets = sum(size[t] * x for t, x in accounts.items()) / (1 - RULE.initial_reserve_ratio)
    pensions = {-k: 0.98 * brought[-1] / past**k / (1.15 * annuity(0, 0)) for k in range(5)}
    living = {-k: size[-k] * x for k, x in enumerate(survival(staying(0)))}
    pool = sum(living[t] * x * (1.15 * annuity(0, -t) - 1) for t, x in pensions.items())
    found = {name: [] for name in ("assets", "pool", "capital", "alone", "paid", "salary")}
    history, salary = {}, 40_000
    for year in range(1, YEARS + 1):
        for step in range((year - 1) * STEPS, year * STEPS):
            growth = np.exp((path["declaration"][step] - 0.01) / STEPS)
            accounts = {t: x * growth for t, x in accounts.items()}
            assets *= mix(path, step, path["equity_share"][step], 0.015, 0.01)
            pool *= mix(path, step, 0.8, 0.004, 0.003)
            for t in alone:
                share = 0.3 + 0.6 * min((t - step / STEPS) / 3, 1)
                alone[t] *= mix(path, step, share, 0.015, 0.002)
        cut = min(assets / (size[year] * accounts[year]), 1)
        accounts = {t: cut * x for t, x in accounts.items()}
        capital, own = accounts.pop(year), alone.pop(year)
        found["salary"].append(salary)
        salary = 40_000 * 1.015**year * path["price_index"][year * STEPS - 1]
        for t in range(year + 1, year + COHORTS + 1):
            accounts[t], alone[t] = (x.get(t, 0) + 0.096 * salary for x in (accounts, alone))
            assets += size[t] * 0.096 * salary
        assets -= size[year] * capital
        living = {t: x * staying(year)[year - t - 1] for t, x in living.items() if year - t < 5}
        ratio = pool / sum(x * pensions[t] * annuity(year, year - t) for t, x in living.items())
        factor = ratio / 1.05 if ratio < 1 else ratio / 1.2 if ratio > 1.25 else 1
        pensions = {t: factor * pensions[t] for t in living}
        pensions[year], living[year] = 0.98 * capital / (1.15 * annuity(year, 0)), size[year]
        paid = sum(living[t] * x for t, x in pensions.items())
        pool += 0.98 * size[year] * capital - paid
        for t, x in pensions.items():
            history.setdefault(t, []).append((x, living[t] / size[t]))
        for name, x in zip(found, (assets, pool, capital, own, paid), strict=False):
            found[name].append(x)
    found["pensions"], found["alive"] = np.array(
        [history[t] for t in range(1, COMPLETE + 1)]
    ).transpose(2, 0, 1)
    return found


def each_path(paths):
    return [{name: paths[name][k] for name in paths} for k in range(len(paths["growth"]))]


@pytest.fixture(scope="module")
def paths():
    return trajectories(MARKET, FUND, **SIZE)


@pytest.fixture(scope="module")
def books(paths):
    ledgers = [ledger(path) for path in each_path(paths)]
    return {name: np.array([x[name] for x in ledgers]) for name in ledgers[0]}


def equivalent(amounts, weights=None, axis=0):
    return np.average(amounts**-2.0, weights=weights, axis=axis) ** -0.5


def test_fund_and_pool_keep_the_books_of_a_ledger_in_money(paths, books):
    assert 0.1 < (paths["log_benefit_cover"] < 0).any(axis=1).mean() < 1
    series = {"fund_assets": "assets", "pool_assets": "pool", "pool_payments": "paid"}
    for name, kept in (series | {"benefit": "capital"}).items():
        np.testing.assert_allclose(paths[name][:, STEPS - 1 :: STEPS], books[kept], rtol=1e-9)


def test_pensions_and_their_cuts_are_weighed_by_the_chance_of_living(books):
    pensions, alive = books["pensions"], books["alive"]
    level = equivalent(pensions, alive, axis=2)
    falls = np.maximum(1 - pensions[..., 1:] / pensions[..., :-1], 0)
    is_cut, later = falls > 1e-9, alive[..., 1:]
    endings = -np.diff(later, append=0)
    expected = {
        "welfare": equivalent(equivalent(level), 0.98 ** np.arange(COMPLETE)),
        "mean_benefit_7": level[:, 6].mean(),
        "mean_first_pension": pensions[..., 0].mean(),
        "mean_capital_2": books["capital"][:, 1].mean(),
        "mean_replacement_rate": (pensions[..., 0] / books["salary"][:, :COMPLETE]).mean(),
        "cut_probability": (later * is_cut).max(axis=2).mean(),
        "mean_cut_frequency": np.average(is_cut, weights=later, axis=2).mean(),
        "mean_deepest_cut": (endings * np.maximum.accumulate(falls, axis=2)).sum(axis=2).mean(),
    }
    assert 0.1 < expected["cut_probability"] < 0.9
    result = simulate(MARKET, FUND, statistics=list(expected), **SIZE)
    assert {name: x.value for name, x in result.items()} == pytest.approx(expected, rel=1e-9)


@pytest.mark.extended
def test_each_cohort_gains_against_its_own_life_cycle_fund_and_annuity(paths, books):
    table = cohort_table(MARKET, FUND, real=True, **SIZE)
    prices = paths["price_index"][:, STEPS - 1 :: STEPS]
    later = np.stack([prices[:, t : t + 5] for t in range(COMPLETE)], axis=1)
    discounts = np.exp(-(0.03 - 0.003) * np.arange(5))
    costs = [survival(staying(t + 1)) @ discounts for t in range(1, COMPLETE + 1)]
    annuities = 0.98 * books["alone"][:, :COMPLETE] / costs
    own, alone = (
        equivalent(equivalent(x / later, books["alive"], axis=2))
        for x in (books["pensions"], annuities[..., None])
    )
    np.testing.assert_allclose(table["certainty_equivalent"], own, rtol=1e-9)
    np.testing.assert_allclose(table["gain"], own / alone - 1, atol=1e-9)
    weights = 0.98 ** np.arange(COMPLETE)
    overall = equivalent(own, weights) / equivalent(alone, weights) - 1
    assert table["welfare_gain"] == pytest.approx(overall, abs=1e-9)
    capital, saved = (equivalent(books[x] / prices)[:COMPLETE] for x in ("capital", "alone"))
    np.testing.assert_allclose(table["capital_gain"], capital / saved - 1, atol=1e-9)


RANDOM = np.random.default_rng(0)
EQUITY, BONDS, INFLATION = (
    RANDOM.normal(mean, spread, (33, YEARS * STEPS))
    for mean, spread in ((0.04, 0.15), (0.015, 0.03), (0.01, 0.01))
)
SERIES = {"bond_returns": BONDS, "inflation": INFLATION, "safe_rates": 0.02 + INFLATION}
SET = ScenarioSet(EQUITY, steps_per_year=STEPS, **SERIES)
HISTORY = Historical(
    equity_returns=EQUITY[0], steps_per_year=STEPS, **{k: x[0] for k, x in SERIES.items()}
)
OTHERS = [Regimes(), HISTORY, Bootstrap(HISTORY), SET, Cascade()]


@pytest.mark.parametrize(
    "market",
    [Garch(), *(pytest.param(x, marks=pytest.mark.extended) for x in OTHERS)],
    ids=lambda market: type(market).__name__,
)
def test_money_is_conserved_on_every_path(market):
    steps = market.fixed_steps_per_year or STEPS
    fund = FUND.replace(rule=Collective(fund_charge=0.015, reserve_cap=0.2))
    paths = trajectories(market, fund, **SIZE | {"steps_per_year": steps})

    def grown(assets, share, fund_charge, account_charge):
        equity = (1 + paths["equity_return"]) * np.exp(-fund_charge / steps)
        factor = share * equity + (1 - share) * (1 + paths["bond_return"])
        return paths[assets][:, :-1] * factor[:, 1:] * np.exp(-account_charge / steps)

    def moved(name):
        return paths[name][:, 1:]

    saved = grown("fund_assets", paths["equity_share"], 0.015, 0.01)
    saved += moved("fund_entries") - moved("fund_payments")
    np.testing.assert_allclose(moved("fund_assets"), saved, rtol=1e-9)
    pooled = grown("pool_assets", 0.8, 0.004, 0.003)
    pooled += 0.98 * moved("fund_payments") - moved("pool_payments")
    np.testing.assert_allclose(moved("pool_assets"), pooled, rtol=1e-9)


def test_without_risk_the_charges_cost_every_cohort_what_they_cost_alone():
    charges = {"premium_charge": 0.05, "account_charge": 0.01, "fund_charge": 0.02}
    safe = Collective(equity_share=0, exposure_speed=0, target_reserve_ratio=0, **charges)
    plan = LifeCycle(equity_shares=[0], rebalancing="continuous")
    fund = Generations(rule=safe, individual=plan)
    table = cohort_table(BlackScholes(), fund, years=50, steps_per_year=1, paths=2)
    exact = 0.95 * np.exp(0.02 * np.arange(1, 41)).sum()
    np.testing.assert_allclose(table["mean_benefit"], exact, rtol=2e-5)
    np.testing.assert_allclose(table["gain"], 0, atol=2e-5)


@pytest.mark.extended
def test_the_table_counts_each_path_of_a_scenario_set_once():
    options = {"years": YEARS, "float64": True}
    table = cohort_table(SET, FUND, **options)
    result = simulate(SET, FUND, statistics=["mean_benefit_3"], **options)["mean_benefit_3"]
    assert table.attrs["paths"] == 33
    assert table["mean_benefit"].sel(cohort=3) == pytest.approx(result.value, rel=1e-9)
    assert table["mean_benefit_se"].sel(cohort=3) == pytest.approx(result.se, rel=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Generations(salary=1e4), "go together"),
        (lambda: Generations(salary_growth=0.01), "salary is missing"),
        (lambda: FUND.replace(contribution=100), "both given"),
        (lambda: FUND.replace(contribution_rate=8), r"For 8 % write 0\.08"),
        (lambda: FUND.replace(fund_charge=0.01), "the same charge"),
        (lambda: Generations(pension=FixedAnnuity()), "give a CollectivePension"),
        (lambda: Generations(individual=Collective()), "give a LifeCycle"),
        (lambda: Generations(pension=PENSION.replace(entrant_growth=0.01)), "own cohorts"),
        (lambda: simulate(MARKET, FUND, years=4), "runs to year 5"),
        (lambda: cohort_table(MARKET, FUND, years=4), "runs to year 5"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
