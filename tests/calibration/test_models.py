"""Each model against a density written another way, and on data with known parameters."""

import jax
import numpy as np
import pytest
from scipy import stats

from jaxalm.calibration import DataWarning, compare_fits, fit_equity_bond, fit_inflation
from jaxalm.calibration._inference.frames import sampling_frame
from jaxalm.calibration._inference.model import as_arrays
from jaxalm.calibration._models.inflation import inflation_data
from jaxalm.calibration._models.kalman import SEASONS
from jaxalm.calibration._models.registry import MODELS
from jaxalm.calibration._models.returns import equity_bond_data

pytestmark = pytest.mark.filterwarnings("error")

FUNDS = {"equity_mean": 0.07, "equity_volatility": 0.2, "bond_mean": 0.03}
FUNDS |= {"bond_volatility": 0.05, "correlation": 0.3}
FUND_MEANS = np.array([0.07, 0.03]) / 12
FUND_COVARIANCE = np.array([[0.04, 0.003], [0.003, 0.0025]]) / 12
HIDDEN = {"mean_reversion": 1.5, "long_run_mean": 0.02, "volatility": 0.025, "noise": 0.001}
EFFECTS = 0.004 * np.sin(np.arange(12) * np.pi / 6)


def assert_recovers(posterior, truth):
    table = posterior.to_pandas().loc[list(truth)]
    assert posterior.usable
    assert ((table["mean"] - list(truth.values())).abs() < 3.5 * table.sd).all(), table
    # The data, not a wide posterior, must do the work.
    for name in (name for name in truth if "volatility" in name):
        assert table.sd[name] < 0.25 * truth[name]


def log_densities(name, values, data):
    return np.asarray(jax.jit(MODELS[name].log_likelihood)(values, as_arrays(data)))


@pytest.mark.extended
@pytest.mark.parametrize("model", ["equities", "inflation", "rates"])
def test_recovers_known_parameters(model, request):
    case = request.getfixturevalue(model)
    assert_recovers(case.fit, case.truth)


def test_the_returns_posterior_is_that_of_quadrature(equities):
    excess = np.log(equities.data).diff().dropna().to_numpy() - 0.02 / 12
    premium, volatility = np.meshgrid(np.linspace(-0.15, 0.25, 150), np.linspace(0.13, 0.22, 150))
    mean, spread = (premium - volatility**2 / 2) / 12, volatility / 12**0.5
    log_density = stats.norm.logpdf(excess[:, None, None], mean, spread).sum(axis=0)
    log_density += stats.norm.logpdf(premium, 0.04, 0.04)
    log_density += stats.lognorm.logpdf(volatility, 1, scale=0.2)
    weights = np.exp(log_density - log_density.max())
    for name, grid in {"risk_premium": premium, "volatility": volatility}.items():
        row, exact = equities.fit.to_pandas().loc[name], np.average(grid, weights=weights)
        sd = np.average((grid - exact) ** 2, weights=weights) ** 0.5
        assert abs(row["mean"] - exact) < 4 * sd / row.ess**0.5
        assert abs(row.sd - sd) < 4 * sd / row.ess**0.5


@pytest.fixture(scope="module")
def heavy_tails():
    law = stats.multivariate_t(FUND_MEANS, FUND_COVARIANCE * 3 / 5, df=5)
    return law, law.rvs(380, random_state=np.random.default_rng(0))


def test_fund_densities_are_scipys(heavy_tails, float64):
    law, returns = heavy_tails
    data = equity_bond_data(*returns.T, kind="log_return", unit="fraction")
    found = log_densities("student-t", FUNDS | {"degrees_of_freedom": 5.0}, data)
    np.testing.assert_allclose(found, law.logpdf(returns), rtol=1e-10)
    normal = stats.multivariate_normal(FUND_MEANS, FUND_COVARIANCE).logpdf(returns)
    np.testing.assert_allclose(log_densities("lognormal", FUNDS, data), normal, rtol=1e-10)


@pytest.mark.extended
def test_funds_are_recovered_and_loo_finds_the_true_tails(quick_compilation, heavy_tails, make):
    def fit(returns, distribution):
        keys = {"kind": "log_return", "unit": "fraction", "distribution": distribution}
        return make.fit(fit_equity_bond, *returns.T, **keys)

    normal = np.random.default_rng(0).multivariate_normal(FUND_MEANS, FUND_COVARIANCE, 380)
    assert_recovers(fit(normal, "normal"), FUNDS)
    fits = {name: fit(heavy_tails[1], name) for name in ("normal", "student-t")}
    assert_recovers(fits["student-t"], FUNDS | {"degrees_of_freedom": 5})
    assert set(fits["student-t"].market().draws) == {*FUNDS, "degrees_of_freedom"}
    ranking = compare_fits(fits)
    assert list(ranking.index) == ["student-t", "normal"]
    assert ranking.difference["normal"] < -4
    normal[100, 0] = -1.0
    with pytest.warns(DataWarning, match="jumps at index 100 "):
        crashed = fit(normal, "normal")
    with pytest.warns(DataWarning, match="1 date is too extreme"):
        compare_fits(dict.fromkeys("ab", crashed))


