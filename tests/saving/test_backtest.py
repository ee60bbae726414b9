"""Backtests against plain loops, and the bootstrap against its definition."""

import numpy as np
import pytest
from scipy import optimize

from jaxalm import (
    BlackScholes,
    Bootstrap,
    BuyAndHold,
    Collective,
    ConstantMix,
    Historical,
    InputError,
    backtest,
    closed_forms,
    trajectories,
)

MONTHS, TERM = 60, 24
RANDOM = np.random.default_rng(0)
EQUITY, BOND = RANDOM.normal(0.005, 0.06, MONTHS), RANDOM.normal(0.003, 0.01, MONTHS)
RATES, INFLATION = RANDOM.uniform(0, 0.06, MONTHS), RANDOM.normal(0.002, 0.003, MONTHS)
HISTORY = Historical(
    equity_returns=EQUITY, bond_returns=BOND, safe_rates=RATES, inflation=INFLATION
)
RULE = Collective(target_reserve_ratio=0.1, assumed_volatility=0.2, assumed_sharpe_ratio=0.2)


@pytest.fixture(scope="module")
def fund():
    return backtest(HISTORY, RULE, years=2, resamples=64, block_years=1, level=0.8)


def annual_rate(payments, final):
    terms = np.arange(len(payments), 0, -1) / 12
    return optimize.brentq(lambda i: payments @ (1 + i) ** terms - final, -0.9, 2, xtol=1e-13)


def check_contracts(result, growth_until):
    """`growth_until(end)` is what 1 from each of the last months has grown to by then."""
    prices = np.exp(np.cumsum(INFLATION) - INFLATION)
    for plan, paid in {"single": np.eye(TERM)[0], "savings": np.full(TERM, 1 / TERM)}.items():
        found = result.sel(plan=plan, years=2)
        assert found["annual_return"][: TERM - 1].isnull().all()
        for end in (TERM, 41, MONTHS):
            final, matured = paid @ growth_until(end), found.isel(date=end - 1)
            assert matured["final_wealth"] == pytest.approx(final, rel=1e-10)
            assert matured["annual_return"] == pytest.approx(annual_rate(paid, final), abs=1e-9)
            real_final = final / np.exp(INFLATION[:end].sum())
            real = annual_rate(paid / prices[end - TERM : end], real_final)
            assert matured["real_annual_return"] == pytest.approx(real, abs=1e-9)
        returns = found["annual_return"].to_series()
        for ours, theirs in {
            "mean": "mean",
            "lowest": "min",
            "highest": "max",
            "std": "std",
        }.items():
            assert found[f"{ours}_annual_return"] == pytest.approx(returns.agg(theirs))


def grown(factors, end):
    return np.cumprod(factors[end - TERM : end][::-1])[::-1]


def test_savers_join_the_fund_as_it_stands(fund):
    check_contracts(fund, lambda end: grown(np.exp(fund["declaration"].values / 12), end))


def test_an_individual_account_starts_afresh_for_each_contract():
    result = backtest(HISTORY, BuyAndHold(equity_share=0.3), years=2)
    check_contracts(result, lambda end: 0.3 * grown(1 + EQUITY, end) + 0.7 * grown(1 + BOND, end))


def test_the_fund_declares_from_the_money_rate_and_earns_the_bonds_return(fund):
    share, reserve = fund["equity_share"].values, fund["reserve_ratio"].values
    assets = np.cumprod(1 + share * EQUITY + (1 - share) * BOND) / 0.9
    np.testing.assert_allclose(reserve, 1 - fund["wealth"] / assets, atol=1e-10)
    gap = np.log(0.9 / (1 - np.append(0.1, reserve[:-1])))
    declared = RATES + 0.04 * share - 0.02 * share**2 + 0.3 * gap
    np.testing.assert_allclose(fund["declaration"], declared, atol=1e-10)


def test_the_required_reserve_just_avoids_ruin(fund):
    required = float(fund["required_reserve_ratio"])
    assert required == pytest.approx(
        closed_forms.required_reserve_ratio(0.1, float(fund["min_reserve_ratio"]))
    )
    rule = RULE.replace(target_reserve_ratio=required, initial_reserve_ratio=required)
    assert backtest(HISTORY, rule, years=2)["min_reserve_ratio"] == pytest.approx(0, abs=1e-9)


