"""GJR-GARCH against `arch`, and ruin in both markets whose volatility clusters."""

import jax
import numpy as np
import pytest
from arch.univariate import GARCH
from scipy import stats

from jaxalm import Clock, Collective, Garch, InputError, Regimes, Vasicek, simulate

pytestmark = pytest.mark.usefixtures("quick_unless_optimised")


def test_a_path_is_that_of_arch(float64):
    market = Garch(degrees_of_freedom=5, inflation=Vasicek())
    shocks = np.random.default_rng(0).standard_normal((market.factors, 300))
    errors = shocks[0] * np.sqrt(3 / stats.chi2.ppf(stats.norm.cdf(shocks[1]), 5))
    weights = np.array([0.07 * 0.16**2 / 12, 0.04, 0.14, 0.82])
    exact, _ = GARCH(1, 1, 1).simulate(weights, 300, lambda _: errors, burn=0)
    returns = jax.jit(lambda x: market.scenario(x, Clock(300, 12)))(shocks).returns
    np.testing.assert_allclose(np.log1p(returns.equity) - 0.09 / 12, exact, atol=1e-6)
    np.testing.assert_allclose(returns.inflation, Vasicek().path(shocks[2:], Clock(300, 12))[1])


def test_the_wildest_shocks_leave_finite_returns():
    market = Garch(shock_weight=0.9, loss_weight=0.2, variance_weight=0.0, degrees_of_freedom=2.01)
    equity = market.scenario(np.full((2, 240), -5.4), Clock(240, 12)).returns.equity
    assert np.isfinite(equity).all() and (equity > -1).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"variance_weight": 0.95}, "= 1.06 is not valid: give at most 1"),
        ({"loss_weight": -0.1}, "give at least -0.04"),
        ({"shock_weight": "high"}, "shock_weight = 'high' is not valid"),
    ],
)
def test_bad_weights_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        Garch(**keys)


@pytest.mark.extended
@pytest.mark.parametrize("market", [Regimes(), Garch()], ids=["regimes", "garch"])
def test_smooth_ruin_has_the_value_and_the_slope_of_counted_ruin(market, optimised):
    def ruin(share, **keys):
        rule = Collective(equity_share=share, exposure_speed=0.6)
        found = simulate(market, rule, years=5, statistics=["ruin_probability"], **keys)
        return found["ruin_probability"]

    def smooth(share, seed):
        return ruin(share, paths=8000, seed=seed, ruin_estimator="survival").value

    paths, width = 1_000_000, 0.1
    low, high = (ruin(share, paths=paths) for share in (0.5, 0.5 + width))
    both = jax.jit(jax.value_and_grad(smooth))
    values = [float(both(0.5, seed)[0]) for seed in range(10)]
    assert abs(np.mean(values) - low.value) < 4 * np.hypot(stats.sem(values), low.se)
    # The slope's mean over the interval, by Gauss's rule, against the rise of the count. The counts
    # share their paths, so that rise is a count of its own.
    nodes, weights = np.polynomial.legendre.leggauss(10)
    shares = (0.5 + width / 2 * (1 + nodes)).tolist()
    slopes = [weights @ [both(x, seed)[1] for x in shares] / 2 for seed in range(8)]
    rise = high.value - low.value
    error = np.hypot(width * stats.sem(slopes), (rise / paths) ** 0.5)
    assert abs(width * np.mean(slopes) - rise) < 4 * error < rise / 10
