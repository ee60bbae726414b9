"""Several assets fitted together, with inflation."""

import types

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jaxalm import Assets, ConstantMix, InputError, simulate
from jaxalm.calibration import fit_assets, load_posterior
from jaxalm.calibration._inference import as_arrays
from jaxalm.calibration._models import JointAssets, assets_data, with_inflation_shocks

NAMES = ["World", "EUR/USD", "Bunds 7.5"]
PREMIA, VOLATILITIES = np.array([0.05, 0.02, 0.01]), np.array([0.18, 0.1, 0.05])
MATRIX = np.array(
    [[1, 0.5, -0.2, -0.3], [0.5, 1, 0.1, 0], [-0.2, 0.1, 1, -0.5], [-0.3, 0, -0.5, 1]]
)
KEYS = {"kind": "log_return", "unit": "fraction", "safe_rate": 0.02}


@pytest.fixture(scope="module")
def returns(inflation):
    """They begin 4 months before the prices, and move with the true shocks of those."""
    gaps = inflation.data.to_numpy() / 100 - 0.025
    rng, edge = np.random.default_rng(1), MATRIX[3, :3]
    shocks = (gaps[1:] - np.exp(-0.1) * gaps[:-1]) / (0.012 * np.sqrt(-np.expm1(-0.2) / 2.4))
    shocks = np.append(rng.standard_normal(4), shocks)
    own = rng.multivariate_normal(np.zeros(3), MATRIX[:3, :3] - np.outer(edge, edge), len(shocks))
    logs = (0.02 + PREMIA - VOLATILITIES**2 / 2) / 12
    logs = logs + VOLATILITIES / 12**0.5 * (own + np.outer(shocks, edge))
    return pd.DataFrame(logs, pd.date_range(end="2024-12", periods=len(logs), freq="ME"), NAMES)


def test_the_density_is_scipys_given_inflations_shock(returns, inflation, float64):
    data = with_inflation_shocks(assets_data(returns, **KEYS), inflation.fit)
    model = JointAssets().for_data(data)
    values = model.guess(data) | {"partial_correlation.World.inflation": -0.4}
    values["partial_correlation.Bunds 7.5.inflation"] = 0.3
    matrix = model.correlations({k: np.array([x]) for k, x in values.items()}).to_numpy()
    np.testing.assert_allclose(matrix[:3, :3], returns.corr())
    scores = stats.zscore(data["observed"].values)
    plain = stats.multivariate_normal(cov=matrix[:3, :3]).logpdf(scores)
    joint = stats.multivariate_normal(cov=matrix).logpdf(np.column_stack([scores, data["shock"]]))
    exact = np.where(data["known"], joint - stats.norm.logpdf(data["shock"]), plain)
    found = jax.jit(model.log_likelihood)(values, as_arrays(data))
    np.testing.assert_allclose(found, exact - np.log(returns.std(ddof=0)).sum(), rtol=1e-9)
    assert data["known"].values.tolist() == [0] * 4 + [1] * 379


@pytest.mark.extended
def test_the_priors_do_not_make_many_assets_look_diversified(quick_compilation, make):
    rng = np.random.default_rng(0)
    logs = 0.04 * (0.6**0.5 * rng.standard_normal(240) + 0.4**0.5 * rng.standard_normal((12, 240)))
    fit = make.fit(fit_assets, dict(zip("abcdefghijkl", logs, strict=True)), **KEYS)
    row = fit.to_pandas().loc["portfolio_volatility"]
    assert row.maximum_likelihood == pytest.approx(logs.mean(axis=0).std() * 12**0.5)
    assert abs(row["median"] - row.maximum_likelihood) < 0.7 * row.sd


@pytest.fixture(scope="module")
def joint(returns, inflation, make):
    keys = {"bond": "Bunds 7.5", "inflation": inflation.fit}
    return types.SimpleNamespace(fit=make.fit(fit_assets, returns, **keys, **KEYS))


@pytest.mark.extended
def test_known_moments_are_recovered_and_make_the_market(joint, inflation, tmp_path):
    fit = load_posterior(joint.fit.save(tmp_path / "assets.nc"))
    market = fit.market(inflation=inflation.fit, safe_rate=0.03)
    assert isinstance(market.market, Assets) and market.market.bond == "Bunds 7.5"
    truth = {"means": 0.03 + PREMIA - VOLATILITIES**2 / 2, "volatilities": VOLATILITIES}
    truth |= {"correlations": MATRIX[:3, :3], "inflation_correlations": MATRIX[3, :3]}
    for name, exact in truth.items():
        draws = market.draws[name]
        assert (abs(draws.mean(axis=0) - exact) <= 3.5 * draws.std(axis=0) + 1e-12).all()
        assert draws.std(axis=0).max() < 0.06
    # Inflation's own mean is fitted too, so knowing its shocks tells nothing of the premia.
    spreads = market.draws["means"].std(axis=0)
    np.testing.assert_allclose(spreads, (383 / 12 / VOLATILITIES**2 + 1 / 0.069**2) ** -0.5, 0.12)
    assert "inflation_correlations" not in fit.market().draws
    made = fit.predictive(50)
    found = np.corrcoef(made.values[:, 4:, 2].ravel(), np.tile(fit._data["shock"][4:], 50))[0, 1]
    assert found == pytest.approx(fit.draws["correlation.Bunds 7.5.inflation"].mean(), abs=0.03)
    strategy = ConstantMix(equity_share=1.0, portfolio={"World": 1.0})
    value, se = simulate(market, strategy, years=2, paths=20_000)["mean_return"]
    assert abs(value - market.draws["means"][:, 0].mean()) < 4 * se
    with pytest.raises(InputError, match=r"means\.0 cannot be set alone"):
        fit.market(**{"means.0": 0.05})


@pytest.mark.extended
def test_the_history_runs_any_portfolio(joint, returns):
    weights = {"World": 0.25, "EUR/USD": 0.75}
    for portfolio, shares in ((weights, [0.25, 0.75, 0]), (None, [0.5, 0.5, 0])):
        strategy = ConstantMix(equity_share=1.0, portfolio=portfolio)
        found = simulate(joint.fit.history(), strategy, years=10, statistics=["mean_return"])
        exact = np.log(np.exp(returns[:120]) @ shares).sum() / 10
        assert found["mean_return"].value == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "keys", "words"),
    [
        (lambda x: x[["World"]], {}, "2 to 20"),
        (lambda x: {f"a{i}": x["World"] for i in range(21)}, {}, "2 to 20"),
        (lambda x: x.assign(Mix=x["World"] - x["EUR/USD"]), {}, "'Mix' moves exactly"),
        (lambda x: x.rename(columns={"World": "inflation"}), {}, "none called 'inflation'"),
        (lambda x: x, {"bond": "Bunds"}, "Bunds 7.5"),
        (lambda x: x, {"inflation": 0.02}, "fit_inflation"),
        (lambda x: x[:8], {}, "at least 12"),
        (lambda x: x.drop(x.index[50]), {}, "gap|missing"),
        (lambda x: x, {"fixed": {"volatility": {"Wrld": 0.2}}}, r"volatility\.World"),
    ],
)
def test_bad_input_is_refused_by_name(returns, change, keys, words):
    with pytest.raises(InputError, match=words):
        fit_assets(change(returns), **KEYS, **keys)
