"""The products' books against accounts kept by hand, and against the absence of arbitrage."""

import equinox as eqx
import jax
import numpy as np
import pytest
import QuantLib as ql

from jaxalm import BlackScholes, Clock, InputError, Vasicek, simulate
from jaxalm._engine import make_world, run_path
from jaxalm._engine.settings import Method
from jaxalm.products import (
    DynamicHybrid,
    IndexParticipation,
    InflationHybrid,
    Pillow,
    PureFund,
    StaticHybrid,
)

RATE, INFLATION, YEARS, STEPS = 0.03, 0.02, 4, 16
STEP = YEARS / STEPS
MARKET = BlackScholes(safe_rate=RATE, volatility=0.3, inflation=Vasicek(volatility=0))
CHARGES = {"premium_charge": 0.02, "account_charge": 0.004, "fund_charge": 0.01}
SHOCKS = np.random.default_rng(0).standard_normal((200, 3, STEPS))
GROWTH = np.exp((RATE + 0.25 * 0.3 - 0.3**2 / 2 - 0.01) * STEP + 0.3 * STEP**0.5 * SHOCKS[:, 0])
LEFT = YEARS - STEP * np.arange(STEPS)
KEPT = np.exp(-0.004 * STEP)

pytestmark = pytest.mark.usefixtures("float64")


@eqx.filter_jit
def _run(product, plan):
    method = Method(Clock(STEPS, 4), plan, "independent", "count")

    def on_path(shocks):
        path = run_path(product, make_world(MARKET, shocks, np.zeros(1), method), method)
        return {"wealth": path._wealth[-1], **product.measures(path)}

    return jax.vmap(on_path)(SHOCKS)


def run(product, plan):
    return jax.tree.map(np.asarray, _run(product, plan))


def by_hand(plan, fund_of):
    """The final assets, if `fund_of(assets, step)` is in the fund and the rest earns the rate."""
    assets = np.zeros(len(SHOCKS))
    for step in range(STEPS):
        assets += 0.98 * (1 / STEPS if plan == "savings" else step == 0)
        fund = fund_of(assets, step)
        assets = (fund * GROWTH[:, step] + (assets - fund) * np.exp(RATE * STEP)) * KEPT
    return assets


def test_the_pillow_pays_the_premiums_back_and_the_fund_its_growth_after_charges():
    np.testing.assert_allclose(run(Pillow(), "savings")["wealth"], 1)
    found = run(PureFund(**CHARGES), "savings")["wealth"]
    np.testing.assert_allclose(found, by_hand("savings", lambda assets, _: assets), rtol=1e-12)


def test_a_static_hybrid_is_a_zero_bond_and_a_fund():
    found = run(StaticHybrid(guarantee_level=0.9, **CHARGES), "single")
    fund = (0.98 - 0.9 * np.exp((0.004 - RATE) * YEARS)) * GROWTH.prod(axis=1) * KEPT**STEPS
    np.testing.assert_allclose(found["wealth"], 0.9 + fund, rtol=1e-12)
    assert not found["gap"].any()


@pytest.mark.parametrize("plan", ["single", "savings"])
def test_a_dynamic_hybrid_reports_the_gap_that_its_provider_fills(plan):
    def fund_of(assets, step):
        paid = (step + 1) / STEPS if plan == "savings" else 1
        floor = 0.9 * paid * np.exp((0.004 - RATE) * LEFT[step])
        return np.clip(6 * (assets - floor), 0, assets)

    assets = by_hand(plan, fund_of)
    found = run(DynamicHybrid(guarantee_level=0.9, multiplier=6, **CHARGES), plan)
    assert 0.05 < np.mean(assets < 0.9) < 0.95
    np.testing.assert_allclose(found["wealth"], np.maximum(assets, 0.9), rtol=1e-11)
    np.testing.assert_allclose(found["gap"], np.maximum(0.9 - assets, 0), atol=1e-12)


def test_the_maximum_guarantee_takes_every_premium_in_bonds():
    product, options = DynamicHybrid(multiplier=6, **CHARGES), {"years": 4, "steps_per_year": 4}
    maximum = product.maximum_guarantee(MARKET, plan="savings", **options)
    assert maximum == pytest.approx(by_hand("savings", lambda *_: 0)[0], rel=1e-12)
    found = run(product.replace(guarantee_level=maximum), "savings")
    np.testing.assert_allclose(found["wealth"], maximum, rtol=1e-9)
    assert (found["guarantee_margin"] > 0).all()
    stated = f"{np.floor(maximum * 1e4) / 1e4:.4f}"
    with pytest.raises(InputError, match=rf"guarantee_level = 1.1 .* regular premiums .* {stated}"):
        simulate(MARKET, product.replace(guarantee_level=1.1), plan="savings", **options)


def test_index_participation_buys_quantlibs_call_spreads():
    def call(strike):
        return ql.blackFormula(ql.Option.Call, strike, np.exp(RATE), 0.3, np.exp(-RATE))

    bonds, locked = 0.98 / np.exp((0.004 - RATE) * YEARS), 0
    for year in range(YEARS):
        spent = (bonds - 0.9 - locked) / (YEARS - year)
        notional = spent * np.exp((0.004 - RATE) * (YEARS - year)) / (call(1) - call(1.15))
        rise = np.clip(GROWTH[:, 4 * year : 4 * year + 4].prod(axis=1) - 1, 0, 0.15)
        payoff = notional * KEPT**4 * rise
        bonds += payoff / np.exp((0.004 - RATE) * (YEARS - year - 1)) - spent
        locked += payoff
    found = run(IndexParticipation(guarantee_level=0.9, index_cap=0.15, **CHARGES), "single")
    np.testing.assert_allclose(found["wealth"], bonds, rtol=1e-11)
    assert not found["gap"].any()


def test_the_inflation_hybrid_aims_at_the_indexed_premiums_and_may_miss():
    targets = np.cumsum(np.exp(INFLATION * LEFT)) / STEPS

    def fund_of(assets, step):
        floor = 0.9 * targets[step] * np.exp((0.004 - RATE) * LEFT[step])
        return np.clip(6 * (assets - floor), 0, assets)

    assets = by_hand("savings", fund_of)
    found = run(InflationHybrid(target_level=0.9, multiplier=6, **CHARGES), "savings")
    np.testing.assert_allclose(found["wealth"], assets, rtol=1e-11)
    np.testing.assert_allclose(found["miss"], np.maximum(0.9 - assets / targets[-1], 0), atol=1e-12)
    assert found["miss"].any()


@pytest.mark.extended
def test_money_back_is_no_shortfall_in_single_precision():
    market = BlackScholes(safe_rate=0.005, sharpe_ratio=-1)
    names, options = ["shortfall_probability", "median_return"], {"years": 30, "paths": 64}
    with jax.enable_x64(False):
        product = DynamicHybrid(guarantee_level=1, multiplier=20)
        result = simulate(market, product, statistics=names, plan="savings", **options)
    assert result["shortfall_probability"].value == 0
    assert result["median_return"].value == pytest.approx(0, abs=1e-7)


def test_the_inflation_hybrid_needs_inflation():
    with pytest.raises(InputError, match="needs a market with inflation"):
        simulate(BlackScholes(), InflationHybrid())
