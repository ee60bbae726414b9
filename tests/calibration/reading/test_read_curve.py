"""`read_curve` on publishers' layouts, and on files that leave something open."""

import datetime

import numpy as np
import pandas as pd
import pytest

from jaxalm import InputError
from jaxalm.calibration import read_curve

HISTORY = "Date,6M,2Y,10Y\n2024-12-30,1.0,2.0,3.0\n2024-12-31,1.5,2.25,3.1\n2025-01-02,2,3,4\n"
STACKED = "currency,years,rate_pct\nUSD,1,4\nUSD,5,4\nEUR,0.5,1.5\nEUR,2,2.25\nEUR,10,3.1\n"
PARAMETERS = {"BETA0": 3.1, "BETA1": -1.2, "BETA2": 0.4, "BETA3": 2.0, "TAU1": 1.5, "TAU2": 9.0}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "curve.csv").write_text(text, encoding="utf-8")
        return read_curve(tmp_path / "curve.csv", **{"compounding": "annual"} | options)

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("term,rate\n0.5,1.5\n2,2.25\n10,3.1\n", {}),
        ("term,rate\n10,0.031\n2,0.0225\n0.5,0.015\n0,0.01\n", {"unit": "fraction"}),
        ("Zinskurve\n\nLaufzeit;Zins\n0,5;1,5 %\n2;2,25 %\n10;3,1 %\nQuelle: eigene\n", {}),
        ("Tenor,Zero\n6M,1.5\n2Y,2.25\n10Y,3.1\n30Y,\n", {}),
        ("Tenor,Zero\n6M,1.5\n24M,2.25\n120M,3.1\n", {}),
        ("months,rate\n6,1.5\n24,2.25\n120,3.1\n", {}),
        ("n,rate\n6,1.5\n24,2.25\n120,3.1\n", {"term_column": "n", "term_unit": "months"}),
        ("term,AT,DE\n0.5,9,1.5\n2,9,2.25\n10,9,3.1\n", {"column": "de"}),
        ("term,2023,2024\n0.5,9,1.5\n2,9,2.25\n10,9,3.1\n", {"column": "2024"}),
        ("6M,2Y,10Y\n1.5,2.25,3.1\n", {}),
        ("date,0.5,2,10\n31.12.2024,1.5,2.25,3.1\n30.12.2024,1,2,3\n", {"date": "latest"}),
        ("term,3M,6M\n0.5,9,1.5\n2,9,2.25\n10,9,3.1\n", {"column": "6M"}),
        ("date,6M,2Y,10Y\n45657,1.5,2.25,3.1\n45659,1,2,3\n", {"date": "2024-12-31"}),
        (HISTORY, {"date": "2024-12"}),
        (HISTORY, {"date": datetime.date(2024, 12, 31)}),
        (STACKED, {"where": {"currency": "eur"}}),
    ],
)
def test_every_layout_gives_the_same_zero_rates(read, text, options):
    curve = read(text, **options)
    np.testing.assert_allclose(curve.terms, [0.5, 2, 10])
    np.testing.assert_allclose(curve.rates, [0.015, 0.0225, 0.031])
    assert curve.compounding == "annual"


@pytest.mark.parametrize(
    "text",
    [
        ",".join(PARAMETERS) + "\n" + ",".join(map(str, PARAMETERS.values())),
        "parameter,value\n" + "".join(f"{name},{x}\n" for name, x in PARAMETERS.items()),
        "KEY,TIME_PERIOD,OBS_VALUE,DECIMALS\n"
        + "".join(f"YC.B.U2.SV_C_YM.{name},2024-12-31,{x},6\n" for name, x in PARAMETERS.items()),
    ],
)
def test_svensson_parameters_across_or_down(read, text):
    curve = read(text)
    np.testing.assert_allclose([*100 * curve.beta, *curve.tau], list(PARAMETERS.values()))


