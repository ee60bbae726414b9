import gzip

import numpy as np
import pandas as pd
import pytest

from jaxalm import InputError
from jaxalm.calibration import read_scenarios
from jaxalm.calibration._reading import describe_scenarios
from jaxalm.calibration._reading.scenarios import cache, sheets, source

RANDOM = np.random.default_rng(0)
EQUITY, CASH = RANDOM.normal(0.07, 0.15, (24, 5)), RANDOM.normal(0.02, 0.005, (24, 5))
INDEX = "ESG.Equity(World, 1).TotalReturnIndex"
KEYS = {
    "steps_per_year": 1,
    "equity": {"column": INDEX, "kind": "level"},
    "cash": {"column": "Cash", "kind": "return"},
}


def opened(values, first):
    return np.column_stack([np.full(len(values), first), values]).ravel()


TABLE = pd.DataFrame(
    {
        "Trial": np.repeat(np.arange(1, 25), 6),
        "Timestep": np.tile(np.arange(6), 24),
        INDEX: opened(1000 * np.cumprod(1 + EQUITY, axis=1), 1000),
        "Cash": opened(CASH, np.nan),
    }
)


def text(table=TABLE, **options):
    return table.to_csv(index=False, **options)


def read(tmp_path, content, **changes):
    file = tmp_path / "set.dat"
    if callable(content):
        with file.open("wb") as stream:
            content(stream)
    else:
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_scenarios(file, **KEYS | changes)


def assert_is_the_set(market):
    np.testing.assert_allclose(market.equity_returns, EQUITY, atol=1e-8)
    np.testing.assert_allclose(market.cash_returns, CASH, atol=1e-8)


def with_times(times):
    return TABLE.assign(Timestep=np.tile(times, 24))


FORMS = {
    "plain": text(),
    "shuffled": text(TABLE.sample(frac=1, random_state=0)),
    "German": text(sep=";", decimal=",", lineterminator="\r\n").encode("cp1252"),
    "UTF-16": text(sep="\t").encode("utf-16"),
    "spaces": text(sep=" ", na_rep="NA"),
    "title and footer": f"Vendor set 2024\n\n{text()}\nMean,,1234.5,0.02\nSource: invented\n",
    "joined": text(TABLE[:72]) + text(TABLE[72:]),
    "thousands": text(TABLE.assign(**{INDEX: TABLE[INDEX].map("{:,.8f}".format)})),
    "percent": text(TABLE.assign(Cash=TABLE["Cash"].map("{:.8%}".format, na_action="ignore"))),
    "named paths": text(TABLE.assign(Trial="S" + TABLE["Trial"].astype(str))),
    "dates": text(with_times([f"31.12.{year}" for year in range(2024, 2030)])),
    "months": text(with_times(np.arange(0, 72, 12))),
    "returns at the start": text(TABLE.assign(Cash=TABLE["Cash"].shift(-1))),
    "gzip": gzip.compress(text().encode()),
    "workbook": lambda stream: TABLE.to_excel(stream, index=False),
    "Parquet": lambda stream: TABLE.set_index(["Trial", "Timestep"]).to_parquet(stream),
}


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_long_table_gives_the_same_set(tmp_path, form):
    assert_is_the_set(read(tmp_path, FORMS[form]))


@pytest.mark.usefixtures("either_parser")
def test_a_tidy_table_gives_a_series_for_each_filter(tmp_path):
    tidy = TABLE.melt(["Trial", "Timestep"], var_name="name")
    keys = {
        role: {"column": "value", "kind": KEYS[role]["kind"], "where": {"name": name}}
        for role, name in (("equity", INDEX), ("cash", "Cash"))
    }
    assert_is_the_set(read(tmp_path, text(tidy), **keys))


def test_frames_and_datasets_are_read_as_files_are():
    assert_is_the_set(read_scenarios(TABLE, **KEYS))
    assert_is_the_set(read_scenarios(TABLE.set_index(["Trial", "Timestep"]).to_xarray(), **KEYS))


def test_assets_curves_and_a_rolled_bond_come_from_their_columns():
    rates = np.column_stack([np.full(24, 0.02), RANDOM.uniform(0, 0.05, (24, 5))])
    table = TABLE.assign(short=100 * rates.ravel(), long=(1.01 + rates.ravel()) ** -10)
    market = read_scenarios(
        table,
        steps_per_year=1,
        assets={"world": INDEX, "deposits": KEYS["cash"]},
        weights={"world": 1},
        zero_rates={
            "10": {"column": "long", "kind": "price"},
            "12M": {"column": "short", "unit": "percent", "compounding": "annual"},
        },
        bond_term=10,
    )
    np.testing.assert_allclose(market.equity_returns["deposits"], CASH)
    short, long = np.log1p(rates), 10 * np.log(1.01 + rates)
    np.testing.assert_allclose(market.zero_rates, np.stack([short, long / 10], axis=-1))
    nine_years = short + (long - short) * 8 / 9
    np.testing.assert_allclose(market.bond_returns, np.expm1(long[:, :-1] - nine_years[:, 1:]))


