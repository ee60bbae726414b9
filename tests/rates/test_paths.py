"""The law of the simulated paths, scenario sets, and the checks that users run on them."""

from pathlib import Path

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad_vec

from jaxalm import Clock, InputError, Mixture, Vasicek
from jaxalm.rates import (
    G2,
    Cascade,
    Equity,
    G2Market,
    Pepp,
    ZeroCurve,
    horizon_correlation,
    scenarios,
)

pytestmark = pytest.mark.usefixtures("quick_unless_optimised")

PARTS = {
    "rates": G2(volatility=[0.015, 0.008], correlation=-0.6, risk_premium=[0.004, -0.01]),
    "equity": Equity(rate_correlation=[0.2, -0.1]),
    "inflation": Vasicek(initial=0.06, volatility=0.012),
}
CASCADE = Cascade(zero_rate=-0.005, **PARTS)
PEPP = Pepp(**PARTS, equity_inflation_correlation=0.3, rate_inflation_correlation=[0.1, 0.25])
YEARS = 5


def exact_law(market, years):
    """Mean and covariance of the log money account, equities and prices, by Itô's isometry."""
    rates, equity, inflation = market.rates, market.equity, market.inflation
    speeds = np.append(rates.mean_reversion, inflation.mean_reversion)
    volatilities = np.append(rates.volatility, inflation.volatility)
    correlation = np.eye(4)
    correlation[0, 1], correlation[:2, 3] = rates.correlation, equity.rate_correlation
    if isinstance(market, Pepp):
        correlation[:2, 2] = market.rate_inflation_correlation
        correlation[2, 3] = market.equity_inflation_correlation
    correlation += np.triu(correlation, 1).T

    def density(left):
        x, y, i = volatilities * -np.expm1(-speeds * left) / speeds
        rate = [x, y, i * isinstance(market, Cascade)]
        loads = np.array([[*rate, 0], [*rate, equity.volatility], [0, 0, i, 0]])
        return loads @ correlation @ loads.T

    covariance = quad_vec(density, 0, years, epsrel=1e-13)[0]
    spans = -np.expm1(-speeds * years) / speeds
    cash = market.zero_rate * years + covariance[0, 0] / 2
    cash += rates.risk_premium @ (years - spans[:2])
    stocks = cash + (equity.risk_premium - equity.volatility**2 / 2) * years
    gap = inflation.initial - inflation.long_run_mean
    return np.array([cash, stocks, inflation.long_run_mean * years + gap * spans[2]]), covariance


def terminal_logs(market, shocks, clock):
    returns = market.scenario(shocks, clock).returns
    steps = [jnp.log1p(returns.cash), jnp.log1p(returns.equity), returns.inflation]
    return jnp.stack(steps).sum(axis=1)


@pytest.mark.extended
@pytest.mark.parametrize(("market", "steps_per_year"), [(CASCADE, 1), (CASCADE, 12), (PEPP, 12)])
def test_terminal_moments_are_exact_at_any_step(float64, market, steps_per_year):
    # The logs are linear in the shocks, so a path for each single shock gives their exact law.
    clock = Clock(YEARS * steps_per_year, steps_per_year)
    count = market.factors * clock.steps
    shocks = np.eye(count + 1, count).reshape(-1, market.factors, clock.steps)
    logs = np.asarray(jax.jit(jax.vmap(lambda z: terminal_logs(market, z, clock)))(shocks))
    loads, (mean, covariance) = logs[:-1] - logs[-1], exact_law(market, YEARS)
    np.testing.assert_allclose(logs[-1], mean, rtol=1e-11)
    np.testing.assert_allclose(loads.T @ loads, covariance, rtol=1e-10)


def test_vasicek_alone_has_the_same_price_index(float64):
    clock, inflation = Clock(YEARS, 1), PARTS["inflation"]
    shocks = np.eye(2 * YEARS + 1, 2 * YEARS).reshape(-1, 2, YEARS)
    logs = np.asarray(jax.jit(jax.vmap(lambda z: inflation.path(z, clock)[1].sum()))(shocks))
    mean, covariance = exact_law(CASCADE, YEARS)
    found = [logs[-1], np.sum((logs[:-1] - logs[-1]) ** 2)]
    np.testing.assert_allclose(found, [mean[2], covariance[2, 2]], rtol=1e-11)