@pytest.fixture(scope="module")
def price_index(make):
    rng = np.random.default_rng(0)
    rate = 0.02 + make.euler_paths(rng, 380, [1.5], [0.025])[0]
    rises = make.dated(rate.mean(axis=1) / 12 + 0.001 * rng.standard_normal(380), "index")
    return 100 * np.exp((rises + EFFECTS[rises.index.month - 1]).cumsum()), rate[-1, -1]


def rise_covariance(months):
    a, variance = HIDDEN["mean_reversion"], HIDDEN["volatility"] ** 2
    lags = np.abs(np.subtract.outer(*2 * [np.arange(months)]))
    covariance = variance / (2 * a**3) * np.expm1(-a / 12) ** 2 * np.exp(-a * (lags - 1) / 12)
    np.fill_diagonal(covariance, variance / a**3 * (a / 12 + np.expm1(-a / 12)) + 0.001**2)
    return covariance


def test_the_kalman_filter_gives_the_joint_normal_density_of_the_index(price_index, float64):
    data = inflation_data(MODELS["vasicek-kalman"], price_index[0][:60])
    covariance = rise_covariance(data.sizes["date"])
    seasons = dict(zip(SEASONS, EFFECTS, strict=False))
    effects = EFFECTS[data.indexes["date"].month - 1]
    for name, mean in {"vasicek-kalman": 0, "vasicek-kalman-seasonal": effects}.items():
        exact = stats.multivariate_normal.logpdf(
            data["observed"] - mean - 0.02 / 12, cov=covariance
        )
        assert log_densities(name, HIDDEN | seasons, data).sum() == pytest.approx(exact, rel=1e-9)


def test_the_kalman_filter_passes_over_missing_months(price_index, float64):
    index, gone = price_index[0][:60], [20, 40, 41]
    data = inflation_data(MODELS["vasicek-kalman-seasonal"], index.drop(index.index[gone]))
    assert f"missing {index.index[20]:%Y-%m}" in data.attrs["notes"]
    sums = np.diff(np.delete(np.tri(60, 59, -1), gone, axis=0), axis=0)
    mean = sums @ (0.02 / 12 + EFFECTS[index.index[1:].month - 1])
    exact = stats.multivariate_normal(mean, sums @ rise_covariance(59) @ sums.T)
    model = MODELS["vasicek-kalman-seasonal"].for_data(data)
    values = HIDDEN | dict(zip(SEASONS, EFFECTS, strict=False))
    found = jax.jit(model.log_likelihood)(values, as_arrays(data)).sum()
    assert found == pytest.approx(exact.logpdf(data["observed"]), rel=1e-9)


@pytest.mark.extended
def test_the_kalman_fit_recovers_the_hidden_rate_and_the_seasons(price_index, make):
    posterior = make.fit(fit_inflation, price_index[0], method="kalman")
    seasons = dict(zip([*SEASONS, "season.december"], EFFECTS, strict=True))
    assert_recovers(posterior, HIDDEN | seasons | {"initial": price_index[1]})
    simulated = posterior.predictive()
    spreads = simulated.std("date")
    assert abs(spreads.mean() - simulated["observed"].std()) < 3.5 * spreads.std()


def test_the_g2_filter_gives_the_joint_normal_density_of_the_yields(rates, make, float64):
    data, truth = rates.fit._data.isel(date=slice(8)), rates.truth
    mean, *moved = make.yields(truth, np.array([0.0, 1, 0]), np.array([0.0, 0, 1]))
    loadings, speeds = (moved - mean).T, np.array([0.6, 0.06])
    rate = np.outer([0.012, 0.009], [0.012, 0.009]) * [[1, -0.6], [-0.6, 1]]
    stationary = rate / np.add.outer(speeds, speeds)

    def block(lag):
        ahead = loadings @ (np.exp(-speeds * abs(lag) / 12)[:, None] * stationary) @ loadings.T
        return ahead if lag >= 0 else ahead.T

    covariance = np.block([[block(row - column) for column in range(8)] for row in range(8)])
    covariance += 0.0008**2 * np.eye(len(covariance))
    exact = stats.multivariate_normal.logpdf(
        (data["observed"].values - mean).ravel(), cov=covariance
    )
    assert log_densities("g2", truth, data).sum() == pytest.approx(exact, rel=1e-9)


def test_straightening_a_ridge_keeps_volumes(rates, float64):
    frame = sampling_frame(rates.fit._problem)
    assert frame.bend.any() and frame.tilt.any()
    for point in 2 * np.random.default_rng(0).standard_normal((5, 9)):
        slopes = [frame.position(point + h) - frame.position(point - h) for h in 1e-4 * np.eye(9)]
        volume = np.linalg.det(np.array(slopes) / 2e-4) / np.linalg.det(frame.scale)
        assert volume == pytest.approx(1, abs=1e-5)


@pytest.mark.extended
def test_vasicek_intervals_have_their_stated_coverage(inflation):
    histories = 100
    shares = inflation.fit.coverage(histories)
    levels = shares.columns.to_numpy()
    assert list(shares.index) == list(inflation.truth)
    assert ((shares - levels).abs() < 3.5 * np.sqrt(levels * (1 - levels) / histories)).all(
        axis=None
    )
