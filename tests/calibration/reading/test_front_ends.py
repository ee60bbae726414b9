"""The reader as a study and the command line reach it."""

import json
import subprocess
import sys

import pydantic
import pytest
import typer
from typer.testing import CliRunner

from jaxalm import InputError
from jaxalm.experiments._cli.series import series
from jaxalm.experiments._study.data import DataSource

STACKED = "unit;date;x\n2020=100;01/02/2020;1,500\n2020=100;01/03/2020;2,500\n%;01/02/2020;9\n"
FLAGS = ["--where", "unit=2020=100", "--day-first", "--decimal", ","]


def run(*arguments):
    app = typer.Typer()
    app.command()(series)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_json_shows_the_files_own_values(file):
    summary = json.loads(run(file(STACKED), "--json", *FLAGS))
    assert (summary["observations"], summary["frequency"]) == (2, "monthly")
    assert summary["first"] == {"date": "2020-02-01", "value": 1.5}
    assert summary["last"] == {"date": "2020-03-01", "value": 2.5}
    summary = json.loads(run(file("year,x\n2000,1\n2001,2"), "--json"))
    assert (summary["frequency"], summary["last"]["date"]) == ("annual", "2001")


def test_text_says_how_the_file_was_read_and_keeps_names_as_text(file):
    text = run(file(STACKED.replace("x", "[red]\x1b[2Jx")), *FLAGS)
    assert text.startswith(r"[red]\x1b[2Jx: 2 monthly observations")
    assert "\x1b" not in text
    assert all(part in text for part in ("semicolon", "day first", "decimal comma", "2020=100"))


def test_a_malformed_filter_is_refused(file):
    with pytest.raises(InputError, match="COLUMN=VALUE"):
        run(file(STACKED), "--where", "unit")


def test_showing_a_series_does_not_import_jax(file):
    code = "import sys; from jaxalm.calibration._reading import describe_file; "
    code += "describe_file(sys.argv[1], None, {}); sys.exit('jax' in sys.modules)"
    path = file("year,x\n2000,1\n2001,2")
    assert subprocess.run([sys.executable, "-c", code, path], check=False).returncode == 0


def test_study_keys_reach_the_reader_and_nested_tables_inherit_them(file, tmp_path):
    file(STACKED)
    source = DataSource(file="data.csv", where={"unit": "2020=100"}, day_first=True, decimal=",")
    assert source.read("x", tmp_path).values.tolist() == [1.5, 2.5]
    assert source.read(DataSource(where={"unit": "%"}), tmp_path).values.tolist() == [9]
    assert source.read(DataSource(dataset="us-core-cpi"), tmp_path).values.iloc[0] == 28.5
    nested = DataSource(column={"dataset": "us-market", "column": "money_rate"})
    assert nested.read(None, tmp_path).values.iloc[0] == 0.22


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "none of them"),
        ({"file": "a.csv", "dataset": "us-market"}, "`dataset` and `file`"),
        ({"file": "a.csv", "refresh": True}, "`refresh` does not apply"),
        ({"dataset": "us-market"}, "equity or money_rate"),
        ({"dataset": "us-markt"}, "Did you mean 'us-market'"),
    ],
)
def test_unclear_sources_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        DataSource(**keys).read(None, tmp_path)


def test_unknown_keys_are_refused():
    with pytest.raises(pydantic.ValidationError, match="shet"):
        DataSource(file="a.csv", shet="Data")
