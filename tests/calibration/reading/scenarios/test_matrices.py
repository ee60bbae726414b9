import numpy as np
import pandas as pd
import pytest

from jaxalm import InputError
from jaxalm.calibration import read_scenarios

pytestmark = pytest.mark.usefixtures("either_parser")

RETURNS = np.random.default_rng(0).normal(0.006, 0.04, (30, 12))
FACTORS = pd.DataFrame(np.column_stack([np.ones(30), 1 + RETURNS]))
BARE = {"index": False, "header": False}
NAMED = pd.DataFrame(RETURNS, [f"Sim{x}" for x in range(30)], [f"M{x}" for x in range(1, 13)])

FORMS = {
    "bare factors": (FACTORS.to_csv(**BARE), "factor"),
    "bare returns": (pd.DataFrame(RETURNS).to_csv(**BARE), "return"),
    "log returns": (pd.DataFrame(np.log1p(RETURNS)).to_csv(sep=" ", **BARE), "log_return"),
    "levels": ((100 * FACTORS.cumprod(axis=1)).to_csv(sep=";", decimal=",", **BARE), "level"),
    "numbered dates": (FACTORS.to_csv(index=False), "factor"),
    "numbered paths": (FACTORS.to_csv(header=False), "factor"),
    "both": (FACTORS.to_csv(), "factor"),
    "corner": (FACTORS.to_csv(index_label="Scenario"), "factor"),
    "named and shuffled": (NAMED.sample(frac=1, random_state=0).to_csv(), "return"),
    "a column for each path": (FACTORS.T.to_csv(**BARE), "factor"),
    "a row for each month": (NAMED.T.to_csv(index_label="Month"), "return"),
    "months out of order": (NAMED.T.sample(frac=1, random_state=0).to_csv(), "return"),
    "columns in reverse": (
        NAMED.reset_index(names="Trial").iloc[:, ::-1].to_csv(index=False),
        "return",
    ),
}


def read(tmp_path, text, kind, **more):
    (tmp_path / "equity.csv").write_text(text)
    keys = {"equity": {"file": tmp_path / "equity.csv", "kind": kind}, "safe_rate": 0.02}
    return read_scenarios(steps_per_year=12, **keys | more)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_matrix_gives_the_same_returns(tmp_path, form):
    np.testing.assert_allclose(read(tmp_path, *FORMS[form]).equity_returns, RETURNS, atol=1e-12)


def test_bad_matrices_are_refused_by_path_and_column(tmp_path):
    text = FORMS["bare factors"][0]
    lines = text.splitlines()
    lines[20] = lines[20].rpartition(",")[0]
    with pytest.raises(InputError, match="no number in path 21, column M"):
        read(tmp_path, "\n".join(lines), "factor")
    with pytest.raises(InputError, match="growth factors, not an index"):
        read(tmp_path, text, "level")
    with pytest.raises(InputError, match=r"in path 1, column .*growth factors"):
        read(tmp_path, text, "return")
    for part, message in (
        (FACTORS[:29], "29 paths, but equity has 30"),
        (FACTORS.T[:9].T, "9 dat"),
    ):
        part.to_csv(tmp_path / "bond.csv", **BARE)
        with pytest.raises(InputError, match=rf"bond in .*bond.csv: .*{message}"):
            read(tmp_path, text, "factor", bond={"file": tmp_path / "bond.csv", "kind": "factor"})


@pytest.mark.parametrize(
    ("place", "text", "message"),
    [
        ((0, 0), "n/a", "first path starts with 'n/a'"),
        ((0, 0), "", "first path starts with ''"),
        ((-1, 0), "", "last path starts with ''|no number in path 30, column A"),
        ((slice(None), 4), "", "Column E is empty"),
    ],
)
def test_no_path_or_step_of_a_bare_matrix_is_dropped(tmp_path, place, text, message):
    frame = pd.DataFrame(RETURNS).astype(object)
    frame.iloc[place] = text
    with pytest.raises(InputError, match=message):
        read(tmp_path, frame.to_csv(**BARE), "return")


def test_the_headings_of_a_matrix_must_be_every_step_of_its_clock(tmp_path):
    with pytest.raises(InputError, match="goes from M4 to M6"):
        read(tmp_path, NAMED.drop(columns="M5").to_csv(), "return")
    with pytest.raises(InputError, match="does not fit steps_per_year = 12"):
        read(tmp_path, NAMED.rename(columns=lambda x: f"Year {x[1:]}").to_csv(), "return")


def test_the_academys_files_give_fund_returns_and_half_yearly_yields(shared):
    fund, yields = (shared / f"data/scenarios/aaa_2005_{x}_corner.csv" for x in ("US", "UST_10y"))
    market = read_scenarios(
        steps_per_year=12,
        equity={"file": fund, "kind": "factor"},
        safe_rate={"file": yields, "compounding": "semiannual"},
    )
    np.testing.assert_allclose(market.equity_returns, np.loadtxt(fund, delimiter=",")[:, 1:] - 1)
    expected = 2 * np.log1p(np.loadtxt(yields, delimiter=",")[:, :-1] / 2)
    np.testing.assert_allclose(market.safe_rates, expected)


def test_a_single_dutch_sheet_is_a_matrix(shared):
    file = shared / "data/scenarios/dnb_cp2022_2024q4_equity_100.xlsx"
    equity = {"sheet": "4_Aandelenrendement", "kind": "return"}
    market = read_scenarios(file, equity=equity, safe_rate=0.02, steps_per_year=1)
    np.testing.assert_allclose(
        market.equity_returns, pd.read_excel(file, header=None, engine="openpyxl")
    )
