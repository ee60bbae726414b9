"""One series in many forms always reads the same; damaged files end in a result or a refusal."""

import random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxalm import InputError
from jaxalm.calibration._reading import read_series, read_table

DATES = list(pd.date_range("1996-01-31", periods=72, freq="ME").date)
LEVELS = np.round(900 * np.exp(np.random.default_rng(0).normal(0.005, 0.05, 72).cumsum()), 2)


def each_form(forms):
    for name, options in forms.choices.items():
        for option in options:
            yield forms.write(DATES, LEVELS, **{name: option})


def test_each_form_gives_the_months_of_the_clean_file(forms):
    for path, arguments in each_form(forms):
        values = read_series(path, **arguments).monthly().values
        assert list(values.index.date) == DATES
        assert values.tolist() == LEVELS.tolist()


def test_a_date_in_the_title_does_not_hide_a_wide_table(forms):
    path, arguments = forms.write(DATES, LEVELS, dates="compact", shape="wide", titled=True)
    assert read_series(path, **arguments).values.tolist() == LEVELS.tolist()


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    data=st.data(),
    start=st.dates(pd.Timestamp("1975-01-01").date(), pd.Timestamp("2015-01-01").date()),
    cents=st.lists(st.integers(-9_000, 10**9), min_size=14, max_size=40),
    step=st.sampled_from(["ME", "MS", "BME", "QE", "B", "W-FRI"]),
)
@pytest.mark.extended
def test_generated_series_survive_any_combination_of_forms(forms, data, start, cents, step):
    form = {name: data.draw(st.sampled_from(items), name) for name, items in forms.choices.items()}
    by_month = form["dates"].startswith("month")
    step = "ME" if by_month and step != "QE" else step
    dates = list(pd.date_range(start, periods=len(cents), freq=step).date)
    path, arguments = forms.write(dates, [cent / 100 for cent in cents], **form)
    try:
        values = read_series(path, **arguments).values
    except InputError as error:
        # Only dates that are all numbers may stay open, and then the option must settle them.
        assert "`day_first`" in str(error)
        assert form["dates"] in ("british", "american", "american-short")
        values = read_series(path, day_first=form["dates"] == "british", **arguments).values
    assert list(values.index.date) == dates
    assert values.tolist() == [cent / 100 for cent in cents]


def damaged(data, chance):
    pieces = [b",", b";", b"\t", b'"', b"\n", b" ", b"-", b".", b"%", b"\x00", b"\xff", b"0000"]
    pieces += [b"1e999", b"inf", b"2020-13", b"31.02.99", b"Q1", b"Mai", b"Date", "²".encode()]
    for _ in range(chance.randint(1, 5)):
        at = chance.randint(0, len(data))
        span = chance.choice([0, 1, 1, 4, 30, 10**6])
        copied = data[chance.randint(0, len(data)) :][:40]
        data = data[:at] + chance.choice([*pieces, b"", copied, copied]) + data[at + span :]
    return data


@pytest.mark.extended
def test_fuzzing_ends_in_a_result_or_a_refusal(forms, file):
    chance = random.Random(0)
    outcomes = []
    for _ in range(100):
        form = {name: chance.choice(options) for name, options in forms.choices.items()}
        path, arguments = forms.write(DATES[:15], LEVELS[:15], **form)
        for _ in range(8):
            broken = file(damaged(path.read_bytes(), chance))
            try:
                series = read_series(broken, **arguments)
                assert np.isfinite(series.values).all()
                assert series.values.index.is_unique and series.values.index.is_monotonic_increasing
                outcomes.append("read")
                assert np.isfinite(series.monthly_log_returns().values).all()
            except InputError as error:
                assert str(broken) in str(error)
                outcomes.append("refused")
            try:
                assert not np.isinf(read_table(broken).values.to_numpy(float)).any()
            except InputError as error:
                assert str(broken) in str(error)
    assert min(outcomes.count("read"), outcomes.count("refused")) > 100


@pytest.mark.parametrize("line", [1, 36, 72])
@pytest.mark.parametrize("typo", ["1996-02-30", "1996-13-01", "19x6-01-31", "#REF!", "#N/A"])
def test_a_mistyped_date_is_never_dropped(forms, file, line, typo):
    lines = forms.write(DATES, LEVELS)[0].read_text(encoding="utf-8").splitlines()
    lines[line] = typo + lines[line][10:]
    with pytest.raises(InputError, match=rf"[Ll]ine {line + 1} "):
        read_series(file("\n".join(lines)), "Börse")


@pytest.mark.filterwarnings("ignore::jaxalm.calibration.ConvergenceWarning")
@pytest.mark.extended
def test_each_form_gives_the_fit_of_the_clean_file(forms):
    from jaxalm.calibration import fit_returns

    untidy = {"dates": "month-german", "numbers": "thousands-point", "container": ";"}
    untidy |= {"encoding": "cp1252", "shape": "wide", "titled": True, "newest_first": True}
    draws = []
    for path, arguments in (*each_form(forms), forms.write(DATES, LEVELS, **untidy)):
        series = read_series(path, **arguments)
        # Cells with percent signs leave open whether they are levels.
        draws.append(fit_returns(series, kind="level", chains=2, warmup=50, draws=50).draws)
    assert np.ptp(draws[0]["volatility"]) > 0
    np.testing.assert_equal(draws, draws[:1] * len(draws))


def test_comments_and_rows_of_errors_alone_are_passed_over(file):
    text = "Date,x\n2020-01-31,1\n# revised,9\n2020-02-29,2\n2020-03-31,3\n#N/A,#N/A\n"
    assert read_series(file(text)).values.tolist() == [1, 2, 3]
