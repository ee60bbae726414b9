import jax
import numpy as np
import pytest

import jaxalm
from jaxalm import Assets, ConstantMix, InputError, ScenarioSet, Vasicek
from jaxalm._core import Clock, position_of, weights_at

pytestmark = pytest.mark.usefixtures("quick_module")

NAMES = ("shares", "property", "bonds")
MEANS, VOLATILITIES = np.array([0.07, 0.05, 0.03]), np.array([0.2, 0.12, 0.06])
CORRELATIONS = np.array([[1, 0.4, -0.2], [0.4, 1, 0.1], [-0.2, 0.1, 1]])
COVARIANCE = CORRELATIONS * np.outer(VOLATILITIES, VOLATILITIES)
THREE = Assets(names=NAMES, means=MEANS, volatilities=VOLATILITIES, correlations=CORRELATIONS)
YEARLY = {"years": 5, "steps_per_year": 1, "paths": 20_000}


def log_moments(weights):
    variance = weights @ COVARIANCE @ weights
    return weights @ (MEANS + VOLATILITIES**2 / 2) - variance / 2, variance


def test_a_portfolio_has_its_exact_covariances_with_the_bond_and_inflation(float64):
    prices, edge = Vasicek(mean_reversion=0.8, volatility=0.02), np.array([-0.3, 0.5, -0.4])
    market = THREE.replace(
        bond="bonds",
        weights={"shares": 0.5, "property": 0.3, "bonds": 0.2},
        inflation=prices,
        inflation_correlations=edge,
    )

    def logs(shocks):
        returns = market.scenario(shocks[:, None], Clock(1, 1)).returns
        return jax.numpy.stack(
            [jax.numpy.log1p(returns.equity), jax.numpy.log1p(returns.bond), returns.inflation]
        ).ravel()

    calm, weights = np.zeros(market.factors), np.array([0.5, 0.3, 0.2])
    root, funds = jax.jit(jax.jacfwd(logs))(calm), np.array([weights, [0, 0, 1]])
    np.testing.assert_allclose(jax.jit(logs)(calm)[:2], [log_moments(weights)[0], 0.03])
    np.testing.assert_allclose(root[:2] @ root[:2].T, funds @ COVARIANCE @ funds.T)
    # The year's rise in prices is the integral of σ (1 - exp(-a (1 - t))) / a against dW.
    with_shock = 0.02 * (1 - (1 - np.exp(-0.8)) / 0.8) / 0.8
    np.testing.assert_allclose(root[:2] @ root[2], funds @ (VOLATILITIES * edge) * with_shock)
    assert root[1, 0] == root[2, 0] == 0


def test_a_sweep_of_one_weight_shares_the_rest_among_the_other_assets():
    rule = ConstantMix(equity_share=1, portfolio={"shares": 0.2, "property": 0.6, "bonds": 0.2})
    grid = {"portfolio.shares": [0, 0.6, 1]}
    found = jaxalm.sweep(THREE, rule, grid, statistics=["mean_return"], **YEARLY)
    weights = np.array([[0, 0.75, 0.25], [0.6, 0.3, 0.1], [1, 0, 0]])
    np.testing.assert_allclose(found["mean_return"], [log_moments(w)[0] for w in weights], 1e-5)


def test_a_manager_of_several_markets_believes_in_the_first_one_for_any_portfolio():
    markets = jaxalm.Markets({"fit": THREE, "wild": THREE.replace(volatilities=2 * VOLATILITIES)})
    weights = {"shares": 0.25, "property": 0.75}
    volatility = markets["wild"]._holding(weights).assumptions().volatility
    assert volatility == pytest.approx(log_moments(np.array([0.25, 0.75, 0]))[1] ** 0.5, rel=1e-5)


@pytest.mark.extended
def test_a_fund_that_holds_one_asset_is_a_fund_in_that_assets_own_market():
    alone = jaxalm.BlackScholes(volatility=0.12, sharpe_ratio=(0.05 + 0.0072 - 0.03) / 0.12)
    options = YEARLY | {"ruin_estimator": "survival"}
    found = jaxalm.simulate(THREE, jaxalm.Collective(portfolio={"property": 1}), **options)
    expected = jaxalm.simulate(alone, jaxalm.Collective(), **options)
    for name in ("mean_return", "ruin_probability"):
        assert found[name].value == pytest.approx(expected[name].value, rel=1e-3)


def test_a_portfolio_in_a_scenario_set_is_rebalanced_before_each_step():
    first, second = np.random.default_rng(0).normal(0.05, 0.1, (2, 30, 4))
    market = ScenarioSet({"z": first, "a": second}, safe_rates=0.02, steps_per_year=1)
    paths = jaxalm.trajectories(market, ConstantMix(equity_share=1, portfolio={"z": 0.7, "a": 0.3}))
    np.testing.assert_allclose(paths["equity_return"], 0.7 * first + 0.3 * second, atol=1e-6)
    wealth = np.prod(1 + 0.7 * first + 0.3 * second, axis=1)
    np.testing.assert_allclose(paths["wealth"][:, -1], wealth, rtol=1e-5)


@pytest.mark.parametrize("has_rest", [False, True])
def test_the_unit_cube_maps_onto_weights_within_their_bounds(has_rest):
    random = np.random.default_rng(1)
    for size in random.integers(2, 21, 40):
        inside = random.dirichlet(np.ones(size + has_rest))[:size]
        low, high = inside * random.random(size), inside + (1 - inside) * random.random(size)
        weights = weights_at(random.random(size - (not has_rest)), low, high, has_rest)
        assert np.all((low - 1e-12 <= weights) & (weights <= high + 1e-12))
        assert weights.sum() <= 1 + 1e-12 if has_rest else weights.sum() == pytest.approx(1)
        again = weights_at(position_of(inside, low, high, has_rest), low, high, has_rest)
        np.testing.assert_allclose(again, inside, atol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ConstantMix(portfolio={"a": 0.5, "b": 0.6}), "add up to 1.1"),
        (lambda: ConstantMix(portfolio={"a": 60, "b": 40}), "portfolio.a = 60 .* write 0.6"),
        (lambda: ConstantMix(portfolio=[0.5, 0.5]), "for each asset by its name"),
        (lambda: jaxalm.simulate(THREE, ConstantMix(portfolio={"share": 1})), "mean 'shares'"),
        (
            lambda: jaxalm.simulate(jaxalm.BlackScholes(), ConstantMix(portfolio={"a": 1})),
            "BlackScholes has no assets",
        ),
        (lambda: THREE.replace(means=[0.1, 0.1]), "means has 2 values: give 3"),
        (lambda: THREE.replace(names=["a", "a", "b"]), "different names"),
        (lambda: THREE.replace(bond="gilts"), "bond = 'gilts'"),
        (lambda: THREE.replace(correlations=np.triu(CORRELATIONS)), "shares with property"),
        (lambda: THREE.replace(correlations=1.9 * np.eye(3) - 0.9), "cannot hold together"),
        (
            lambda: THREE.replace(inflation=Vasicek(), inflation_correlations=[0.8, -0.8, 0]),
            "and inflation_correlations cannot hold",
        ),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()
