import dataclasses
import errno
import json
import os
import signal
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from jaxalm import InputError
from jaxalm.experiments import load_result, run_study

pytestmark = pytest.mark.usefixtures("quick_module", "blank_charts")

STORED = Path(__file__).parent / "result-format-1"


@pytest.fixture(scope="module")
def result(study_text):
    table = pd.DataFrame(
        {
            "=name": ["=1+1", "@x", "'-", "NA"],
            "year": ["2024", "007", "1e3", "1.0"],
            "value": [0.1 + 0.2, -1, 1e-300, 4],
        }
    )
    dataset = xr.Dataset({"x": ("step", [1.0, 2.0])})
    found = run_study(tomllib.loads(study_text))
    return dataclasses.replace(found, tables={"table": table}, datasets={"trace": dataset})


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_result_reloads_whole_and_reruns_to_the_same_figures(result, tmp_path):
    result.save(tmp_path)
    loaded = load_result(tmp_path)
    for name in (
        "summary",
        "study",
        "versions",
        "created",
        "text",
        "html",
        "answer",
        "assumptions",
    ):
        assert getattr(loaded, name) == getattr(result, name)
    pd.testing.assert_frame_equal(loaded.tables["table"], result.tables["table"], check_exact=True)
    xr.testing.assert_equal(loaded.datasets["trace"], result.datasets["trace"])
    assert loaded.study["simulation"]["seed"] == 0 and {"jax", "jaxalm"} <= loaded.versions.keys()
    for source in (tmp_path, tmp_path / "resolved-study.toml"):
        assert run_study(source).summary == result.summary


def test_a_result_converts_to_pandas_and_xarray(result):
    mean = result.summary["statistics"]["mean_return"]
    assert result.to_pandas().loc["mean_return"].to_dict() == mean
    assert result.to_xarray().se.sel(statistic="mean_return") == mean["se"]


def test_the_first_released_format_still_opens():
    stored = load_result(STORED)
    assert stored.status == "ok" and "<h1>" in stored.html
    assert stored.tables["optimum"].value.item() == stored.summary["parameters"]["equity_share"]
    mean = stored.summary["statistics"]["mean_return"]
    assert stored.comparison.loc["Market", "Design", "mean_return"].to_dict() == mean
    assert "<table>" in stored._repr_html_()
    assert stored.datasets["search_trace"].sizes["start"] == 2


@pytest.mark.extended
def test_a_result_of_the_first_release_reruns():
    stored = load_result(STORED)
    again = run_study(STORED / "resolved-study.toml").summary["objective"]
    assert abs(again["value"] - stored.summary["objective"]["value"]) < 4 * again["se"]


def test_text_that_looks_like_a_formula_stays_text_in_csv(result, tmp_path):
    result.save(tmp_path)
    lines = (tmp_path / "table.csv").read_text(encoding="utf-8-sig").splitlines()
    assert [line.split(",")[0] for line in lines[:3]] == ["'=name", "'=1+1", "'@x"]
    assert lines[2].endswith(",-1.0")


def test_an_earlier_result_is_replaced_only_on_request(run, study_text):
    assert run(study_text, "--out", "out").code == 0
    before, other = contents(Path("out")), study_text + "seed = 1\n"
    code, _, err = run(other, "--out", "out")
    assert code == 2 and "--overwrite" in err and contents(Path("out")) == before
    assert run(other, "--out", "out", "--overwrite").code == 0
    assert load_result("out").study["simulation"]["seed"] == 1


def test_runs_without_a_folder_each_get_their_own(run, study_text):
    reports = [json.loads(run(study_text, "--json").out)["report"] for _ in range(2)]
    assert [Path(report).parent.name for report in reports] == ["study", "study-2"]


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_full_disk_or_ctrl_c_leaves_the_earlier_result(result, tmp_path, monkeypatch, failure):
    result.save(tmp_path)
    before = contents(tmp_path)

    def fail(*_):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        dataclasses.replace(result, html="new").save(tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_ctrl_c_while_files_move_waits_for_the_last(result, tmp_path, monkeypatch, request):
    # A shell starts its background jobs with this signal ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    result.save(tmp_path)
    move = Path.replace

    def interrupted_move(path, target):
        signal.raise_signal(signal.SIGINT)
        return move(path, target)

    monkeypatch.setattr(Path, "replace", interrupted_move)
    saving = dataclasses.replace(result, html="new").save
    with pytest.raises(KeyboardInterrupt):
        saving(tmp_path, overwrite=True)
    assert load_result(tmp_path).html == "new"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("table.csv", "a\n1\n", r"table\.csv is missing or has changed"),
        ("result.json", "{", "damaged"),
        ("result.json", '{"format_version": 2}', "Upgrade jaxalm"),
    ],
)
def test_a_damaged_or_later_result_is_refused(result, tmp_path, name, text, message):
    result.save(tmp_path)
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        load_result(tmp_path)