def test_correlation_of_a_mixture_includes_the_spread_of_its_draws():
    draws = {"inflation.long_run_mean": [0.01, 0.04], "equity.risk_premium": [0.02, 0.05]}
    mixture = Mixture(PEPP, draws)
    means, covariances = zip(*(exact_law(mixture.at(i), 30) for i in range(2)), strict=True)
    total = np.mean(covariances, axis=0) + np.cov(np.array(means).T, bias=True)
    expected = total[1, 2] / np.sqrt(total[1, 1] * total[2, 2])
    assert horizon_correlation(mixture, 30) == pytest.approx(expected, rel=1e-10)


@eqx.filter_jit
@eqx.filter_value_and_grad
def value_and_gradient(market, shocks):
    path = market.scenario(shocks, Clock(24, 12))
    price = market.bond_price([level[-1] for level in path.state], 2.0, 20.0)
    return price + jnp.sum(path.returns.equity + path.returns.inflation)


SHOCKS = np.random.default_rng(0).standard_normal((6, 24)).astype(np.float32)
NO_VOLATILITY = {"rates.volatility": [0, 0], "inflation.volatility": 0, "equity.volatility": 0}


@pytest.mark.extended
@pytest.mark.parametrize(
    "changes",
    [
        {"zero_rate": -0.03, "inflation.initial": -0.02},
        {"rates.mean_reversion": [1e-6, 1e-6], "inflation.mean_reversion": 1e-6},
        {"rates.mean_reversion": [0, 100], "inflation.mean_reversion": 0},
        NO_VOLATILITY,
        {"rates.correlation": -1},
        {"rates.correlation": -1, "rates.mean_reversion": [0.1, 0.1], "rates.volatility.0": 0.008},
        {"rates.correlation": -1, "rates.mean_reversion": [1e-6, 1e-6]} | NO_VOLATILITY,
    ],
)
def test_edge_cases_have_finite_values_and_gradients(changes):
    value, gradient = value_and_gradient(Cascade().replace(**changes), SHOCKS)
    assert np.isfinite(np.hstack([value, *jax.tree.leaves(gradient)])).all()


@pytest.mark.extended
def test_gradients_match_finite_differences():
    _, gradient = value_and_gradient(CASCADE, SHOCKS)
    slopes = gradient.parameters()
    for name, value in CASCADE.parameters().items():
        step = 0.02 * max(abs(float(value)), 0.02)
        up, down = (
            float(value_and_gradient(CASCADE.replace(**{name: value + move}), SHOCKS)[0])
            for move in (step, -step)
        )
        rounding = 2e-7 / step
        assert float(slopes[name]) == pytest.approx((up - down) / (2 * step), 2e-3, rounding), name


STORED = {"terms": [1, 10], "years": 3, "steps_per_year": 1, "paths": 5, "seed": 7}
ROLLED = Cascade(curve=ZeroCurve(terms=[1, 10], rates=[0.01, 0.03]), bond_term=10, **PARTS)


@pytest.mark.extended
def test_a_stored_scenario_set_is_still_what_its_seed_gives():
    stored = xr.load_dataset(Path(__file__).with_name("scenarios-1.nc"), engine="h5netcdf")
    assert stored.attrs["format_version"] == 1
    xr.testing.assert_allclose(scenarios(ROLLED, **STORED), stored, rtol=1e-5, atol=1e-7)


def test_scenario_yields_and_bond_index_follow_from_the_bond_prices():
    found = scenarios(ROLLED, **STORED)
    state = [found[name].values for name in ("x", "y", "inflation_rate")]
    long, aged = (ROLLED.bond_price(state, found["time"].values, term) for term in (10, 9))
    np.testing.assert_allclose(found["zero_rate"].sel(term=10), -np.log(long) / 10, atol=1e-7)
    rolled = np.cumprod(aged[:, 1:] / long[:, :-1], axis=1)
    np.testing.assert_allclose(found["bond_index"][:, 1:], rolled, rtol=1e-5)
    np.testing.assert_allclose(found["zero_rate"][:, 0], [[0.01, 0.03]] * 5, rtol=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: scenarios(CASCADE, paths=10**8), "too many to keep"),
        (lambda: scenarios(CASCADE, terms=[1, 1]), "different terms"),
        (lambda: scenarios(CASCADE, terms=[0]), "terms = 0"),
        (lambda: scenarios("cascade"), "give a G2Market"),
        (lambda: horizon_correlation(G2Market(), 10), "no inflation"),
        (lambda: horizon_correlation(CASCADE, [10, 0]), "years = 0"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()
