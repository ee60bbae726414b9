"""What the fits make of their input, and what they refuse before any sampling."""

import numpy as np
import pandas as pd
import pytest

from jaxalm import InputError
from jaxalm.calibration import fit_equity_bond, fit_inflation, fit_rates, fit_returns
from jaxalm.calibration._models import assets_data
from jaxalm.calibration._models.inflation import inflation_data
from jaxalm.calibration._models.rates import rates_data
from jaxalm.calibration._models.returns import returns_data
from jaxalm.calibration._models.vasicek import ObservedVasicek

DATES = pd.date_range("2000-01", periods=120, freq="ME")
SHOCKS = np.random.default_rng(0).standard_normal((4, 120))
INDEX = pd.Series(100 * np.exp(0.04 * SHOCKS[0].cumsum()), DATES, name="index")
OTHER = pd.Series(100 * np.exp(0.01 * SHOCKS[1].cumsum()), DATES, name="bonds")
RATES = pd.Series(3 + 0.1 * SHOCKS[2].cumsum(), DATES, name="rate in %")
YIELDS = pd.DataFrame({"1Y": RATES, "5Y": RATES + 1, "10Y": RATES + 1.5 + 0.1 * SHOCKS[3]})


def holed(data):
    return data.drop(pd.Timestamp("2004-06-30"))


@pytest.mark.parametrize(
    "fit",
    [
        lambda: fit_returns(holed(INDEX)),
        lambda: fit_returns(INDEX.mask(DATES == "2004-06-30")),
        lambda: fit_returns(holed(INDEX.pct_change().dropna())),
        lambda: fit_returns(INDEX, money_rate=holed(RATES)),
        lambda: fit_equity_bond(INDEX, holed(OTHER)),
        lambda: fit_inflation(holed(RATES)),
        lambda: fit_inflation(holed(OTHER), start="2005-01"),
        lambda: fit_rates(YIELDS.assign(**{"5Y": holed(YIELDS["5Y"])})),
    ],
)
def test_a_gap_inside_the_window_is_refused(fit):
    with pytest.raises(InputError, match="2004-06"):
        fit()


def test_a_gap_outside_the_window_changes_nothing():
    for window in ({"start": "2004-08"}, {"end": "2004-05"}):
        assert returns_data(holed(INDEX), **window).equals(returns_data(INDEX, **window))


def test_levels_returns_and_daily_prices_give_the_same_observations():
    exact = np.log(INDEX).diff().iloc[1:] - np.log1p(RATES.iloc[1:] / 100) / 12
    daily = INDEX.resample("D").bfill()
    for equity, keys in [
        (INDEX, {}),
        (daily, {}),
        (100 * INDEX.pct_change().dropna(), {}),
        (np.log(INDEX).diff().dropna(), {"kind": "log_return"}),
    ]:
        found = returns_data(equity, money_rate=RATES, **keys)["observed"]
        np.testing.assert_allclose(found, exact, atol=1e-12)


