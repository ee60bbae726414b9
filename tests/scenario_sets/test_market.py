import numpy as np
import pytest

import jaxalm
from jaxalm import ConstantMix, InputError, ScenarioSet
from jaxalm.rates import ZeroCurve

pytestmark = pytest.mark.usefixtures("quick_module")

RANDOM = np.random.default_rng(0)
# An odd number of paths, which fills no block.
EQUITY, CASH = RANDOM.normal(0.07, 0.15, (101, 6)), RANDOM.normal(0.02, 0.005, (101, 6))
INFLATION = RANDOM.normal(0.02, 0.01, (101, 6))
SET = ScenarioSet(EQUITY, cash_returns=CASH, inflation=INFLATION, steps_per_year=1)


def returns_of_mix(share):
    return np.log1p(share * EQUITY + (1 - share) * CASH).mean(axis=1)


def changed(values, place, value):
    values = values.copy()
    values[place] = value
    return values


def test_simulations_and_sweeps_use_each_path_once():
    names, each = ["mean_return", "real_mean_return"], returns_of_mix(0.6)
    result = jaxalm.simulate(SET, ConstantMix(equity_share=0.6), statistics=names, seed=5)
    assert result.paths == 101
    expected = (each.mean(), each.std(ddof=1) / 101**0.5)
    assert result["mean_return"] == pytest.approx(expected, rel=1e-4)
    assert result["real_mean_return"].value == pytest.approx(each.mean() - INFLATION.mean(), 1e-5)
    swept = jaxalm.sweep(SET, ConstantMix(), {"equity_share": [0, 1]}, statistics=names[:1])
    np.testing.assert_allclose(
        swept["mean_return"], [returns_of_mix(x).mean() for x in (0, 1)], 1e-5
    )


def test_a_manager_assumes_the_moments_of_the_whole_set_in_any_part_of_it():
    excess = np.log1p(EQUITY) - np.log1p(CASH)
    volatility = excess.std(ddof=1)
    tuning, judging = SET._split(0.3)
    assert (tuning.paths, judging.paths) == (30, 71)
    both = np.vstack([tuning.equity_returns, judging.equity_returns])
    np.testing.assert_array_equal(np.sort(both, axis=0), np.sort(EQUITY, axis=0))
    expected = (volatility, excess.mean() / volatility + volatility / 2)
    assert tuple(map(float, tuning.assumptions())) == pytest.approx(expected, rel=1e-5)


def test_curves_have_constant_forward_rates_between_their_terms(float64):
    terms, rates = [1, 5, 10], RANDOM.uniform(0, 0.05, (101, 7, 3))
    market = ScenarioSet(EQUITY, zero_rates=rates, terms=terms, steps_per_year=1)
    wanted = np.array([0, 0.5, 1, 3.25, 10, 40])
    curve = ZeroCurve(terms=terms, rates=rates[4, 2])
    np.testing.assert_allclose(market.bond_price(rates[4, 2], 2.0, wanted), curve.discount(wanted))
    path = market.for_path(4).scenario(np.zeros((0, 6)), jaxalm.Clock(6, 1))
    np.testing.assert_allclose(path.returns.cash, np.expm1(rates[4, :6, 0]))


def test_inflation_is_expected_to_follow_the_mean_of_all_paths():
    prices = np.exp(INFLATION.cumsum(axis=1)).mean(axis=0)
    expected = np.log(prices[4] / prices[1])
    assert SET.for_path(7).expected_inflation(0.0, 2.0, 3.0) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"equity_returns": [[0.1, 0.2], [0.1]]}, "1 steps in path 2, but 2 in path 1"),
        ({"equity_returns": changed(EQUITY, (2, 4), np.nan)}, "no number in path 3, step 5"),
        ({"equity_returns": np.cumprod(1 + EQUITY, axis=1)}, "index levels"),
        ({"equity_returns": changed(EQUITY, (8, 0), -12)}, "-12 in path 9, step 1"),
        ({"equity_returns": EQUITY[0]}, "a row for each of"),
        ({"equity_returns": "file.csv"}, "give numbers"),
        ({"cash_returns": 100 * CASH}, "cash_returns has .* percent"),
        ({"cash_returns": CASH[:, 1:]}, r"cash_returns has shape \(101, 5\)"),
        ({"cash_returns": None}, "no interest"),
        ({"safe_rates": 100 * CASH}, "no plausible rate"),
        ({"zero_rates": CASH[..., None]}, "give both"),
        ({"weights": {"a": 1}}, "needs several assets"),
        ({"steps_per_year": 0}, "steps_per_year = 0"),
    ],
)
def test_bad_series_are_refused_by_name_path_and_step(changes, message):
    with pytest.raises(InputError, match=message):
        SET.replace(**changes)


def test_a_horizon_beyond_the_set_and_a_path_taken_twice_are_refused():
    with pytest.raises(InputError, match="years = 7 is not valid: give at most 6"):
        jaxalm.simulate(SET, ConstantMix(), years=7)
    with pytest.raises(InputError, match="different positions"):
        SET.subset([1, 1])
