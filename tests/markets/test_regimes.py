"""Two regimes, against the Academy's printed quantiles and the exact law of the growth."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jaxalm import BlackScholes, Clock, ConstantMix, InputError, Regimes, Vasicek, simulate

# The American Academy of Actuaries (2005), by month: μ1, σ1, p12, μ2, σ2, p21.
ACADEMY = {
    "RSLN2_a": (0.010675, 0.034126, 0.039219, -0.013616, 0.060858, 0.193709),
    "RSLN2_b": (0.011806, 0.034562, 0.044323, -0.015200, 0.062210, 0.192584),
    "RSLN2_c": (0.011664, 0.036337, 0.045740, -0.017416, 0.068350, 0.247814),
}


def monthly(mean1, sd1, p12, mean2, sd2, p21, **keys):
    means, sds = 12 * np.array([mean1, mean2]), 12**0.5 * np.array([sd1, sd2])
    return Regimes(
        safe_rate=0.0, excess_mean=means, volatility=sds, switch_probability=(p12, p21), **keys
    )


def log_returns(market, paths, steps):
    shocks = np.random.default_rng(0).standard_normal((paths, market.factors, steps), np.float32)
    return np.log1p(run(market, shocks), dtype=np.float64)


@jax.jit
def run(market, shocks):
    return jax.vmap(lambda x: market.scenario(x, Clock(x.shape[1], 12)).returns.equity)(shocks)


def test_the_academys_66_quantiles(shared):
    table = pd.read_csv(shared / "data/scenarios/aaa_2005_table6_wealth_ratios.csv")
    levels, paths = table["percentile"].str.rstrip("%").astype(float) / 100, 40_000
    assert table[list(ACADEMY)].size == 66
    for name, values in ACADEMY.items():
        growth = log_returns(monthly(*values), paths, 240).cumsum(axis=1)
        below = np.mean(growth[:, 12 * table["years"] - 1] < np.log(table[name].values), axis=0)
        assert (abs(below - levels) < 4 * np.sqrt(levels * (1 - levels) / paths)).all(), name


@pytest.mark.parametrize("first", [None, 0.0, 1.0])
def test_growth_has_the_exact_law_from_any_start(first):
    mean1, sd1, p12, mean2, sd2, p21 = values = (0.01, 0.03, 0.05, -0.03, 0.1, 0.1)
    turbulent, months, paths = p12 / (p12 + p21) if first is None else first, 24, 40_000
    # By the next month's regime, and by the number of turbulent months so far.
    law = np.outer([1 - turbulent, turbulent], np.arange(months + 1) == 0)
    for _ in range(months):
        law = np.array([[1 - p12, p21], [p12, 1 - p21]]) @ [law[0], np.roll(law[1], 1)]
    counts, levels = np.arange(months + 1), np.array([[-1.0], [-0.3], [0.2], [0.5]])
    means = (months - counts) * mean1 + counts * mean2
    sds = np.sqrt((months - counts) * sd1**2 + counts * sd2**2)
    exact = stats.norm.cdf(levels, means, sds) @ law.sum(axis=0)
    growth = log_returns(monthly(*values, initial_probability=first), paths, months).sum(axis=1)
    found = np.mean(growth < levels, axis=1)
    assert (abs(found - exact) < 4 * np.sqrt(exact * (1 - exact) / paths)).all()


def test_the_manager_assumes_the_moments_of_a_step():
    market = Regimes()
    excess = log_returns(market, 40_000, 24)[:, -1] - 0.03 / 12
    volatility, sharpe_ratio = market.assumptions()
    mean, squares = (sharpe_ratio - volatility / 2) * volatility / 12, (excess - excess.mean()) ** 2
    assert abs(excess.mean() - mean) < 4 * stats.sem(excess)
    assert abs(squares.mean() - volatility**2 / 12) < 4 * stats.sem(squares)


def test_equal_regimes_with_inflation_are_black_scholes():
    shocks, clock = np.random.default_rng(0).standard_normal((4, 12)), Clock(12, 12)
    market = Regimes(excess_mean=(0.03, 0.03), volatility=(0.2, 0.2), inflation=Vasicek())
    found = market.scenario(shocks, clock).returns
    plain = BlackScholes(inflation=Vasicek()).scenario(shocks[[0, 2, 3]], clock).returns
    np.testing.assert_allclose(found.equity, plain.equity, atol=1e-6)
    np.testing.assert_allclose(found.inflation, plain.inflation, atol=1e-8)


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="switch_probability = 0 is not valid"):
        Regimes(switch_probability=(0.0, 0.1))
    with pytest.raises(InputError, match="steps_per_year"):
        simulate(Regimes(), ConstantMix(), steps_per_year=1)
