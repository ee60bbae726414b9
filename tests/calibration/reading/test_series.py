"""Month ends, windows, units and returns."""

import numpy as np
import pandas as pd
import pytest

from jaxalm import InputError
from jaxalm.calibration._reading import read_series

RETURNS = np.random.default_rng(1).normal(0.005, 0.04, 60)


def months(values, name="x"):
    return read_series(pd.Series(values, name=name), dates="2000-01")


def days(start, end):
    dates = pd.bdate_range(start, end)
    return pd.Series(100.0 + np.arange(len(dates)), dates)


def test_daily_data_become_month_ends_and_a_partial_month_is_flagged():
    source = days("2020-01-01", "2020-06-10")
    series = read_series(source).monthly()
    assert series.values.to_dict() == source.resample("ME").last().to_dict()
    assert series.partial_last_month and "partial" in series.notes[-1]
    assert not read_series(source).monthly(end="2020-05").partial_last_month
    assert not read_series(source[:"2020-05-29"]).partial_last_month  # a Friday, the last weekday


def test_weekly_and_month_end_data_are_flagged_too():
    fridays = pd.Series(1.0, pd.date_range("2020-01-03", "2020-03-27", freq="W-FRI"))
    assert [read_series(s).partial_last_month for s in (fridays, fridays[:-1])] == [False, True]
    dates = ["2020-01-31", "2020-02-28", "2020-03-31", "2020-04-15"]
    assert read_series([1, 2, 3, 4], dates=dates).partial_last_month


def test_a_gap_matters_only_inside_the_window():
    series = months([101, 102, np.nan, 104, 105])
    assert series.monthly("2000-04").values.tolist() == [104, 105]
    for step in (series.monthly, series.log_returns, lambda: series.monthly("2000-03")):
        with pytest.raises(InputError, match=r"no value for 2000-03.*`start` and `end`"):
            step()
    paused = days("2020-01-01", "2020-04-30").drop(pd.bdate_range("2020-02-06", "2020-02-28"))
    with pytest.raises(InputError, match="no value from 2020-02-05"):
        read_series(paused).monthly()


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("1999-12", None, "start = '1999-12' lies outside.*2000-01 to 2000-03"),
        (None, "2000-04", "end = '2000-04' lies outside"),
        ("2000-03", "2000-02", "is after"),
        ("2000-13", None, "is not a month"),
    ],
)
def test_bad_windows(start, end, message):
    with pytest.raises(InputError, match=message):
        months([1, 2, 3]).monthly(start, end)


def test_quarterly_data_have_windows_but_no_months():
    series = read_series([1, 2, 3, np.nan, 5], dates="2000-Q1")
    assert series.window("2000-04", "2000-09").values.tolist() == [2, 3]
    with pytest.raises(InputError, match="no value for 2000-12"):
        series.window()
    with pytest.raises(InputError, match="quarterly"):
        series.monthly()


def test_levels_and_returns_give_the_same_log_returns_in_a_window():
    levels = 100 * np.cumprod(1 + RETURNS)
    for series in (months(levels), months(RETURNS), months(100 * RETURNS)):
        values = series.monthly_log_returns("2000-02", "2003-12").values
        assert values.index[0] == pd.Timestamp("2000-02-29")
        np.testing.assert_allclose(values, np.log1p(RETURNS[1:48]), atol=1e-14)
    with pytest.raises(InputError, match="that of 2000-02"):
        months(levels).monthly_log_returns("2000-01")


def test_daily_returns_are_compounded_and_never_sampled():
    levels = days("2020-01-15", "2020-04-30")
    returns = read_series(levels.pct_change())
    compounded = returns.monthly_log_returns(kind="return", unit="fraction").values
    pd.testing.assert_series_equal(compounded, read_series(levels).monthly_log_returns().values)
    with pytest.raises(InputError, match="monthly_log_returns"):
        returns.monthly().log_returns("return", "fraction")


@pytest.mark.parametrize(
    ("values", "name", "unit", "first"),
    [
        ([5.25, 4.0], "x", None, 0.0525),
        ([0.2, 0.1], "rate_pct", None, 0.002),
        (["0.2%", "0.1%"], "x", None, 0.002),
        ([0.2, 0.1], "x", "percent", 0.002),
        ([0.2, 0.1], "x", "fraction", 0.2),
    ],
)
def test_units_that_are_settled(values, name, unit, first):
    series = months(values, name).as_fraction(unit)
    assert series.values.iloc[0] == pytest.approx(first)
    assert series.as_fraction().values.equals(series.values)


@pytest.mark.parametrize(
    ("values", "name", "unit"),
    [
        ([0.2, 0.1], "x", None),
        ([0.2, 0.1], "60% equity", None),
        ([12, 15], "spread_bp", None),
        ([101, 102], "x", None),
        (RETURNS, "Return (%)", None),
        (["0.2%", "0.1%"], "x", "fraction"),
        ([5.25, 4.0], "rate_pct", "fraction"),
        ([5.25, 4.0], "x", "percnt"),
    ],
)
def test_units_that_are_refused(values, name, unit):
    with pytest.raises(InputError, match="unit"):
        months(values, name).as_fraction(unit)


@pytest.mark.parametrize(
    ("values", "name", "options", "message"),
    [
        ([5.25, 4.0, 4.5], "x", {}, "`kind`"),
        (1 + RETURNS, "gross_return", {}, "`kind`"),
        (RETURNS, "log_return", {}, "`kind`"),
        ([100, 0, 102], "x", {}, "2000-02-29 is 0"),
        ([-4.0, 2.0], "x", {"kind": "return", "unit": "fraction"}, "above -100 %"),
        ([100], "x", {}, "at least two"),
    ],
)
def test_returns_that_are_refused(values, name, options, message):
    with pytest.raises(InputError, match=message):
        months(values, name).log_returns(**options)
