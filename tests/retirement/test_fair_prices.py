"""In every rate market without risk premia, discounted payments equal what was paid for them."""

import numpy as np
import pytest

from jaxalm import Vasicek, products, simulate
from jaxalm.rates import G2, Cascade, Equity, G2Market, Pepp, ZeroCurve
from jaxalm.retirement import (
    CollectivePension,
    FixedAnnuity,
    HybridAnnuity,
    InflationLinkedAnnuity,
    LifeTable,
    UnitLinkedAnnuity,
    WithdrawalPlan,
)

TABLE = LifeTable(death_probabilities=np.linspace(0.01, 0.15, 20), first_age=80)
SURVIVAL, PATHS = TABLE.survival(80), 20_000
LIFE = {"age": 80, "mortality": TABLE}
TERMS = {**LIFE, "loading": 0}
RATES = {"curve": ZeroCurve(terms=[1, 10, 30], rates=[0.02, 0.035, 0.03]), "bond_term": 5}
RATES |= {"rates": G2(), "equity": Equity(rate_correlation=(0.3, 0))}
INFLATION = Vasicek(initial=0.04, mean_reversion=0.1, volatility=0.025)
MARKETS = {
    "g2": G2Market(**RATES),
    "cascade": Cascade(inflation=INFLATION, **RATES),
    "pepp": Pepp(inflation=INFLATION, rate_inflation_correlation=(0.5, 0), **RATES),
}
PAYOUTS = [
    FixedAnnuity(**TERMS),
    InflationLinkedAnnuity(**TERMS),
    UnitLinkedAnnuity(fee=0, **TERMS),
    HybridAnnuity(fee=0, **TERMS),
    HybridAnnuity(fee=0, multiplier=1.5, **TERMS),
    WithdrawalPlan(until_age=95, **LIFE),
    CollectivePension(**LIFE),
]
PRODUCTS = [
    products.PureFund(),
    products.StaticHybrid(),
    products.DynamicHybrid(multiplier=3),
    products.IndexParticipation(),
    products.InflationHybrid(),
]


def in_each_market(strategies):
    for name, market in MARKETS.items():
        for strategy in strategies:
            kind = type(strategy).__name__
            if name != "g2" or "Inflation" not in kind:
                yield pytest.param(market.risk_neutral(), strategy, id=f"{kind}-{name}")


def assert_worth(values, price):
    values = values.astype(float)
    assert values.mean() == pytest.approx(price, abs=4 * values.std() / len(values) ** 0.5)


@pytest.mark.extended
@pytest.mark.parametrize(("market", "payout"), list(in_each_market(PAYOUTS)))
def test_a_payout_is_worth_its_capital(follow_in_float32, market, payout):
    measures, series, scenario, _ = follow_in_float32(market, payout, PATHS)
    discount = 1 / np.cumprod(1 + scenario.returns.cash, axis=1)
    # What a pensioner does not live to withdraw, the heirs receive.
    weights = 1 if isinstance(payout, WithdrawalPlan) else SURVIVAL[1:]
    worth = measures["first_payment"] + np.sum(weights * series["payment"] * discount, axis=1)
    if isinstance(payout, CollectivePension):
        worth += series["pool_assets"][:, -1] * discount[:, -1]
    assert_worth(worth, 100_000)


@pytest.mark.extended
@pytest.mark.parametrize(("market", "product"), list(in_each_market(PRODUCTS)))
def test_a_product_is_worth_its_premiums_and_the_gap_that_is_filled(
    follow_in_float32, market, product
):
    options = {"years": 10, "steps_per_year": 2, "plan": "savings"}
    measures, _, scenario, _ = follow_in_float32(market, product, PATHS, **options)
    discount = (
        np.cumprod(np.pad(1 + scenario.returns.cash, ((0, 0), (1, 0)), constant_values=1), 1) ** -1
    )
    paid_out = (measures["account"] - measures.get("gap", 0)) * discount[:, -1]
    assert_worth(paid_out - discount[:, :-1].mean(axis=1), 0)


@pytest.mark.parametrize("process", [(0.02, 0.2, 0.02, 0.01), (0.0224, 0.0708, 0.0248, 0.0089)])
def test_the_inflation_linked_annuity_has_its_closed_form_in_the_cascade(
    quick_compilation, process
):
    """The nominal rate contains inflation, so E[discount × index] = P exp(mean - variance / 2)."""
    initial, speed, level, volatility = process
    inflation = Vasicek(
        initial=initial, mean_reversion=speed, long_run_mean=level, volatility=volatility
    )
    table = LifeTable.published("dav1994r").cohort(1937)
    annuity, survival = InflationLinkedAnnuity(mortality=table, loading=0), table.survival(65)
    market, years = Cascade(zero_rate=0.03, inflation=inflation), np.arange(len(survival))
    pull = -np.expm1(-speed * years) / speed
    mean = level * years + (initial - level) * pull
    variance = (volatility / speed) ** 2 * (
        years - 2 * pull - np.expm1(-2 * speed * years) / (2 * speed)
    )
    found = simulate(market, annuity, statistics=["first_payment"], paths=10)["first_payment"]
    fair = 100_000 / (survival @ np.exp(-0.03 * years + mean - variance / 2))
    assert found.value == pytest.approx(fair, rel=1e-5)