def test_times_in_years_show_the_length_of_a_step():
    keys = {"equity": INDEX, "safe_rate": 0.02}
    assert read_scenarios(with_times(np.round(np.arange(6) / 12, 3)), **keys).steps_per_year == 12


def set_to(row, column, value):
    table = TABLE.astype(object)
    table.loc[row, column] = value
    return text(table)


def equity(**keys):
    return {"equity": KEYS["equity"] | keys}


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize(
    ("content", "changes", "message"),
    [
        (text(TABLE.drop(index=101)), {}, "Path 17 has no row for Timestep 5"),
        (text(pd.concat([TABLE, TABLE[8:9]])), {}, "Path 2 has several rows for Timestep 2"),
        (text(TABLE[TABLE["Timestep"] != 3]), {}, "goes from 2 to 4 in every path"),
        (set_to(100, "Cash", None), {}, "'Cash' has no number in path 17, Timestep 4"),
        (set_to(100, "Cash", "0.o2"), {}, "column 'Cash': '0.o2' in line 102"),
        (set_to(100, "Cash", "2%"), {}, "percent sign"),
        (set_to(100, "Trial", None), {}, "Timestep 4 has no 'Trial'"),
        (set_to(7, INDEX, -3), {}, "-3 in path 2, Timestep 1, which no index"),
        (text(), equity(kind="return"), "Index' has .* in path 1, Timestep .*index levels"),
        (text(TABLE.assign(**{INDEX: opened(1 + EQUITY, 1)})), {}, "growth factors, not an index"),
        (text(TABLE.assign(Cash=15 * TABLE["Cash"])), {}, 'Set unit = "percent"'),
        (text(TABLE.assign(Cash=TABLE["Cash"].bfill())), {}, "differs between paths at Timestep 0"),
        (text(), equity(column="Equity"), "column = 'Equity' was not found"),
        (text(), equity(kind="index"), "equity: kind = 'index' is not known"),
        (text(), {"steps_per_year": None}, "steps_per_year is missing"),
        (text(with_times(np.arange(6) / 4)), {}, "does not fit steps_per_year = 1"),
        (text(), {"cash": None}, "no interest"),
        (text(), {"safe_rate": "Cash"}, "compounding is missing"),
        (text(), {"equity": None, "cash": None}, "Name the series"),
        (gzip.compress(text().encode())[:-30], {}, "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_bad_tables_are_refused_by_path_and_column(tmp_path, content, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **changes)


def test_an_index_without_its_outset_is_doubted():
    with pytest.warns(UserWarning, match="differ already at Timestep 1"):
        read_scenarios(TABLE[TABLE["Timestep"] > 0], **KEYS | {"cash": None, "safe_rate": 0})


def test_a_large_file_is_parsed_once_unless_it_changes_or_the_cache_is_damaged(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(source, "SMALL_BYTES", 0)
    monkeypatch.setattr(cache, "LEAST_CACHED_BYTES", 0)
    parse, calls, folder = sheets._Large._parse, [], tmp_path / "cache"
    monkeypatch.setattr(sheets._Large, "_parse", lambda *x: calls.append(1) or parse(*x))
    for _ in range(2):
        assert_is_the_set(read(tmp_path, text(), cache=folder))
    assert len(calls) == 1
    (entry,) = folder.iterdir()
    entry.write_bytes(entry.read_bytes()[:200])
    assert_is_the_set(read(tmp_path, text(), cache=folder))
    monkeypatch.setattr(cache, "MAX_CACHE_BYTES", 1)
    assert read(tmp_path, text(TABLE[:60]), cache=folder).paths == 10
    assert len(calls) == 3
    assert len(list(folder.iterdir())) == 1


def test_the_limit_on_numbers_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_SCENARIO_VALUES", 100)
    with pytest.raises(InputError, match="limit of 100 numbers"):
        read(tmp_path, text())


def test_a_description_gives_the_size_and_the_yearly_growth(tmp_path):
    TABLE.to_csv(tmp_path / "set.csv", index=False)
    found = describe_scenarios(tmp_path / "set.csv", KEYS)
    assert found["summary"][0] == "24 paths of 5 years, in 5 steps"
    assert found["series"]["equity"]["growth"] == pytest.approx(
        np.prod(1 + EQUITY) ** (1 / 120) - 1
    )
    assert "cash is column 'Cash', read as simple returns." in found["notes"]
