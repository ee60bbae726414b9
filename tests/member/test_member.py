"""A member's money against plain NumPy on the same market paths."""

import numpy as np
import pytest

import jaxalm
from jaxalm import BlackScholes, Collective, ConstantMix, InputError, LifeCycle, Member, Vasicek
from jaxalm.products import DynamicHybrid, IndexParticipation, InflationHybrid, Pillow, StaticHybrid
from jaxalm.rates import Cascade
from jaxalm.retirement import (
    CollectivePension,
    FixedAnnuity,
    Heirs,
    InflationLinkedAnnuity,
    LifeTable,
    UnitLinkedAnnuity,
    WithdrawalPlan,
)

TABLE = LifeTable(death_probabilities=np.linspace(0.05, 0.4, 9), first_age=65)
SURVIVAL, YEARS = TABLE.survival(65), np.arange(10)
MARKET = BlackScholes(inflation=Vasicek(initial=0.04, volatility=0.02))
CHARGES = {"premium_charge": 0.02, "account_charge": 0.005, "fund_charge": 0.01}
EARNER = {"age": 58, "salary": 45_000, "salary_growth": 0.01, "contribution_rate": 0.08}


def yearly_prices(scenario, period=12):
    logs = np.pad(scenario.returns.inflation, ((0, 0), (1, 0))).cumsum(axis=1)
    return np.exp(logs[:, ::period]), np.exp(logs)


def test_a_whole_life_agrees_with_a_plain_loop(on_paths):
    pension = UnitLinkedAnnuity(mortality=TABLE, loading=0.05, fee=0, equity_share=0.4)
    rule = LifeCycle(glide_years=5, **CHARGES)
    member = Member(rule, capital=10_000, pension=pension, other_pension=900, **EARNER)
    names = ["capital", "real_capital", "paid_in", "capital_at_60", "indexed_multiple"]
    names += ["first_pension", "replacement_rate", "real_pension_at_70", "real_lifetime_pension"]
    found, scenario = on_paths(MARKET, member, [*names, "annual_return"])
    (prices, monthly), equity, safe = (
        yearly_prices(scenario),
        scenario.returns.equity,
        np.exp(0.0025),
    )
    salary = 45_000 * 1.01 ** np.arange(7) * prices[:, :7]
    paid, account, accounts = np.repeat(0.08 * salary / 12, 12, axis=1), 10_000, []
    for month in range(84):
        share = 0.3 + 0.6 * min((84 - month) / 60, 1)
        growth = share * (1 + equity[:, month]) * np.exp(-0.01 / 12) + (1 - share) * safe
        account = (account + 0.98 * paid[:, month]) * growth * np.exp(-0.005 / 12)
        accounts.append(account)
    paid[:, 0] += 10_000
    first = account / (1.05 * SURVIVAL @ 1.03**-YEARS)
    fund = np.cumprod(0.4 * (1 + equity[:, 84:]) + 0.6 * safe, axis=1)[:, 11::12]
    real = first[:, None] * np.pad(fund, ((0, 0), (1, 0)), constant_values=1) / 1.03**YEARS
    real /= prices[:, 7:]
    expected = [account, account / prices[:, 7], paid.sum(axis=1), accounts[23]]
    expected += [expected[1] / (paid / monthly[:, :84]).sum(axis=1), first, first / salary[:, -1]]
    expected += [real[:, 5], ((real + 900) ** -2 @ SURVIVAL / SURVIVAL.sum()) ** -0.5]
    for name, values in zip(names, expected, strict=True):
        np.testing.assert_allclose(found[name], values, rtol=1e-9, err_msg=name)
    grown = paid * (1 + found["annual_return"][:, None]) ** ((84 - np.arange(84)) / 12)
    np.testing.assert_allclose(grown.sum(axis=1), account, rtol=1e-6)


@pytest.mark.parametrize(
    ("keys", "amounts"),
    [
        ({"contribution": 1200}, np.full(24, 100.0)),
        ({"contributions": [0, 2400]}, np.repeat([0.0, 200.0], 12)),
        ({"contributions": np.arange(24.0), "indexed": True}, np.arange(24.0)),
    ],
)
def test_fixed_amounts_and_schedules_are_paid_when_due(on_paths, keys, amounts):
    found, scenario = on_paths(
        MARKET, Member(ConstantMix(equity_share=0), age=63, **keys), ["capital"]
    )
    index = np.repeat(yearly_prices(scenario)[0][:, :2], 12, axis=1) if "indexed" in keys else 1
    expected = (amounts * index) @ np.exp(0.0025 * (24 - np.arange(24)))
    np.testing.assert_allclose(found["capital"], expected, rtol=1e-6)


@pytest.mark.extended
@pytest.mark.parametrize(
    "rule",
    [
        Collective,
        jaxalm.BuyAndHold,
        jaxalm.CPPI,
        DynamicHybrid,
        IndexParticipation,
        InflationHybrid,
    ],
)
def test_equal_contributions_are_the_savings_plan_in_money(on_paths, rule):
    market, rule = Cascade(zero_rate=0.04), rule(**CHARGES)
    found, _ = on_paths(
        market, Member(rule, age=60, contribution=1200), ["capital"], steps_per_year=4
    )
    plan, _ = on_paths(market, rule, ["final_wealth"], years=5, plan="savings", steps_per_year=4)
    np.testing.assert_allclose(found["capital"], 6000 * plan["final_wealth"], rtol=1e-6)


