"""Every ready study, run once on few paths, and read in a browser as a board would."""

import contextlib
import functools
import re

import pandas as pd
import pytest

from jaxalm.experiments import load_result, run_study
from jaxalm.experiments._cli.commands import STUDIES
from jaxalm.experiments._study.file import read_study

pytestmark = pytest.mark.extended

NAMES = sorted(path.stem for path in STUDIES.glob("*.toml"))
# A search needs enough paths to see a rare event within its limit.
PATHS, SEARCH_PATHS = 512, 2048
HOW_SURE = re.compile(r"standard error|±|interval|\bexact|one history|ends within")
JARGON = re.compile(r"fresh paths|final log reserve|Chance, a year|±\s0\.0+(?!\d)|\bnan\b", re.I)


def small(name):
    """The study with all its jobs and rivals, and less work in each."""
    study = read_study(STUDIES / f"{name}.toml")
    paths = SEARCH_PATHS if "optimise" in study else PATHS
    for table in ("simulation", "scenarios", "martingale"):
        if "paths" in study.get(table, {}):
            study[table]["paths"] = min(study[table]["paths"], paths)
    if study.get("market", {}).get("model") == "cascade" and "years" in study.get("simulation", {}):
        study["simulation"]["steps_per_year"] = 1
    if study.get("strategy", {}).get("model") in (
        "collective",
        "crediting",
    ) and "years" in study.get("simulation", {}):
        study["simulation"]["years"] = 5
    if search := study.get("optimise"):
        search |= {"starts": 1} | ({"neural_steps": 5} if search.get("neural") else {})
        for limit, values in search.get("frontier", {}).items():
            search["frontier"][limit] = values[-2:]
    if "theorems" in study:
        study["theorems"] |= {"crra": [3], "starts": 2}
    return study


def with_german_data(study, data):
    fits, short = study["calibrate"], {"chains": 2, "warmup": 100, "draws": 300}
    fits["file"] = str(data / "markets" / "germany_monthly.csv")
    fits["inflation"] |= {"file": str(data / "inflation" / "de_cpi_destatis.csv"), **short}
    fits["rates"] |= {"file": str(data / "curves" / "bundesbank_svensson_daily.csv"), **short}
    # The windows of the test of this study's fits, whose compiled code then serves here too.
    fits["start"] = fits["inflation"]["start"] = "1995-01"
    fits["rates"]["end"] = "2007-07"
    return study


def runs_long(study):
    """Long enough to repay optimised code: a search under limits, or mostly fits."""
    fits = study.get("calibrate", {})
    has_many_fits = bool({"file", "alternatives", "expanding_window"} & set(fits))
    return has_many_fits or "subject_to" in study.get("optimise", {})


@pytest.fixture(scope="module")
def ready(request, tmp_path_factory, unforeseen_files, compiling_quickly):
    """The folder of a study's result, by its name."""

    @functools.cache
    def run(name):
        if name == "demo":
            return request.getfixturevalue("demo_folder")
        study, out = small(name), tmp_path_factory.mktemp(name)
        if "file" in study.get("calibrate", {}):
            study = with_german_data(study, request.getfixturevalue("shared") / "data")
        with contextlib.nullcontext() if runs_long(study) else compiling_quickly():
            result = run_study(study, out=out)
        assert result.status == "ok", result.answer
        assert unforeseen_files(result) == []
        return out

    return run


@pytest.fixture(params=NAMES)
def folder(request, ready):
    return ready(request.param)


def test_the_first_screen_has_question_answer_assumptions_and_how_sure(folder, open_report):
    page = open_report(folder / "report.html")
    assert page.inner_text("h1") != "Study"
    assert re.search(r"\d", page.inner_text(".answer"))
    # Most warnings here are those of few paths, which a full run does not have.
    page.eval_on_selector_all(".warning", "all => all.forEach(x => x.remove())")
    box = page.locator(".assumptions").bounding_box(timeout=1000)
    assert box["y"] + box["height"] <= page.viewport_size["height"]
    assert HOW_SURE.search(page.inner_text(".answer") + page.inner_text(".assumptions"))
    assert page.locator("figure").count()
    page.eval_on_selector_all("details", "all => all.forEach(x => x.remove())")
    assert JARGON.findall(page.inner_text("main")) == []


def test_every_table_is_also_data(folder):
    result = load_result(folder)
    assert len(result.tables) >= result.html.count("<table") > 0
    assert all((folder / f"{name}.csv").is_file() for name in result.tables)
    sheets = pd.read_excel(folder / "result.xlsx", sheet_name=None, engine="calamine")
    assert len(sheets) > len(result.tables)


def test_a_frontier_rises_as_its_limit_loosens(ready):
    frontier = load_result(ready("optimise-frontier")).tables["frontier"]
    frontier = frontier.set_index(["limit", "level"])
    for limit, levels in small("optimise-frontier")["optimise"]["frontier"].items():
        points = frontier.loc[limit]
        assert list(points.index) == levels and all(points[limit] <= levels)
    strict, loose = frontier.loc["path_volatility"].objective
    assert strict < loose


def test_a_neural_policy_is_set_beside_the_linear_rule(ready):
    result = load_result(ready("optimise-neural"))
    summary = result.summary
    # The network starts as the linear rule, so it can only fall behind by what is not worth having.
    assert summary["neural"]["gain"]["value"] > -summary["tolerance"]
    assert summary["comparison"]["Neural policy"]["ruin_probability"]["value"] <= 0.005
    assert "How good is the linear rule?" in result.html


def test_a_posterior_optimum_is_set_beside_point_estimates_and_unseen_history(ready):
    summary, name = load_result(ready("optimise-robust")).summary, "certainty_equivalent_return"
    assert summary["objective"]["value"] < summary["statistics"][name]["value"]
    assert summary["holdout"].keys() == {"Optimum", *summary["comparison"]}
    assert "Optimum for point estimates" in summary["comparison"]
