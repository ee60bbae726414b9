"""Layouts and spellings, each with its right answer or the refusal that names the cause."""

import datetime
import gzip
import hashlib
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from jaxalm import InputError
from jaxalm.calibration._reading import read_series, read_text
from jaxalm.calibration._reading.files import content as _files

WINTER = {"2019-12-31": 1.5, "2020-01-31": 2.5, "2020-02-29": 3.5}
CLEAN = "date,x\n2019-12,1.5\n2020-01,2.5\n2020-02,3.5\n"
TWO_BLOCKS = (
    "Value weighted\n,x\n202001,9\n202002,9\n\n"
    "Equal weighted\n,x\n201912,1.5\n202001,2.5\n202002,3.5"
)
SIDE_BY_SIDE = "date,a,date,b\n2020-01,9,2019-12,1.5\n2020-02,9,2020-01,2.5\n,,2020-02,3.5"


def as_dict(series):
    return {f"{date:%Y-%m-%d}": value for date, value in series.values.items()}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("2019-12,1.5\n2020-01,2.5\n2020-02,3.5", {}),
        ("sep=;\ndate;x\n2019-12;1,5\n2020-01;2,5\n2020-02;3,5", {}),
        ("date  my index\n2019-12  1,5\n2020-01  2,5\n2020-02  3,5", {"column": "my index"}),
        ("   a   b\n201912 0.1 1.5\n202001 0.1 2.5\n202002 0.1 3.5", {"column": "b"}),
        ('"date,x"\n"2019-12,1.5"\n"2020-01,2.5"\n"2020-02,3.5"', {}),
        ('"x"\n"2019-12-31";1.5\n"2020-01-31";2.5\n"2020-02-29";3.5', {"column": "x"}),
        ("x,date\n2.5,2020-01\n3.5,2020-02\n1.5,2019-12", {}),
        ("Year,Month,x\n2019,12,1.5\n2020,1,2.5\n2020,2,3.5", {}),
        ("Tag;Monat;Jahr;x\n31;12;2019;1,5\n31;1;2020;2,5\n29;2;2020;3,5", {}),
        ("Year,Period,x\n2019,M12,1.5\n2019,M13,9\n2020,M01,2.5\n2020,M02,3.5", {}),
        ("2019;Dezember;1,5\n2020;Ja\u0308nner;2,5\n;Feb.;3,5", {}),
        (";2019;2020;\n;Dezember;Januar;Februar\nA;9;9;9\nB;1,5;2,5;3,5", {"column": "B"}),
        ("Year,Jan,Feb,Nov,Dec,Annual\n2019,,,,1.5,9\n2020,2.5,3.5,,,9", {}),
        ("Title,CPI\n2019,9\n2019 Q4,9\n2019 DEC,1.5\n2020 JAN,2.5\n2020 FEB,3.5", {}),
        ("Date,x\n43830,1.5\n43861,2.5\n43890,3.5", {}),
        ("date,x\n2019-12,1.5\n\ndate,x\n2020-01,2.5\n# revised\n2020-02,3.5\nTotal,7.5", {}),
        (CLEAN + "2020-02,3.5\n2020-03,-99.99", {}),
        (CLEAN + "2020-02,9", {"duplicates": "first"}),
        (CLEAN.replace("2020-02", "2020-02,9\n2020-02"), {"duplicates": "last"}),
        (TWO_BLOCKS, {"block": 2}),
        (SIDE_BY_SIDE, {"column": "b", "date_column": "C"}),
        ("c,date,x\nA,2020-01,9\nB,2019-12,1.5\n,2020-01,2.5\n,2020-02,3.5", {"where": {"c": "b"}}),
        (
            "a,b,x\n2001,2019-12,1.5\n2002,2020-01,2.5\n2003,2020-02,3.5",
            {"date_column": "b", "column": "C"},
        ),
        (
            "P,Close,Close\nT,A,B\nDate,,\n2019-12,9,1.5\n2020-01,9,2.5\n2020-02,9,3.5",
            {"column": "Close B"},
        ),
        (CLEAN.replace(".5", ".500").replace(",", ";"), {"decimal": "."}),
        ("date;x;y\n2019-12;1,500;0,1\n2020-01;2,500;0,1\n2020-02;3,500;0,1", {"column": "x"}),
    ],
)
def test_layouts(file, text, options):
    assert as_dict(read_series(file(text), **options)) == WINTER


