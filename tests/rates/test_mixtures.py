"""Strategies and checks in a rate market whose paths draw their own parameters."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxalm
from jaxalm import Clock, Mixture, products
from jaxalm._engine import make_world, run_path
from jaxalm._engine.design import Design
from jaxalm._engine.estimation import read_statistics
from jaxalm._engine.settings import Method, settle
from jaxalm.rates import Cascade, ZeroCurve, martingale_checks

pytestmark = pytest.mark.usefixtures("quick_unless_optimised")

DRAWS = {
    "rates.mean_reversion.1": [1e-6, 0.05, 0.2],
    "rates.volatility.0": [0.0, 0.01, 0.02],
    "rates.correlation": [-1, -0.5, 0.3],
    "rates.risk_premium.1": [-0.01, 0, 0.01],
    "inflation.long_run_mean": [0.01, 0.02, 0.04],
    "equity.risk_premium": [0.02, 0.04, 0.06],
}
CURVE = ZeroCurve(terms=[1, 5, 20], rates=[-0.005, 0.01, 0.02])
MIXTURE = Mixture(Cascade(curve=CURVE, bond_term=7), DRAWS)
PRODUCTS = [getattr(products, name)() for name in products.__all__ if "Abstract" not in name]


@pytest.mark.extended
def test_a_mixture_passes_the_martingale_checks():
    table = martingale_checks(MIXTURE, years=10, steps_per_year=2, paths=100_000)
    assert len(table) == 25
    assert table["passed"].all()
    assert (table["se"] < 0.002 * table["expected"]).all()
    assert table.loc[("curve", 10.0), "expected"] == pytest.approx(np.exp(-0.05 - 0.35 / 3))


@pytest.mark.parametrize(
    "strategy",
    [*PRODUCTS, jaxalm.Collective(), jaxalm.CPPI(), jaxalm.BuyAndHold()],
    ids=lambda strategy: type(strategy).__name__,
)
def test_every_strategy_has_real_statistics_in_a_mixture(strategy):
    # This traces a whole path without compiling it.
    method = settle(MIXTURE, strategy, {"plan": "savings"}).method
    names = ["real_q05_return", "real_shortfall_probability", "real_certainty_equivalent_return"]
    found = read_statistics(Design(MIXTURE, strategy), method, names)
    assert [statistic.measure[:5] for statistic in found] == ["real_"] * 3


@pytest.mark.extended
def test_hybrids_neither_make_nor_lose_value_under_stochastic_rates():
    # Without premia and charges, the discounted assets at maturity are worth the premiums.
    market = Mixture(MIXTURE.market.risk_neutral(), {"rates.volatility.0": [0.005, 0.02]})
    method = Method(Clock(10, 1), "savings", "independent", "count")
    hybrids = [products.StaticHybrid(), products.DynamicHybrid(), products.InflationHybrid()]

    def on_path(shocks, draws):
        world = make_world(market, shocks, draws, method)
        discounts = 1 / jnp.cumprod(1 + world.scenario.returns.cash)
        paths = [run_path(hybrid, world, method) for hybrid in hybrids]
        gaps = [x.measures(path).get("gap", 0) for x, path in zip(hybrids, paths, strict=True)]
        assets = jnp.stack([path._wealth[-1] for path in paths]) - jnp.array(gaps)
        return assets * discounts[-1] - (1 + discounts[:-1].sum()) / 10

    random = np.random.default_rng(0)
    draws = random.standard_normal((50_000, 6, 10)), random.standard_normal((50_000, 1))
    gains = np.asarray(jax.jit(jax.vmap(on_path))(*draws))
    errors = gains.std(axis=0) / np.sqrt(len(gains))
    assert (np.abs(gains.mean(axis=0)) < 4 * errors).all()
    assert (errors < 0.0015).all()