def test_an_index_gives_simple_yearly_rates_at_its_own_frequency():
    for step in (1, 3):
        index = OTHER.iloc[step - 1 :: step]
        data = inflation_data(ObservedVasicek(), index)
        np.testing.assert_allclose(data["observed"], index.pct_change(12 // step).dropna()[1:])
        assert data["step"] == step / 12


def test_svensson_parameters_give_the_published_yields(shared):
    daily = shared / "data" / "curves" / "bundesbank_svensson_daily.csv"
    monthly = shared / "data" / "markets" / "germany_yield_curve_monthly.csv"
    keys = {"terms": [1, 5, 20], "compounding": "annual", "start": "1998-01", "end": "2024-12"}
    table = pd.read_csv(monthly, index_col="date").loc["1998-01":"2024-12"]
    published = np.log1p(table[["zero_1y_pct", "zero_5y_pct", "zero_20y_pct"]] / 100)
    np.testing.assert_allclose(rates_data(daily, **keys)["observed"], published, atol=6e-7)


NORMAL = {"distribution": "normal", "mean": 0.02, "sd": 0.01}


@pytest.mark.parametrize(
    ("fit", "data", "keys", "words"),
    [
        (fit_returns, INDEX[:6], {}, "at least 12"),
        (fit_returns, [0.01, np.nan] * 20, {}, r"equity\[1\] = nan"),
        (fit_returns, np.ones((30, 2)), {}, "equity is not valid"),
        (fit_returns, INDEX * 0 + 100, {}, "never change"),
        (fit_returns, INDEX.to_numpy(), {"start": "2001-01"}, "need dates"),
        (fit_returns, INDEX, {"safe_rate": 3}, "safe_rate = 3"),
        (fit_returns, INDEX, {"safe_rate": 0.03, "money_rate": RATES}, "both given"),
        (fit_returns, INDEX, {"chains": 1}, "chains = 1"),
        (fit_returns, INDEX, {"drawz": 100}, "draws"),
        (fit_returns, INDEX, {"fixed": {"volatility": -0.2}}, "fixed.volatility = -0.2"),
        (fit_returns, INDEX, {"fixed": {"volatility": np.nan}}, "fixed.volatility = nan"),
        (fit_returns, INDEX, {"fixed": {"volatility": 0.2, "risk_premium": 0}}, "nothing is left"),
        (fit_returns, INDEX, {"priors": {"volatilty": NORMAL}}, "volatility"),
        (fit_returns, INDEX, {"priors": {"volatility": 0.2}}, "use `fixed`"),
        (fit_returns, INDEX, {"priors": {"risk_premium": NORMAL | {"sd": 0}}}, "sd = 0"),
        (fit_returns, INDEX, {"priors": {"risk_premium": NORMAL | {"mean": 4}}}, "mean = 4"),
        (fit_equity_bond, INDEX, {"bond": INDEX}, "exactly together"),
        (fit_equity_bond, INDEX, {"bond": OTHER, "distribution": "t"}, "student-t"),
        (fit_inflation, RATES, {"method": "kalman"}, "needs index levels"),
        (fit_inflation, RATES, {"seasonal": True}, "needs method"),
        (fit_inflation, RATES, {"unit": "fraction"}, "unit"),
        (fit_inflation, OTHER, {"start": "2000-06"}, "2001-01"),
        (fit_rates, YIELDS[["1Y", "5Y"]], {}, "three or more terms"),
        (fit_rates, YIELDS, {"terms": [1, 5, 30]}, "1, 5, 10"),
        (fit_rates, YIELDS, {"compounding": "daily"}, "compounding"),
    ],
)
def test_bad_input_is_refused_by_name(fit, data, keys, words):
    with pytest.raises(InputError, match=words):
        fit(data, **keys)


@pytest.mark.parametrize("step", [3, 12])
def test_quarterly_and_yearly_returns_are_the_sums_of_monthly_ones(step):
    coarse, monthly = INDEX.iloc[step - 1 :: step], returns_data(INDEX, money_rate=RATES)
    simple = coarse.pct_change().dropna(), {"kind": "return", "unit": "fraction"}
    for equity, keys in ((coarse, {}), simple):
        data = returns_data(equity, money_rate=RATES, **keys)
        assert data["step"] == step / 12
        for name in ("observed", "safe"):
            sums = monthly[name].values[step - 1 :].reshape(-1, step).sum(axis=1)
            np.testing.assert_allclose(data[name], sums, atol=1e-12)
    mixed = assets_data({"a": coarse, "b": OTHER}, money_rate=RATES)
    np.testing.assert_allclose(mixed["observed"].sel(series="a"), data["observed"], atol=1e-12)


def test_excess_returns_lose_the_money_rate_once():
    total, money = INDEX.pct_change().dropna(), (RATES / 1200).rename("RF")
    keys = {"money_rate": money, "unit": "fraction", "money_rate_unit": "fraction"}
    given = (total - money).dropna().rename("Mkt-RF")
    exact = returns_data(total, **keys)
    np.testing.assert_allclose(
        returns_data(given, excess=True, **keys)["observed"], exact["observed"]
    )
    assert "Set `excess`" in returns_data(given, **keys).attrs["doubts"]
    assert not returns_data(given, excess=False, **keys).attrs["doubts"]


def test_a_jump_and_a_short_column_are_named():
    pence = INDEX.where(DATES < "2006-03", INDEX / 3)
    assert "jumps in 2006-03" in returns_data(pence).attrs["doubts"]
    assert "jumps at index 74 " in returns_data(pence.to_numpy()).attrs["doubts"]
    with pytest.raises(InputError, match="jumps in 2006-03"):
        returns_data(INDEX.where(DATES < "2006-03", INDEX / 1000))
    assert "because of 'rate in %'" in returns_data(INDEX, money_rate=RATES[60:]).attrs["doubts"]
    assert (
        "jumps in 2006-03"
        in inflation_data(ObservedVasicek(), OTHER.where(DATES < "2006-03", OTHER / 1.5)).attrs[
            "doubts"
        ]
    )
