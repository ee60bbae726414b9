"""A result as a spreadsheet and a notebook show it."""

import dataclasses
import datetime
import math
import tomllib

import openpyxl
import pandas as pd
import pytest

from jaxalm.experiments import load_result, run_study

pytestmark = pytest.mark.usefixtures("quick_module")

TAGGED = "<r>&</r>"
LABEL = "=SUM(1,2) <b>$x$</b>"


@pytest.fixture(scope="module")
def result(study_text):
    rivals = [{"label": label, "model": "constant-mix"} for label in (LABEL, "2024")]
    return run_study(tomllib.loads(study_text) | {"title": TAGGED, "compare": rivals})


def saved(result, folder):
    result.save(folder)
    return openpyxl.load_workbook(folder / "result.xlsx")


def test_the_workbook_has_the_answer_the_assumptions_and_every_table(result, tmp_path):
    book = saved(result, tmp_path)
    assert book.sheetnames == ["Answer", "Assumptions", *result.tables, "study"]
    assert result.html.count("<table") == len(result.tables) - 1
    assert [text for topic, text in book["Answer"].values if topic == "Answer"] == result.answer
    assert dict(book["Assumptions"].values) == result.assumptions
    assert book["Answer"]["B1"].value.strip() == TAGGED
    assert dict(book["study"].values)["market.volatility"] == 0.2
    figures = {(row[1], row[2]): row[3] for row in book["comparison"].values}
    for label, statistics in result.summary["comparison"].items():
        assert figures[label, "mean_return"] == pytest.approx(statistics["mean_return"]["value"])
    mean = book["results"]["B2"]
    assert mean.value == pytest.approx(result.summary["statistics"]["mean_return"]["value"])
    assert mean.number_format.endswith("%")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_every_file_s_name_is_known_before_the_work(result, unforeseen_files):
    assert unforeseen_files(result) == []
    assert unforeseen_files(dataclasses.replace(result, tables={"odd": None})) == ["odd.csv"]


def test_odd_cells_and_names_fit_a_workbook(result, tmp_path):
    cells = [
        math.nan,
        math.inf,
        True,
        pd.Timestamp("1950-01-31"),
        pd.Timestamp("1871-01-31"),
        "007",
    ]
    names = ["history", "a" * 40, "A" * 41, "answer", "x[1]"]
    tables = dict.fromkeys(names, pd.DataFrame({"row": range(6), "cell": cells}))
    book = saved(dataclasses.replace(result, tables=tables), tmp_path)
    assert book.sheetnames[2:-1] == ["history-2", "a" * 31, "A" * 29 + "-2", "answer-2", "x-1-"]
    expected = [None, "inf", True, datetime.datetime(1950, 1, 31), "1871-01-31", "007"]
    assert [cell for _, cell in book["history-2"].values] == ["cell", *expected]


def test_the_comparison_reloads_though_the_workbook_was_edited(result, tmp_path):
    saved(result, tmp_path).save(tmp_path / "result.xlsx")
    loaded = load_result(tmp_path)
    pd.testing.assert_frame_equal(loaded.comparison, result.comparison, check_exact=True)
    assert list(loaded.comparison.index.unique("strategy")) == ["Collective", LABEL, "2024"]
    assert loaded._repr_html_() == result._repr_html_()


def test_a_notebook_shows_the_rivals_as_a_table_of_text(result):
    html = result._repr_html_()
    assert "<th>=SUM(1,2) &lt;b&gt;$x$&lt;/b&gt;</th>" in html and "<b>$x$" not in html