def test_intervals_are_quantiles_over_bootstrap_histories(fund):
    market = Bootstrap(HISTORY, block_years=1)
    paths = trajectories(market, RULE, years=5, paths=64, sampling="independent")
    lowest = paths["reserve_ratio"].min(axis=1)
    wealth = np.pad(paths["wealth"], ((0, 0), (1, 0)), constant_values=1)
    returns = np.sqrt(wealth[:, TERM:] / wealth[:, :-TERM]).mean(axis=1) - 1
    single = fund.sel(plan="single", years=2)
    for name, values in {"min_reserve_ratio": lowest, "mean_annual_return": returns}.items():
        limits = [single[f"{name}_low"], single[f"{name}_high"]]
        np.testing.assert_allclose(limits, np.quantile(values, [0.1, 0.9]), atol=1e-5)
    assert 0 < fund["resampled_ruin_probability"] == np.mean(lowest < 0)


@pytest.mark.parametrize("block_years", [1 / 12, 0.5, 3])
def test_the_bootstrap_draws_all_months_alike_in_blocks_of_the_mean_length(block_years):
    months = np.arange(MONTHS)
    numbered = Historical(equity_returns=months / 1000, safe_rates=months / 500)
    market = Bootstrap(numbered, block_years=block_years)
    paths = trajectories(market, ConstantMix(), years=5, paths=4000, sampling="independent")
    drawn = np.rint(1000 * paths["equity_return"]).astype(int)
    np.testing.assert_allclose(paths["safe_rate"], drawn / 500, atol=1e-6)
    for step in (0, -1):
        counts = np.bincount(drawn[:, step], minlength=MONTHS)
        assert np.abs(counts - 4000 / MONTHS).max() < 4.5 * np.sqrt(4000 / MONTHS)
    breaks = np.diff(drawn) % MONTHS != 1
    # A jump may land on the very month that would have come next.
    chance = (1 - 1 / MONTHS) / (12 * block_years)
    assert abs(breaks.mean() - chance) < 4 * np.sqrt(chance * (1 - chance) / breaks.size)


def test_a_manager_without_assumptions_takes_those_of_the_sample():
    excess = np.log1p(EQUITY) - RATES / 12
    volatility = excess.std(ddof=1) * np.sqrt(12)
    sharpe_ratio = 12 * excess.mean() / volatility + volatility / 2
    assert HISTORY.assumptions() == pytest.approx((volatility, sharpe_ratio), rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 6}, "give at most 5"),
        ({"years": []}, "give at least one"),
        ({"years": "ten"}, "years = .*is not valid"),
        ({"plans": "monthly"}, "Valid: single, savings"),
        ({"resamples": 5}, "from 20 to"),
        ({"level": 90}, "For 90 % write 0.9"),
        ({"block_years": 0}, "block_years = 0 is not valid"),
        ({"dates": [1, 2]}, "each of the 60 steps"),
        ({"history": BlackScholes()}, "give a Historical"),
        ({"strategy": "collective"}, "give one such as Collective"),
    ],
)
def test_bad_backtests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        backtest(**{"history": HISTORY, "strategy": RULE} | options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bond_returns": BOND[1:]}, "one value for every step"),
        ({"equity_returns": 100 * EQUITY}, "each above -1"),
        ({"safe_rates": RATES * np.nan}, "safe_rates = nan"),
    ],
)
def test_bad_history_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        HISTORY.replace(**changes)


@pytest.mark.parametrize("rule", [ConstantMix, BuyAndHold])
def test_contracts_bear_all_three_charges(rule, quick_compilation):
    charged = rule(equity_share=1, premium_charge=0.04, account_charge=0.006, fund_charge=0.012)
    net = (1 + EQUITY) * np.exp(-0.018 / 12)

    def growth_until(end):
        return 0.96 * np.cumprod(net[end - TERM : end][::-1])[::-1]

    check_contracts(backtest(HISTORY, charged, years=2), growth_until)


def test_charges_on_the_saver_leave_the_funds_reserve_alone(fund, quick_compilation):
    charged = backtest(HISTORY, RULE.replace(premium_charge=0.04, account_charge=0.006), years=2)
    np.testing.assert_allclose(charged["reserve_ratio"], fund["reserve_ratio"], atol=1e-12)
    kept = (charged["final_wealth"] / fund["final_wealth"]).sel(plan="single").dropna("date")
    np.testing.assert_allclose(kept, 0.96 * np.exp(-0.012))
