"""Real downloads, against the answers recorded with them and against pandas on tidy files."""

import csv

import numpy as np
import pandas as pd
import pytest

from jaxalm.calibration._reading import example_series, read_series, read_table

# expected.csv describes these choices in words.
CHOICES = {
    "eurostat_teimf050.tsv": {"column": "M,MCBY,AT"},
    "genesis_de_61111-0002.csv": {"column": "Verbraucherpreisindex"},
    "genesis_flat_61111-0002.csv": {"column": "value", "where": {"value_unit": "2020=100"}},
    "shiller_chapt26.xlsx": {"column": "P"},
}


def test_every_export_gives_the_recorded_answer(shared):
    with (shared / "exports/expected.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) >= 16
    for row in rows:
        choice = CHOICES.get(row["file"], {"column": row["column"]})
        series = read_series(shared / "exports" / row["file"], **choice)
        assert len(series.values) == int(row["n_obs"]), row["file"]
        assert series.frequency == row["frequency"].replace("annual", "yearly"), row["file"]
        for end, position in (("first", 0), ("last", -1)):
            assert series.values.index[position].isoformat().startswith(row[f"{end}_date"])
            assert series.values.iloc[position] == float(row[f"{end}_value"]), row["file"]


def test_two_layouts_of_one_table_and_its_tidy_copy_agree(shared):
    tidy = pd.read_csv(shared / "data/inflation/de_cpi_destatis.csv")["index_2020_100"]
    for name in ("genesis_de_61111-0002.csv", "genesis_flat_61111-0002.csv"):
        values = read_series(shared / "exports" / name, **CHOICES[name]).values
        assert values.tolist() == pytest.approx(tidy[:406].tolist(), rel=1e-15)


def test_tidy_series_match_pandas(shared):
    paths = [*shared.glob("data/markets/*_monthly.csv"), *shared.glob("data/inflation/*.csv")]
    assert len(paths) >= 12
    for path in paths:
        frame = pd.read_csv(path, index_col=0)
        for name, expected in frame.select_dtypes("number").items():
            values, expected = read_series(path, name).values, expected.dropna()
            assert list(values.index.strftime("%Y-%m")) == [date[:7] for date in expected.index]
            np.testing.assert_allclose(values, expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("raw", "column", "tidy", "name", "start", "end"),
    [
        ("BBK01.SU0104.csv", None, "germany", "money_rate_pct", "1959-12", "2012-05"),
        ("BBK01.SU0310.csv", None, "germany", "money_rate_pct", "2012-06", "2015-01"),
        ("BBK01.WU046A.csv", None, "germany", "rexp", "1967-01", "2015-01"),
        ("BBK01.WU3141.csv", None, "germany", "equity_index", "1987-12", "2015-01"),
        ("euribor-1m-monthly.csv", None, "germany", "money_rate_pct", "2015-02", "2026-05"),
        ("pmwr_rexp_2014_2015.csv", "REXP", "germany", "rexp", "2015-02", "2015-12"),
        ("stooq_dax_1959_2025.csv", "Close", "germany", "equity_index", "1959-09", "1987-11"),
        ("stooq_dax_2018_2025.csv", "Zamkniecie", "germany", "equity_index", "2025-01", "2025-12"),
        ("stooq_nkx_1949_2023.csv", "Close", "japan", "nikkei_price_index", "1949-05", "2023-08"),
        ("stooq_nkx_2018_2025.csv", "E", "japan", "nikkei_price_index", "2018-01", "2025-12"),
        ("jgbcme_all.csv", "5Y", "japan", "jgb_5y_pct", "1974-09", "2024-03"),
        ("IRSTCI01JPM156N.csv", None, "japan", "call_rate_pct", "1992-10", "2024-01"),
        ("shiller_ie_data.xls", "P", "usa_shiller", "price_avg", "1871-01", "2023-06"),
        ("PredictorData2024.xlsx", "ltr", "usa", "bond_return", "1926-01", "2024-12"),
        *(
            (f"BBSIS.D.I.ZST.{code}.*", None, "germany_yield_curve", name, "1997-08", "2025-05")
            for code, name in (("B1", "beta1"), ("T2", "tau2"))
        ),
    ],
)
def test_month_ends_of_raw_files_match_the_tidy_ones(shared, raw, column, tidy, name, start, end):
    (path,) = shared.glob(f"data/markets/raw/{raw}")
    expected = pd.read_csv(shared / f"data/markets/{tidy}_monthly.csv", index_col=0)[name]
    values = read_series(path, column).monthly(start, end).values
    np.testing.assert_allclose(values, expected[start:end], rtol=1e-9)


@pytest.mark.extended
def test_a_country_of_the_macrohistory_workbook(shared):
    path = shared / "data/markets/raw/JSTdatasetR6.xlsx"
    values = read_series(path, "cpi", where={"iso": "USA"}).values
    tidy = pd.read_csv(shared / "data/markets/jst_annual.csv").query("iso == 'USA'")
    assert list(values.index.year) == list(tidy["year"])
    np.testing.assert_allclose(values, tidy["cpi"], rtol=1e-9)


def test_life_tables_and_curves_match_pandas(shared):
    paths = [*shared.glob("data/mortality/*.csv"), *shared.glob("data/curves/eiopa*.csv")]
    assert len(paths) >= 11
    for path in paths:
        expected = pd.read_csv(path).select_dtypes("number").astype(float)
        pd.testing.assert_frame_equal(read_table(path).values, expected, rtol=1e-14)


def test_the_example_market_is_an_earlier_release_of_frenchs_file(shared):
    path = shared / "data/markets/raw/F-F_Research_Data_Factors.csv"
    later = read_series(path, "Mkt-RF").values + read_series(path, "RF").values
    equity = example_series("us-market", "equity").values
    assert equity.corr(later) > 0.999
    assert (equity - later).abs().median() < 0.05


def test_example_dates_and_units():
    equity, prices = example_series("us-market", "equity"), example_series("us-core-cpi")
    assert equity.values["1926-07-31"] == 3.18
    assert equity.monthly_log_returns("1987-10", "1987-10").values.item() < np.log(0.8)
    bills = example_series("us-market", "money_rate").monthly_log_returns().values
    assert bills.iloc[0] == pytest.approx(np.log(1.0022))
    assert prices.monthly().values[["1957-01-31", "1957-02-28"]].tolist() == [28.5, 28.6]
