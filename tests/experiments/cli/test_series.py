"""`jaxalm series` on each kind of content, and every command's JSON on every export."""

import csv
import json
from pathlib import Path

import pytest
import tomli_w

CASES = Path(__file__).parents[2] / "calibration/reading/cases"
# expected.csv describes these choices in words.
CHOICES = {
    "eurostat_teimf050.tsv": {"column": "M,MCBY,AT"},
    "genesis_de_61111-0002.csv": {"column": "Verbraucherpreisindex"},
    "genesis_flat_61111-0002.csv": {"column": "value", "where": {"value_unit": "2020=100"}},
    "shiller_chapt26.xlsx": {"column": "P"},
}


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def exports(shared):
    with (shared / "exports/expected.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) >= 16
    return [
        (shared / "exports" / row["file"], CHOICES.get(row["file"], {"column": row["column"]}), row)
        for row in rows
    ]


@pytest.mark.parametrize(
    ("name", "flags", "content", "words"),
    [
        ("level-jump.csv", [], "series", "Warning: 'Close' jumps in 2019-11"),
        ("compound-term.csv", ["--compounding", "annual"], "curve", "1.5 years   2.3000 %"),
        ("nelson-siegel.csv", [], "curve", "10 years   5.8850 %"),
        ("date-last.csv", ["--date", "latest"], "curve", "10 years   2.5950 %"),
        ("late-column.csv", [], "yields", "Left out '4 Mo'"),
        ("late-column.csv", ["--option", "terms=[1,5,10]"], "yields", "120 monthly curves with 3"),
        ("date-last.csv", ["--as", "yields", "--end", "2020-12"], "yields", "12 monthly curves"),
        ("ods.ods", [], "life-table", "at  65  0.011274"),
        ("negative-trend.xlsx", ["--column", "q 2015"], "life-table", "at  65  0.011274"),
        ("age-by-year.csv", ["--birth-year", 1960], "life-table", "at 65: 22.64 years"),
    ],
)
def test_each_content_is_recognised_and_shown(command, name, flags, content, words):
    assert words in command("series", CASES / name, *flags).out
    record = strict_json(command("series", CASES / name, *flags, "--json").out)
    assert record["content"] == content and record["notes"]


def test_a_scenario_set_is_shown(command):
    rows = [f"{path},{year},{100 * 1.05**year}" for path in (1, 2, 3) for year in range(4)]
    Path("set.csv").write_text("\n".join(["Scenario,Year,Equity", *rows]))
    flags = ["equity.column=Equity", "equity.kind=level", "safe_rate=0.02", "steps_per_year=1"]
    out = command("series", "set.csv", "--json", *(f"--option={flag}" for flag in flags)).out
    record = strict_json(out)
    assert (record["content"], record["paths"], record["steps"]) == ("scenarios", 3, 3)
    assert record["series"]["equity"]["growth"] == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("not-zero-history.csv", [], '`kind` to "par"'),
        ("second-table.csv", [], "second-table.csv: There are 2 tables"),
        ("ods.ods", ["--as", "life"], "life-table"),
        ("ods.ods", ["--option", "per"], "KEY=VALUE"),
        ("ods.ods", ["--option", "birthyear=1960"], "Did you mean 'birth_year'"),
        ("ods.ods", ["--birth-year", 1960, "--compounding", "annual"], "do not go together"),
        ("absent.csv", [], "absent.csv"),
    ],
)
def test_refusals_say_what_to_do(command, name, flags, words):
    code, out, _ = command("series", CASES / name, *flags, "--json")
    assert code == 2 and words in strict_json(out)["message"]


def test_series_gives_the_recorded_answer_for_every_export(command, exports):
    for path, choice, row in exports:
        flags = [f"--where={key}={value}" for key, value in choice.get("where", {}).items()]
        code, out, _ = command("series", path, "--column", choice["column"], *flags, "--json")
        record = strict_json(out)
        assert (code, record["observations"]) == (0, int(row["n_obs"])), path
        assert record["last"] == {"date": row["last_date"], "value": float(row["last_value"])}


@pytest.mark.extended
@pytest.mark.parametrize("content", [None, "curve", "yields", "life-table", "scenarios"])
def test_series_prints_json_whatever_an_export_is_taken_for(command, exports, content):
    for path, _, _ in exports:
        code, out, _ = command("series", path, *[f"--as={content}"] * bool(content), "--json")
        record = strict_json(out)
        assert (code, record.get("status")) in ((0, None), (2, "bad_input")), path
        assert code or record["content"] == "series", path


def check_json(outcomes):
    statuses = [(code, strict_json(out)["status"]) for code, out, _ in outcomes]
    assert {code for code, status in statuses if status != "bad_input"} <= {0, 1}
    assert {code for code, status in statuses if status == "bad_input"} <= {2}
    assert (0, "ok") in statuses


@pytest.mark.extended
def test_participation_prints_json_for_every_export(command, exports):
    flags = ["--minimum-rate", 0.01, "--json"]
    check_json(
        command("participation", "--history", path, "--column", choice["column"], *flags)
        for path, choice, _ in exports
    )


@pytest.mark.extended
def test_a_study_prints_json_for_every_export(run, exports):
    def study(path, choice):
        market = {"model": "bootstrap", "equity": {"file": str(path), **choice}}
        market["money_rate"] = {"dataset": "us-market", "column": "money_rate"}
        market |= {"start": "2007-01", "end": "2016-12"}  # One length is compiled once.
        tables = {"strategy": {"model": "constant-mix"}, "simulation": {"years": 2, "paths": 256}}
        return tomli_w.dumps({"market": market, **tables})

    check_json(run(study(path, choice), "--json") for path, choice, _ in exports)