@pytest.mark.parametrize(
    ("dates", "first", "last", "frequency"),
    [
        (
            ["2020-Q1", "2020Q2", "Q3 2020", "4. Quartal 2020"],
            "2020-03-31",
            "2020-12-31",
            "quarterly",
        ),
        (["2020-W01", "2020-W02", "2020-W03"], "2020-01-03", "2020-01-17", "weekly"),
        (["1871.09", "1871.1", "1871.11"], "1871-09-30", "1871-11-30", "monthly"),
        (["2020.1", "2020.2", "2020.3"], "2020-01-31", "2020-03-31", "monthly"),
        ([f"31.12.{y % 100:02d}" for y in range(1920, 2025)], "1920-12-31", "2024-12-31", "yearly"),
        (
            [f"01/{m % 12 + 1}/{2000 + m // 12}" for m in range(14)],
            "2000-01-01",
            "2001-02-01",
            "monthly",
        ),
        (
            [f"{m % 12 + 1}/01/{2000 + m // 12}" for m in range(14)],
            "2000-01-01",
            "2001-02-01",
            "monthly",
        ),
        (["Friday, January 3rd, 2020", "Mo, 06.01.2020"], "2020-01-03", "2020-01-06", "daily"),
    ],
)
def test_dates(file, dates, first, last, frequency):
    series = read_series(file("date;x\n" + "\n".join(f"{date};1" for date in dates)))
    found = list(as_dict(series))
    assert (found[0], found[-1], len(found), series.frequency) == (
        first,
        last,
        len(dates),
        frequency,
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(1,234.5)", -1234.5),
        ("\u22121.5", -1.5),
        ("1.5-", -1.5),
        ("-$1.5", -1.5),
        (".5", 0.5),
        ("69.17M", 69_170_000),
        ("12,34,567.5", 1_234_567.5),
        ("1.234.567", 1_234_567),
        ('="1.5"', 1.5),
    ],
)
def test_numbers(file, text, value):
    assert read_series(file(f"date;x\n2020-01;{text}\n2020-02;0")).values.iloc[0] == value


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("date,x\n01/02/2020,1\n01/03/2020,2\n01/04/2020,3", {}, "`day_first`"),
        (
            "date,x\n13/01/2020,1\n01/14/2020,2",
            {},
            "line 3 is no date if read day first and .*line 2",
        ),
        ("date,x\n13/01/2020,1\n14/01/2020,2", {"day_first": False}, "Check `day_first`"),
        ("date;x\n2020-01;1.234\n2020-02;1.250", {}, "'1.234' in line 2.*`decimal`"),
        ("date,x\n2020-01,998\n2020-02,1.002", {}, "`decimal`"),
        ("date;x\n2020-01;1.5\n2020-02;1,5", {}, "mixes decimal marks"),
        ("date;x\n2020-01;1,5\n2020-02;(1,5)", {}, "negative or uncertain"),
        ("date,x\n2020-01,5%\n2020-02,0.05", {}, "percent sign"),
        ("date,x\n2020-01,1,5\n2020-02,2,5", {}, "Line 2 has 3 fields"),
        ("date,x\n2020-01,999.5\n2020-02,1,002.5", {}, "Line 3 has 3 fields"),
        ("date a b\n2020-01 1 2\n2020-02 2\n2020-03 1 2", {"column": "a"}, "Line 3 has 2"),
        ("date,a,b\n2020-01,1,2\n2020-02,1,3", {}, "'a', 'b'. Set `column`"),
        (
            "date,c,x\n2020-01,A,1\n2020-01,B,.\n2020-02,A,.\n2020-02,B,2",
            {},
            "several series.*`where`",
        ),
        ("2020;Februar;1\n2020;Januar;2\n;Dezember;3\n;November;4", {}, "year in every row"),
        (CLEAN.replace("2.5", '"2.5'), {}, "Line 3 has a quotation mark"),
        (CLEAN.replace("2.5", "2.5x"), {}, "'2.5x' in line 3 is not a number"),
        (CLEAN.replace("2.5", "inf"), {}, "'inf' in line 3"),
        (CLEAN.replace("2019-12", ""), {}, "Line 2 has the value '1.5'"),
        (CLEAN + "2020-02,9", {}, "3.5 in line 4 and 9.0 in line 5. Set `duplicates`"),
        (CLEAN.replace("x", "equity"), {"column": "equty"}, "Did you mean 'equity'"),
        (CLEAN, {"where": {"geo": "AT"}}, "'geo' was not found"),
        (CLEAN, {"decimal": ","}, "not a number with a decimal comma"),
        (CLEAN, {"sheet": "Data"}, "not a workbook"),
        (CLEAN, {"encoding": "klingon"}, "encoding = 'klingon'"),
        (CLEAN, {"day_first": "yes"}, "day_first = 'yes'"),
        (CLEAN, {"block": 2}, "block = 2"),
        (SIDE_BY_SIDE, {"column": "b"}, "`date_column`"),
        (CLEAN + ",4.5\n,5.5", {}, "Line 5 has the value '4.5'"),
        (CLEAN + "March,4.5", {}, "'March' is not a date"),
        (TWO_BLOCKS, {}, "Value weighted.*Equal weighted.*`block`"),
        ("age,q\n1,0.1\n2,0.2", {}, "No dates"),
        ("", {}, "is empty"),
        ("<!DOCTYPE html><p>Sorry", {}, "web page"),
        (bytes(range(256)), {}, "not a text file"),
        (b"PK\x03\x04 cut off", {}, "damaged"),
    ],
)
def test_refusals_name_the_cause(file, content, options, message):
    with pytest.raises(InputError, match=message):
        read_series(file(content), **options)


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_typed_cells_and_sheets(workbook, kind):
    rows = [
        [(datetime.date.fromisoformat(date), "DD.MM.YYYY"), (value / 100, "0.0%"), 1.234]
        for date, value in WINTER.items()
    ]
    sheets = {"About": [["Notes"]], "One": [["Date", "rate", "x"], *rows]}
    series = read_series(workbook(sheets, kind), "rate")
    assert (as_dict(series), series.unit) == (WINTER, "percent")
    path = workbook(sheets | {"Two": sheets["One"]}, kind)
    assert read_series(path, "x", sheet="two").values.iloc[0] == 1.234
    with pytest.raises(InputError, match=r"'One', 'Two'\. Set `sheet`"):
        read_series(path, "x")