def test_generated_curves_survive_any_dialect(tmp_path):
    random, path = np.random.default_rng(0), tmp_path / "curve"
    for case in range(24):
        terms = np.sort(random.choice(np.arange(1, 200), 12, replace=False)) / 4
        rates = random.uniform(-1, 6, 12).round(4)
        frame = pd.DataFrame({"Maturity (years)": terms, "Spot rate (%)": rates})
        frame = frame.sample(frac=1, random_state=case)
        if case % 6 == 0:
            with path.open("wb") as file:
                frame.to_excel(file, index=False, startrow=2, engine="openpyxl")
        else:
            separator, decimal = [(",", "."), (";", ","), ("\t", ",")][case % 3]
            encoding = random.choice(["utf-8-sig", "utf-16", "cp1252"])
            frame.to_csv(path, sep=separator, decimal=decimal, encoding=encoding, index=False)
        curve = read_curve(path, compounding="continuous")
        np.testing.assert_allclose([curve.terms, 100 * curve.rates], [terms, rates], rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HISTORY, {}, "3 dates from 2024-12-30 to 2025-01-02. Set `date`"),
        (HISTORY, {"date": "2025-01-01"}, "last one before it is 2024-12-31"),
        (HISTORY, {"date": "yesterday"}, "date = 'yesterday' is not valid"),
        (HISTORY, {"dates": "2024"}, "Did you mean 'date'"),
        (HISTORY, {"compounding": None}, "compounding is missing"),
        (HISTORY, {"date": "2024", "unit": "fraction"}, "are in percent"),
        ("years,r\n2,3\n2,4\n", {}, "two values for the 2-year rate: 3 in line 2 and 4"),
        (STACKED, {"where": {"currency": "GBP"}}, "The rows hold 'USD', 'EUR'"),
        (STACKED, {}, "told apart by 'currency'.*Set `where`"),
        ("term,rate\n1,0.02\n10,0.07\n", {}, "Set `unit`"),
        ("term,rate\n1,2\n12,3\n", {}, "Set `term_unit`"),
        ("term,rate\n1,2\n5,\n10,3\n", {}, "Line 3 has no value for the 5-year rate"),
        ("term,rate\n1,2\n5,2.x\n10,3\n", {}, "line 3 is not a number"),
        ("term,rate\n-1,2\n10,3\n", {}, "line 2 is not a term"),
        ("term,rate\n1Y,2\nlong,2\n10Y,3\n", {}, "'long' in line 3 is not a term"),
        ("term,a,b\n1,2,2\n10,3,3\n", {}, "Set `column`"),
        ("term,forward\n1,2\n10,3\n", {}, "does not seem to hold zero rates"),
        ("a,b\n1,2\n10,3\n", {}, "Set `term_column`"),
        ("beta0,beta1,beta2,tau1\n3,1,1,2\n", {}, "also needs beta3, tau2"),
    ],
)
def test_what_is_open_is_refused_with_its_remedy(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_published_curves(shared):
    file = shared / "data" / "curves" / "eiopa_eur_spot_no_va.csv"
    curve = read_curve(file, compounding="annual", date="2022-04", unit="fraction")
    expected = pd.read_csv(file).query("date == '2022-04-30'")
    np.testing.assert_allclose([curve.terms, curve.rates], expected.iloc[:, 1:].T.to_numpy())

    file = shared / "data" / "markets" / "germany_yield_curve_monthly.csv"
    curve = read_curve(file, compounding="continuous", date="2020-08")
    row = pd.read_csv(file, index_col="date").loc["2020-08"]
    terms = [1, 2, 5, 10, 20, 30]
    printed = [row[f"zero_{term}y_pct"] for term in terms]
    np.testing.assert_allclose(100 * curve.zero_rate(terms), printed, atol=5.1e-5)


def test_a_dutch_scenario_workbook_gives_its_published_opening_rates(shared):
    path = shared / "data/scenarios/dnb_cp2022_2024q1_parameters.xlsx"
    rates = np.expm1(read_curve(path, compounding="annual").zero_rate([1, 10, 30]))
    np.testing.assert_allclose(rates, [0.033393, 0.024155, 0.021994], atol=5e-7)
    with pytest.raises(InputError, match="`date` does not apply"):
        read_curve(path, compounding="annual", date="latest")
