import numpy as np
import pytest

from jaxalm import InputError
from jaxalm.calibration._reading import read_table

LIFE = {"age": [0, 1, 2], "q": [0.003, 0.0002, 1]}


@pytest.mark.parametrize(
    "content",
    [
        "age,q\n0,0.003\n1,0.0002\n2,1",
        "Männer\r\n2024\r\n\r\nage;q;\r\n0;0,003;\r\n\r\n1;0,0002;\r\n2+;1;\r\n© 2025".encode(
            "cp1252"
        ),
        "age\tq\n(years)\t(1)\n0\t3E-3\n1\t2E-4\n2\t1\nTotal\t1.0032".encode("utf-16"),
        "A life table\n\n  age   q\n  0   0.003\n  1   0.0002\n  2   1",
    ],
)
def test_forms_of_a_life_table(file, content):
    assert read_table(file(content)).values.to_dict("list") == LIFE


def test_a_workbook_with_a_margin(workbook):
    rows = [
        ["Table"],
        [],
        [None, "age", "q"],
        *([None, *r] for r in zip(*LIFE.values(), strict=True)),
    ]
    assert (
        read_table(workbook({"Notes": [["Read me"]], "Men": rows})).values.to_dict("list") == LIFE
    )


def test_numeric_names_labels_gaps_and_percent(file):
    table = read_table(file("date,1,2\n2020-01-31,1.5%,\n2020-02-29,2.5%,3"))
    np.testing.assert_array_equal(table.values[["1", "2"]], [[1.5, np.nan], [2.5, 3]])
    assert table.labels["date"].tolist() == ["2020-01-31", "2020-02-29"]
    assert (table.percent, table.lines) == (("1",), (2, 3))


def test_a_first_row_without_its_key_is_kept(file):
    values = read_table(file("age,q\nn/a,0.1\n1,0.2\n2,0.3")).values
    np.testing.assert_array_equal(values[["age", "q"]], [[np.nan, 0.1], [1, 0.2], [2, 0.3]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,q\n0,0.1\n1,O.2\n2,0.3", "column 'q': 'O.2' in line 3"),
        ("age,q\nO,0.1\n1,0.2\n2,0.3", "'O' in line 2"),
        ("age,q\n0,0.1\n1,0.2\nz,0.3", "'z' in line 4"),
        ("age,q\n0,0,1\n1,0,2", "Line 2 has 3 fields"),
        ("age,men\n0,0.1\n\nage,women\n0,0.2", "2 tables.*`block`"),
        ("age,q\n", "No numbers"),
    ],
)
def test_refusals(file, text, message):
    with pytest.raises(InputError, match=message):
        read_table(file(text))
