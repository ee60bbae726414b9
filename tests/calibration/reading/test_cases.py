"""Invented files in publishers' layouts, each of a kind that is easily misread."""

import math
from pathlib import Path

import numpy as np
import pytest

from jaxalm import InputError
from jaxalm.calibration import read_curve, read_life_table, read_series
from jaxalm.calibration._reading import jump_doubts, load_yields

CASES = Path(__file__).parent / "cases"
LATEST = {"compounding": "continuous", "date": "latest"}
COHORT = {"base_year": 2015, "birth_year": 1960}


def yields(name, **options):
    return load_yields(CASES / name, options=options)


def last(history):
    return {term: series.values.iloc[-1] for term, series in history.yields.items()}


def q(table, age):
    return table.death_probabilities[age - table.first_age]


def e65(table):
    return 0.5 + np.cumprod(1 - table.death_probabilities[65 - table.first_age :]).sum()


@pytest.mark.parametrize(
    ("name", "options", "terms", "rates"),
    [
        ("months-as-years.xlsx", LATEST, np.arange(1, 25) / 12, {2: 0.035}),
        ("compound-term.csv", {"compounding": "continuous"}, [1, 1.5, 2, 10], {1.5: 0.023}),
        ("curve-month-numbers.xlsx", LATEST, [0.5, 1, 5, 10], {10: 0.0345}),
        (
            "column-name.xlsx",
            {"compounding": "annual", "column": "Euro", "unit": "fraction"},
            np.arange(1, 26),
            {10: 0.024},
        ),
        ("term-spelling.csv", LATEST | {"term_column": "D0"}, [1, 2, 5, 10], {10: 0.0162}),
        ("term-spelling.csv", LATEST, [1, 2, 5, 10], {10: 0.0162}),
        ("history-terms.csv", LATEST, [0.25, 1, 5, 10], {10: 0.0269}),
    ],
)
def test_curves(name, options, terms, rates):
    curve = read_curve(CASES / name, **options)
    np.testing.assert_allclose(curve.terms, terms)
    np.testing.assert_allclose(np.interp([*rates], curve.terms, curve.rates), [*rates.values()])


def test_a_curve_of_nelson_and_siegel_needs_no_second_tau():
    curve = read_curve(CASES / "nelson-siegel.csv", **LATEST)
    assert curve.zero_rate(10) == pytest.approx(0.058850, abs=5e-7)
    assert last(yields("nelson-siegel.csv"))[10] == pytest.approx(0.058850, abs=5e-7)


def test_forward_rates_are_refused_with_the_option_that_converts_them():
    with pytest.raises(InputError, match=r'forward rates.*`kind` to "instantaneous_forward"'):
        read_curve(CASES / "not-zero-curve.xlsx", **LATEST)
    curve = read_curve(CASES / "not-zero-curve.xlsx", kind="instantaneous_forward", **LATEST)
    area = np.trapezoid([2.92, 3.02, 3.12, 3.32, 3.52, 4.42, 5.22], [0, 0.5, 1, 1.5, 2, 5, 10])
    assert curve.rates[-1] == pytest.approx(area / 1000)


def test_par_yields_are_refused_with_the_option_that_converts_them():
    with pytest.raises(InputError, match=r'does not seem to hold zero rates.*`kind` to "par"'):
        yields("not-zero-history.csv")
    options = {"kind": "par", "compounding": "annual"}
    curve = read_curve(CASES / "not-zero-history.csv", date="latest", **options)
    history = yields("not-zero-history.csv", **options)
    np.testing.assert_allclose([*last(history).values()], curve.rates)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("history-terms.csv", {}, {0.25: 0.01729, 1: 0.02407, 5: 0.02708, 10: 0.0269}),
        (
            "fit-sheet.xlsx",
            {"sheet": "spot curve"},
            {1: 0.0193, 2: 0.0244, 5: 0.02595, 10: 0.02998},
        ),
        ("date-last.csv", {}, {0.5: 0.02768, 2: 0.02655, 5: 0.0223, 10: 0.02595}),
    ],
)
def test_histories(name, options, expected):
    history = yields(name, **options)
    assert last(history) == pytest.approx(expected)
    assert {len(series.values) for series in history.yields.values()} == {40}
    assert not history.doubts