def test_a_guarantee_covers_the_capital_and_contributions_that_rise_with_prices(on_paths):
    member = Member(StaticHybrid(guarantee_level=1, **CHARGES), capital=10_000, **EARNER)
    market = MARKET.replace(volatility=1.5, sharpe_ratio=0)
    found, _ = on_paths(market, member, ["capital", "paid_in", "gap"], paths=200)
    assert (found["capital"] / found["paid_in"]).min() == pytest.approx(1, abs=1e-3)
    assert np.all(found["capital"] >= found["paid_in"] * (1 - 1e-9))
    assert not found["gap"].any()


@pytest.mark.extended
def test_an_annuity_is_priced_on_the_curve_of_the_day_of_retirement(on_paths):
    market, pension = Cascade(zero_rate=0.03), FixedAnnuity(mortality=TABLE, loading=0)
    member = Member(Pillow(), age=60, capital=1000, pension=pension)
    found, scenario = on_paths(market, member, ["first_pension"], steps_per_year=1)
    prices = market.bond_price([factor[:, 5:6] for factor in scenario.state], 5.0, YEARS)
    assert np.ptp(found["first_pension"]) > 1
    np.testing.assert_allclose(found["first_pension"], 1000 / (prices @ SURVIVAL), rtol=1e-9)


@pytest.mark.extended
def test_an_inflation_linked_pension_keeps_its_worth_from_retirement(on_paths):
    member = Member(ConstantMix(), pension=InflationLinkedAnnuity(mortality=TABLE), **EARNER)
    names = ["real_first_pension", "real_pension_at_70", "real_lifetime_pension"]
    found, _ = on_paths(MARKET, member, names, steps_per_year=1)
    for name in names[1:]:
        np.testing.assert_allclose(found[name], found[names[0]], rtol=1e-9)


@pytest.mark.extended
def test_saving_and_payout_are_searched_together(quick_compilation):
    """With a capital alone and CRRA utility, Merton's share is best in both phases."""
    pension = UnitLinkedAnnuity(mortality=TABLE, fee=0, equity_share=0.8)
    member = Member(ConstantMix(equity_share=0.1), age=58, capital=100_000, pension=pension)
    best = jaxalm.optimise.search(
        BlackScholes(),
        member,
        maximise="certainty_equivalent_pension",
        vary={"equity_share": (0, 1), "pension.equity_share": (0, 1)},
        steps_per_year=4,
        paths=20_000,
        starts=1,
    )
    assert best.status == "ok"
    assert list(best.parameters.values()) == pytest.approx([0.25 / 0.2 / 3] * 2, abs=0.03)


@pytest.mark.extended
def test_trajectories_follow_the_member_into_retirement(quick_compilation):
    pension = CollectivePension(mortality=TABLE)
    member = Member(Pillow(), age=63, contribution=1200, pension=pension)
    paths = jaxalm.trajectories(BlackScholes(), member, paths=4, steps_per_year=1)
    np.testing.assert_allclose(paths["capital"][0, :2], [1200, 2400], rtol=1e-5)
    first = 2400 / (1.15 * SURVIVAL @ 1.02**-YEARS)
    np.testing.assert_allclose(paths["pension"][0, :2], [0, first], rtol=1e-5)
    assert np.isnan(paths["funding_ratio"][:, :2]).all()
    assert np.isfinite(paths["funding_ratio"][:, 2:]).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"retirement_age": 50}, "retirement_age = 50 is not valid: give more than age = 58"),
        ({"contribution_rate": 8}, r"contribution_rate = 8 .* For 8 % write 0\.08"),
        ({"retirement_age": 60, "pension": FixedAnnuity()}, "retirement_age = 60 .* 65 to 110"),
        ({"age": 30.5}, "age = 30.5"),
        ({"contribution": 100}, "contribution_rate and contribution are both given"),
        ({"salary": None}, "salary is missing"),
        ({"contribution_rate": 0}, "Nothing is saved"),
        ({"contribution_rate": None, "contributions": [1, 2]}, "has 2 amounts: give 7"),
        ({"pension": Heirs()}, "pension = Heirs is not valid"),
        ({"retirement_age": 92, "pension": WithdrawalPlan()}, "pension.until_age = 90"),
        ({"strategy": FixedAnnuity()}, "Give it as the pension"),
    ],
)
def test_bad_members_are_refused_by_name(keys, message):
    with pytest.raises(InputError, match=message):
        Member(**{"strategy": LifeCycle(), **EARNER, **keys})


@pytest.mark.parametrize(
    ("options", "message"),
    [({"years": 20}, "ages set the horizon"), ({"plan": "single"}, "plan = ")],
)
def test_the_member_sets_the_horizon_and_the_plan(options, message):
    with pytest.raises(InputError, match=message):
        jaxalm.simulate(MARKET, Member(LifeCycle(), **EARNER), **options)
