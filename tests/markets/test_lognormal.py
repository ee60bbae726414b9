"""The two-fund market against its stated distribution."""

import jax
import numpy as np
import pytest
from scipy import stats

from jaxalm import InputError, Lognormal
from jaxalm._core.market import Clock


def log_returns(market, shocks, steps_per_year):
    clock = Clock(shocks.shape[1], steps_per_year)
    returns = jax.jit(Lognormal.scenario, static_argnums=2)(market, shocks, clock).returns
    return np.log1p(np.array([returns.equity, returns.bond]))


def test_unit_shocks_give_the_stated_moments(float64):
    logs = log_returns(Lognormal(), np.eye(2, 3), 12)
    means, root = logs[:, 2], logs[:, :2] - logs[:, 2:]
    np.testing.assert_allclose(12 * means, [0.1307, 0.0743])
    covariance = np.outer([0.2538, 0.0528], [0.2538, 0.0528]) * [[1, 0.135], [0.135, 1]]
    np.testing.assert_allclose(12 * root @ root.T, covariance)


@pytest.mark.parametrize("freedom", [2.5, 4, 30, 1000])
def test_heavy_tails_scale_both_funds_by_the_chi_squared_quantile(float64, freedom):
    own = np.linspace(-4, 4, 17)
    shocks = np.array([np.full(17, 0.1), np.full(17, -0.2), own])
    market = Lognormal(equity_mean=0, bond_mean=0, correlation=0, degrees_of_freedom=freedom)
    scale = np.sqrt((freedom - 2) / stats.chi2.ppf(stats.norm.cdf(own), freedom))
    expected = np.outer([0.02538, -0.01056], scale)
    np.testing.assert_allclose(log_returns(market, shocks, 1), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"equity_mean": 13.07}, "write 0.1307"),
        ({"degrees_of_freedom": 2}, "above 2"),
        ({"inflation": 0.02}, "give a Vasicek"),
    ],
)
def test_bad_input_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Lognormal(**fields)
