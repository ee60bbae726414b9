"""Participation as users run it: from a study or a command to its report."""

import json

import numpy as np
import pytest

from jaxalm import InputError
from jaxalm.experiments import run_study
from jaxalm.experiments._cli.app import main
from jaxalm.experiments._cli.commands import STUDIES
from jaxalm.experiments._study.file import read_study

pytestmark = pytest.mark.usefixtures("quick_module")


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([*map(str, arguments), "--json"])
    return stop.value.code, json.loads(capsys.readouterr().out)


def shipped(name):
    return read_study(STUDIES / f"{name}.toml")


def values(summary):
    return {name: x["value"] for name, x in summary["statistics"].items()}


@pytest.mark.extended
def test_the_reference_study_gives_its_header_values(shared):
    result = run_study(shared / "studies" / "participation.toml")
    found = values(result.summary)
    factors = [found[f"{name}_factor"] for name in ("proportional", "capped", "threshold")]
    assert factors == pytest.approx([0.398, 0.752, 0.503], abs=5e-4)
    assert [found["fair_cap"], found["fair_threshold"]] == pytest.approx(
        [0.08184, 0.11175], abs=5e-6
    )


def test_the_command_takes_whole_years_from_a_file_and_warns_of_a_large_factor(capsys, tmp_path):
    earned = np.array([0.2, -0.1, 0.1, 0.0, 0.3, -0.02])
    prices = 100 * np.cumprod([1, *(1 + earned)])
    lines = [f"{2000 + year}-12-31,{price:.8f}" for year, price in enumerate(prices)]
    (tmp_path / "fund.csv").write_text("\n".join(["date,price", *lines]))
    flags = ("--minimum-rate", 0.04, "--threshold", 0.25, "--out", tmp_path / "out")
    code, summary = command(capsys, "participation", "--history", tmp_path / "fund.csv", *flags)
    assert code == 0
    assert values(summary)["proportional_factor"] == pytest.approx(0.24 / 0.48)
    assert values(summary)["threshold_factor"] == pytest.approx(0.24 / 0.05)
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "above 1" in report
    assert report.count("<img") == 2


def test_a_minimum_above_the_mean_is_bad_input(capsys, tmp_path):
    flags = ("--mean", 0.03, "--std", 0.1, "--minimum-rate", 0.04, "--out", tmp_path)
    code, summary = command(capsys, "participation", *flags)
    assert code == 2
    assert "No fair rule exists" in summary["message"]


@pytest.mark.extended
def test_the_theorems_study_confirms_every_concave_case_and_fails_for_an_added_convex_one():
    study = shipped("theorems")
    study["theorems"]["cara"].append(-1)
    study["theorems"]["starts"] = 2
    result = run_study(study)
    counts = {"checks": 45, "confirmed": 36, "convex_controls": 9, "convex_rejected": 9}
    assert (result.status, result.summary["theorems"]) == ("rejected", counts)
    assert set(result.tables["theorems"].query("risk_aversion < 0")["verdict"]) == {"rejected"}
    concave = result.tables["theorems"].query("risk_aversion > 0")
    assert concave[["distance", "utility_gap", "violation"]].abs().max(axis=None) < 1e-12
    assert values(result.summary)["symmetry_error"] < 1e-12


@pytest.mark.extended
def test_the_crediting_study_shows_ruin_falling_with_the_opening_reserve():
    study = shipped("crediting")
    del study["compare"]
    study["simulation"] |= {"paths": 2000, "statistics": ["ruin_probability"]}
    result = run_study(study)
    curve = result.tables["ruin_by_reserve"].set_index("initial_reserve_ratio")["ruin_probability"]
    assert curve.is_monotonic_decreasing
    assert curve.iloc[4] == pytest.approx(values(result.summary)["ruin_probability"], abs=1e-6)
    assert curve.iloc[0] > 0.5 > 0.01 > curve.iloc[-1]
    assert f"reserve of {100 * curve[curve <= 0.01].index[0]:.0f} % for" in result.answer[0]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"participation": {"minimum_rate": 0.04}}, "in one way"),
        ({"participation": {"minimum_rate": 0.04, "mean": 0.06}}, "in one way"),
        ({"participation": {"minimum_rate": 0.04, "equity_share": 0.5}}, r"needs a \[market\]"),
        ({"theorems": {"crra": [0]}}, "not 0"),
        ({"theorems": {"mean": 0.2, "minimum_rate": 0.15}}, "historical returns: No fair rule"),
    ],
)
def test_bad_studies_are_refused(study, message):
    with pytest.raises(InputError, match=message):
        run_study(study)
