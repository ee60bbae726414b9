"""Histories met again, against plain NumPy."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from jaxalm import BlackScholes, Bootstrap, ConstantMix, Historical, Mixture, Vasicek, trajectories
from jaxalm._markets import Coarser, InEconomy, Windows

pytestmark = pytest.mark.usefixtures("quick_module")

RANDOM = np.random.default_rng(0)
EXCESS, RATES = RANDOM.normal(0.004, 0.05, 41), RANDOM.uniform(0, 0.08, 41)
HISTORY = Historical(equity_returns=np.expm1(EXCESS + RATES / 12), safe_rates=RATES)
SHARES = ConstantMix(equity_share=1)


def test_every_window_is_one_path_also_in_longer_steps():
    windows = sliding_window_view(EXCESS + RATES / 12, 12)
    monthly = trajectories(Windows(HISTORY, steps=12), SHARES)
    np.testing.assert_allclose(monthly["growth"], windows, atol=1e-6)
    quarterly = trajectories(Coarser(Windows(HISTORY, steps=12), joined=3), SHARES)
    np.testing.assert_allclose(quarterly["growth"], windows.reshape(-1, 4, 3).sum(2), atol=1e-6)


@pytest.mark.extended
def test_a_year_of_single_months_has_twelve_times_their_variance():
    market = Coarser(Bootstrap(HISTORY, block_years=1 / 12), joined=12)
    years = (
        trajectories(market, SHARES, years=4, sampling="independent")["growth"]
        .ravel()
        .astype(float)
    )
    months = EXCESS + RATES / 12
    assert years.mean() == pytest.approx(
        12 * months.mean(), abs=4 * years.std() / len(years) ** 0.5
    )
    assert years.var() == pytest.approx(12 * months.var(), rel=4 * (2 / len(years)) ** 0.5)


def test_an_economy_gives_interest_and_inflation_and_history_the_rest():
    prices = Vasicek(initial=0.04, long_run_mean=0.04, volatility=0)
    economy = Mixture(BlackScholes(inflation=prices), {"safe_rate": [0.01, 0.05]})
    paths = trajectories(InEconomy(Windows(HISTORY, steps=12), economy), SHARES)
    excess = paths["growth"] - paths["safe_rate"] / 12
    np.testing.assert_allclose(excess, sliding_window_view(EXCESS, 12), atol=1e-6)
    np.testing.assert_allclose(paths["inflation"], 0.04 / 12, atol=1e-7)
    assert paths["safe_rate"].mean() == pytest.approx(0.03, abs=0.002)