def test_archives_of_one_file(file):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("data.csv", CLEAN)
    for content in (packed.getvalue(), gzip.compress(CLEAN.encode())):
        series = read_series(file(content))
        assert (as_dict(series), series.sha256) == (WINTER, hashlib.sha256(content).hexdigest())


def test_a_changed_file_is_read_anew(file):
    assert as_dict(read_series(file(CLEAN))) == WINTER
    assert read_series(file(CLEAN.replace("1.5", "7.5"))).values.iloc[0] == 7.5


def test_limits(file):
    with file("").open("wb") as sparse:
        sparse.truncate(_files.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_series(sparse.name)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_series(file(gzip.compress(b"0" * (_files.MAX_FILE_BYTES + 1), 1)))
    with pytest.raises(InputError, match="1,100,000 rows"):
        read_series(file("1\n" * 1_100_001))


def test_text_files(file, tmp_path):
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"):
        assert read_text(file("a = 'ä€'\r\nb = 1\r".encode(encoding))) == "a = 'ä€'\nb = 1\n"
    with pytest.raises(InputError, match=r"does not exist\. Did you mean 'data\.csv'"):
        read_text(tmp_path / "date.csv")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


def test_pandas_and_numpy_objects():
    dates, values = pd.to_datetime(list(WINTER)), np.array(list(WINTER.values()))
    stacked = pd.DataFrame({"when": [*dates, *dates], "c": list("AAABBB"), "x": [*values, 0, 0, 0]})
    for source, options in (
        (pd.Series(values, dates), {}),
        (pd.Series(values, dates.tz_localize("Asia/Tokyo"))[::-1], {}),
        (
            pd.Series([*values, None], pd.period_range("2019-12", periods=4, freq="M"), "Float64"),
            {},
        ),
        (pd.DataFrame({"x": values, "y": 0}, list(WINTER)), {"column": "x"}),
        (stacked, {"where": {"c": "A"}}),
        (stacked.set_index(["c", "when"]), {"where": {"c": "A"}}),
        (values, {"dates": "2019-12"}),
        (values.astype("float32"), {"dates": dates.to_numpy()}),
        (np.column_stack([values * 0, values]), {"dates": list(WINTER), "column": 1}),
    ):
        assert as_dict(read_series(source, **options)) == WINTER
    for source, options, message in (
        (values, {}, "`dates`"),
        (values, {"dates": dates[:2]}, "give 3 dates"),
        (pd.Series(values), {}, "No dates"),
        (pd.Series([1, np.inf, 2], dates), {}, "'inf'"),
        ({"a": 1}, {}, "must be a path"),
    ):
        with pytest.raises(InputError, match=message):
            read_series(source, **options)
