import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from jaxalm.experiments._cli.commands import STUDIES
from jaxalm.experiments._study.file import check_tables

pytestmark = pytest.mark.usefixtures("quick_unless_optimised", "blank_charts")

SEARCH = '[optimise]\nmaximise = "mean_return"\nvary.equity_share = [0, 1]\n'


@pytest.mark.extended
def test_the_reference_simulation_gives_its_header_values(shared, command, optimised):
    code, out, _ = command("run", shared / "studies/simulate.toml", "--json")
    summary = json.loads(out)
    assert (code, summary["status"]) == (0, "ok")
    printed = {
        "mean_return": "0.0471",
        "ruin_probability": "0.0022",
        "path_volatility": "0.0104",
        "max_drawdown": "0.0017",
        "max_recovery_months": "9.3",
        "final_log_reserve": "0.150",
    }
    for name, figure in printed.items():
        found, rounding = summary["statistics"][name], 10.0 ** -len(figure.split(".")[1]) / 2
        assert abs(found["value"] - float(figure)) < rounding + 4 * found["se"], name
    assert Path(summary["report"]).is_file()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("equity_share", "equity_shar", ["[strategy]", "'equity_shar'", "mean 'equity_share'"]),
        ("0.2", "-0.2", ["[market]", "volatility = -0.2", "at least 0"]),
        ("0.5", "50", ["equity_share = 50", "at most 1", "write 0.5"]),
        ("0.5", "nan", ["equity_share = nan"]),
        ("0.5", '"half"', ["equity_share = 'half'"]),
        ("0.5", "true", ["equity_share = True"]),
        ("0.5", "0,5", ["line 7", "decimal point"]),
        ("[strategy]", "[stratgy]", ["'stratgy'", "mean 'strategy'"]),
        ("collective", "colective", ["mean 'collective'"]),
        ("paths", "path", ["[simulation] path", "mean 'paths'"]),
        ("2000", "10_000_000_000_000", ["paths", "2,000,000,000"]),
        ("years = 2", "years = 1e9", ["years", "500"]),
        ("2000", '2000\nstatistics = ["mean_retrun"]', ["mean 'mean_return'"]),
        ("[market]", "format_version = 99\n[market]", ["format_version = 99", "Upgrade"]),
        ("2000", f"2000\n{SEARCH}vary.equity = [0, 1]", ["[optimise]", "mean 'equity_share'"]),
    ],
)
def test_bad_input_gets_status_2_and_one_message(run, study_text, old, new, words):
    code, out, err = run(study_text.replace(old, new), "--json")
    assert code == 2 and err.count("\n") == 1
    assert all(word in err for word in words), err
    assert json.loads(out)["status"] == "bad_input"
    assert not Path("results").exists()


def test_a_missing_study_is_named(command):
    code, _, err = command("run", "nothing.toml")
    assert code == 2 and "nothing.toml" in err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_reads_the_same(run, study_text, encoding):
    text = f'title = "Rücklage"\n{study_text}'.replace("\n", "\r\n")
    assert run(text.encode(encoding), "--out", "out").code == 0
    assert "<h1>Rücklage</h1>" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.extended
def test_a_failed_search_exits_with_1_and_gives_no_design(run, study_text):
    text = study_text.replace("collective", "constant-mix") + SEARCH
    code, out, _ = run(f"{text}subject_to.mean_return.min = 0.5\n", "--json")
    summary = json.loads(out)
    assert (code, summary["status"]) == (1, "infeasible")
    assert not summary.keys() & {"parameters", "statistics"}
    assert "No design" in Path(summary["report"]).read_text(encoding="utf-8")


def test_new_lists_and_writes_every_study_but_replaces_no_file(command):
    listing = command("new").out
    for path in STUDIES.glob("*.toml"):
        assert f"{path.stem}  " in listing
        assert command("new", path.stem).code == 0
        check_tables(tomllib.loads(Path(path.name).read_text(encoding="utf-8")))
    Path("simulate.toml").write_text("mine")
    assert command("new", "simulate").code == 2
    assert Path("simulate.toml").read_text() == "mine"


def test_help_imports_nothing_heavy():
    code = """
import sys
from jaxalm.experiments._cli import main
try:
    main(["--help"])
except SystemExit:
    print(sorted({"jax", "numpy", "pandas", "pydantic"} & sys.modules.keys()))
"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert all(name in printed for name in ("demo", "run", "reproduce", "series", "bench"))
    assert printed.endswith("[]\n")
