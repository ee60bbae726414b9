import itertools

import jax
import numpy as np
import pytest

from jaxalm import Bootstrap, Collective, Historical, Markets, simulate

pytestmark = pytest.mark.usefixtures("quick_module")

RULE = Collective(assumed_volatility=0.2, assumed_sharpe_ratio=0.25)


def history(returns, steps_per_year=12):
    rates = np.linspace(0.01, 0.05, len(returns))
    return Historical(equity_returns=returns, safe_rates=rates, steps_per_year=steps_per_year)


def ruin(market, rule, estimator, **options):
    options |= {"statistics": ["ruin_probability"], "ruin_estimator": estimator}
    return simulate(market, rule, **options)["ruin_probability"]


def enumerated(past, chance, steps):
    """The rule's ruin probability over every sequence of dates."""
    size, dt = past.max_steps, 1 / past.steps_per_year
    dates = np.array(list(itertools.product(range(size), repeat=steps)))
    follows = dates[:, 1:] == (dates[:, :-1] + 1) % size
    probability = np.prod(chance / size + (1 - chance) * follows, axis=1) / size
    gap, ruined = 0.0, False
    for date in dates.T:
        share, cash = np.clip(0.5 + 3 * gap, 0, 1), np.expm1(past.safe_rates[date] * dt)
        declared = past.safe_rates[date] + share * (0.05 - 0.02 * share) + 0.3 * gap
        gap += np.log1p(cash + share * (past.equity_returns[date] - cash)) - declared * dt
        ruined |= gap < np.log1p(-RULE.target_reserve_ratio)
    return probability @ ruined


@pytest.mark.parametrize("block_years", [0.25, 2.0])
def test_weighted_ruin_is_that_of_all_sequences_of_dates(block_years):
    past = history([0.08, -0.27, 0.12, 0.03, -0.16, 0.1, -0.22, -0.02], steps_per_year=4)
    market = Markets({"resampled": Bootstrap(past, block_years=block_years)})["resampled"]
    value, se = ruin(market, RULE, "survival", years=1.25, paths=100_000)
    assert abs(value - enumerated(past, 0.25 / block_years, 5)) < 4 * se < 0.25 * value


@pytest.fixture(scope="module")
def months():
    returns = np.expm1(0.006 + 0.035 * np.random.default_rng(0).standard_t(5, 900))
    return Bootstrap(history(returns), block_years=1 / 12)


@pytest.mark.extended
def test_rare_ruin_is_less_noisy_than_its_count(months):
    bold = RULE.replace(equity_share=0.53)
    weighted, counted = (ruin(months, bold, x, years=10) for x in ("survival", "count"))
    assert abs(weighted.value - counted.value) < 4 * np.hypot(weighted.se, counted.se)
    assert weighted.se < counted.se / 2


@pytest.mark.extended
def test_the_gradient_is_that_of_differences(months):
    def probability(share, seed):
        rule = RULE.replace(equity_share=share)
        return ruin(months, rule, "survival", years=10, paths=8192, seed=seed).value

    slope = jax.jit(jax.grad(probability))
    gaps = np.array([(slope(0.7, k), probability(0.71, k), probability(0.69, k)) for k in range(8)])
    gaps, slopes = gaps @ [1, -50, 50], gaps[:, 0]
    assert abs(gaps.mean()) < 4 * gaps.std(ddof=1) / np.sqrt(8) < slopes.mean() / 2