def test_a_history_of_svensson_parameters_ends_in_its_last_curve():
    found = last(yields("svensson-history.csv"))
    assert [*found] == [1, 2, 3, 5, 7, 10, 15, 20]
    curve = read_curve(CASES / "svensson-history.csv", **LATEST)
    np.testing.assert_allclose([*found.values()], curve.zero_rate([*found]), rtol=1e-12)


def test_a_late_column_does_not_cut_the_history_unremarked():
    history = yields("late-column.csv")
    assert ([*history.yields], len(history.yields[1].values)) == ([0.25, 1, 5, 10], 120)
    (doubt,) = history.doubts
    assert "'4 Mo'" in doubt and "`terms`" in doubt
    history = load_yields(CASES / "late-column.csv", [0.3333, 1, 5])
    assert len(history.yields[1].values) < 60
    assert "because of '4 Mo'" in history.doubts[0]


def test_central_death_rates_are_converted():
    table = read_life_table(CASES / "death-rates.txt", "Female", where={"Year": 2020})
    assert q(table, 100) == pytest.approx(1 - math.exp(-0.316815))
    assert e65(table) == pytest.approx(20.144, abs=2e-3)


def test_a_trend_that_raises_mortality_is_questioned():
    def read(**options):
        file = CASES / "negative-trend.xlsx"
        return read_life_table(file, "q 2015", trend="Trend", **COHORT, **options)

    with pytest.raises(InputError, match=r"rises at every age.*`trend_sign`"):
        read()
    assert e65(read(trend_sign="plus")) == pytest.approx(23.263, abs=1e-3)
    assert q(read(trend_sign="minus"), 65) == pytest.approx(0.011274 * math.exp(0.23))


@pytest.mark.parametrize(
    "options",
    [
        {"sheet": "Basis", "trend": "F(x)", "trend_file": CASES / "trend-sheet.xlsx"},
        {"sheet": "Basis", "trend": "F(x)"},
        {"trend": "F(x)"},
        {"trend_sheet": "Trends"},
    ],
)
def test_a_trend_in_another_sheet(options):
    table = read_life_table(CASES / "trend-sheet.xlsx", "qx", **options, **COHORT)
    assert e65(table) == pytest.approx(23.263, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "options", "last_age"),
    [
        ("second-table.csv", {"block": 2}, 111),
        ("group-heading.csv", {"column": "qx"}, 111),
        ("group-heading.csv", {"column": "Men qx"}, 111),
        ("ods.ods", {}, 111),
        ("age-by-year.csv", {"year": 2020}, 111),
    ],
)
def test_life_tables(name, options, last_age):
    table = read_life_table(CASES / name, **options)
    assert (table.first_age, table.last_age, q(table, 65)) == (60, last_age, 0.011274)


def test_a_table_by_age_and_year_gives_a_generation():
    table = read_life_table(CASES / "age-by-year.csv", "q(x)", birth_year=1960)
    assert (q(table, 65), e65(table)) == (0.010453, pytest.approx(22.643, abs=1e-3))


def test_local_midnights_in_utc_belong_to_the_next_day():
    values = read_series(CASES / "utc-midnight.csv").monthly().values
    assert (values["2021-01-31"], values["2022-02-28"], len(values)) == (488.05, 409.38, 14)


def test_a_change_of_unit_is_named():
    series = read_series(CASES / "level-jump.csv")
    assert "in 2019-11 (-99 %)" in jump_doubts(series)[0]
    assert not jump_doubts(series, end="2019-10")
