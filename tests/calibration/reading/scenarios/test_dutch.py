import numpy as np
import pandas as pd
import pytest

from jaxalm import InputError
from jaxalm.calibration import read_scenarios
from jaxalm.calibration._reading.scenarios import dutch_opening_curve
from jaxalm.calibration._reading.scenarios.dutch import SHEETS

RANDOM, TERMS = np.random.default_rng(0), np.arange(1, 13)[:, None]
BLOCKS = {
    **{number: RANDOM.normal(0.01, 0.01, (20, 7)) for number in (1, 2, 3)},
    4: RANDOM.normal(0.07, 0.15, (20, 6)),
    **{number: RANDOM.normal(0.02, 0.01, (20, 6)) for number in (5, 6)},
    7: -TERMS * RANDOM.uniform(0.01, 0.02, (12, 7)),
    8: TERMS * np.array([0.08, -0.9, -0.04]),
}


def log_prices(term, dates):
    return BLOCKS[7][term - 1, dates] + sum(
        BLOCKS[8][term - 1, k] * BLOCKS[k + 1][:, dates] for k in range(3)
    )


def as_text(blocks=BLOCKS, **options):
    frames = map(pd.DataFrame, blocks.values())
    return "".join(x.to_csv(index=False, header=False, **options) for x in frames)


def write_workbook(file, blocks=BLOCKS):
    with pd.ExcelWriter(file) as book:
        for number, values in blocks.items():
            pd.DataFrame(values).to_excel(
                book, sheet_name=SHEETS[number], index=False, header=False
            )


def assert_is_the_set(market, inflation=6):
    np.testing.assert_allclose(market.equity_returns, BLOCKS[4])
    np.testing.assert_allclose(market.inflation, np.log1p(BLOCKS[inflation]))
    np.testing.assert_allclose(market.safe_rates, -log_prices(1, slice(6)))
    price = market.bond_price(market._states[4, 3], 3.0, 10.0)
    assert price == pytest.approx(np.exp(log_prices(10, 3)[4]), rel=1e-6)


def test_a_workbook_needs_no_options_and_gives_its_curves(tmp_path):
    write_workbook(tmp_path / "set.xlsx")
    assert_is_the_set(read_scenarios(tmp_path / "set.xlsx"))
    market = read_scenarios(tmp_path / "set.xlsx", layout="dnb", inflation="eu", bond_term=10)
    assert_is_the_set(market, inflation=5)
    rolled = np.expm1(log_prices(9, slice(1, 7)) - log_prices(10, slice(6)))
    np.testing.assert_allclose(market.bond_returns, rolled)
    assert market.initial_curve.zero_rate(5) == pytest.approx(-log_prices(5, 0)[0] / 5)


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize(
    "text",
    [
        as_text(),
        as_text(sep=";", decimal=",", lineterminator="\r\n"),
        pd.concat(map(pd.DataFrame, BLOCKS.values())).to_csv(index=False, header=False),
        as_text(BLOCKS | {9: BLOCKS[7], 10: BLOCKS[8], 11: BLOCKS[7]}),
    ],
    ids=["plain", "Dutch spreadsheet", "padded", "with real curves"],
)
def test_a_csv_file_holds_the_sheets_below_one_another(tmp_path, text):
    (tmp_path / "set.csv").write_bytes(text.encode())
    assert_is_the_set(read_scenarios(tmp_path / "set.csv", layout="dnb"))


def test_incomplete_sets_are_refused_by_sheet_path_and_column(tmp_path):
    gap = BLOCKS[4].copy()
    gap[6, 2] = np.nan
    lines = as_text().splitlines()
    for text, message in (
        (as_text(BLOCKS | {4: gap}), "4_Aandelenrendement has no number in path 7, column C"),
        (as_text(BLOCKS | {4: 1 + BLOCKS[4]}), "growth factors"),
        ("\n".join(lines[:70] + lines[71:]), "59 lines of 6 values from line 61"),
        ("\n".join([*lines[:70], "0.1,0.2", *lines[71:]]), "Line 71 has 2 values"),
        ("\n".join([*lines[:9], lines[9].rpartition(",")[0], *lines[10:]]), "Line 10 has 6 values"),
    ):
        (tmp_path / "set.csv").write_text(text)
        with pytest.raises(InputError, match=message):
            read_scenarios(tmp_path / "set.csv", layout="dnb")
    for changes, message in (({4: gap}, "path 7, column C"), ({2: BLOCKS[2][1:]}, "has 19 rows")):
        write_workbook(tmp_path / "set.xlsx", BLOCKS | changes)
        with pytest.raises(InputError, match=message):
            read_scenarios(tmp_path / "set.xlsx")


def test_the_real_workbooks_opening_curve_gives_the_published_rates(shared):
    file = shared / "data/scenarios/dnb_cp2022_2024q1_parameters.xlsx"
    rates = np.expm1(dutch_opening_curve(file).zero_rate([1, 10, 30]))
    np.testing.assert_allclose(rates, [0.033393, 0.024155, 0.021994], atol=5e-7)
    with pytest.raises(InputError, match="1_Toestandsvariabele_1 is missing"):
        read_scenarios(file)
