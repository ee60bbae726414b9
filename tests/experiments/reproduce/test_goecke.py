"""The printed figures of Goecke (2012, 2013), and the rules by which any paper's are judged."""

import dataclasses
import json

import pandas as pd
import pytest

from jaxalm import InputError
from jaxalm.experiments import reproduce
from jaxalm.experiments._cli.app import main
from jaxalm.experiments._reproduce import goecke2012
from jaxalm.experiments._reproduce.cells import Cell, grouped, read_cells
from jaxalm.experiments._reproduce.display import as_text
from jaxalm.experiments._reproduce.reproduction import judge
from jaxalm.experiments._reproduce.verdicts import Check, Figure, Skipped, counted, is_reproduced

CELL = Cell("1", "a=1", "mean", printed=0.05, decimals=3, paths=10_000)
# Table 35's extremes would take 25 simulations each, and every quantile adds to the compilation.
LEFT_OUT = ("_min", "_max", "_q01", "_q25", "_q75", "_q99")


def sample_of(cells):
    """All worked examples, and of each table the middle case among those of its usual horizon.

    Tables then share compiled programs. Only a short savings plan shows whether its first month
    counts as a fall.
    """
    sample = [c for c in cells if c.table == "10" and "plan=savings;years=1;" in c.case]
    assert sample
    for table, members in grouped(cells, lambda cell: cell.table).items():
        if table.startswith("section"):
            sample += [cell for cell in members if cell.paths is None]
            continue
        members = [cell for cell in members if not cell.statistic.endswith(LEFT_OUT)]
        years = "5" if table in ("1", "2") else "20"
        usual = [cell for cell in members if cell.inputs.get("years") == years] or members
        cases = list(grouped(usual, lambda cell: cell.case).values())
        sample += cases[len(cases) // 2]
    return sample


@pytest.mark.extended
def test_a_sample_of_every_table_of_goecke_2012_agrees(monkeypatch):
    monkeypatch.setattr(goecke2012, "_PATHS", 10_000)
    cells = read_cells("goecke2012")
    result = judge("goecke2012", sample_of(cells))
    figures = result.to_pandas()
    assert set(figures["table"][figures["verdict"] == "agree"]) >= {str(n) for n in range(1, 36)}
    assert result.counts["agree"] > 150
    assert result.passed, as_text(result, everything=False)


@pytest.fixture(scope="module")
def backtested(shared):
    markets = shared / "data" / "markets"
    files = {"data": "germany_monthly.csv", "dividends": "dax_dividend_estimate.csv"}
    return reproduce("goecke2013", **{key: markets / name for key, name in files.items()})


@pytest.mark.extended
def test_estimated_dividends_narrow_the_gap_but_change_no_verdict(backtested):
    figures = backtested.to_pandas()
    assert (backtested.counts["agree"], backtested.counts["not_comparable"]) == (74, 628)
    assert figures["approximate"].notna().equals(figures["verdict"] == "not comparable")
    text = as_text(backtested, everything=False)
    assert "On the 224 returns" in text
    assert "is 0.75 percentage points, and 0.05 with the estimated dividends" in text


def test_dividends_need_their_paper_and_fractions(shared, tmp_path):
    file, data = tmp_path / "dividends.csv", shared / "data" / "markets" / "germany_monthly.csv"
    file.write_text("year,log_correction\n1970,2.1\n1971,2.2\n1972,2.0\n")
    with pytest.raises(InputError, match="give both"):
        reproduce("goecke2013", dividends=file)
    with pytest.raises(InputError, match="as a fraction"):
        reproduce("goecke2013", data=data, dividends=file)


def test_goecke_2013_agrees_wherever_the_data_are_the_papers(backtested):
    figures = backtested.to_pandas()
    bonds_only = figures["case"].str.contains("strategy=rexp|max_equity_share=0;")
    rows = figures[bonds_only & figures["table"].isin(["1", "2", "3", "8"])]
    assert len(rows) == 28 + 3 + 9 + 11
    assert (rows["ours"] - rows["printed"]).abs().max() < 0.0002
    assert (backtested.counts["disagree"], backtested.counts["misprints"]) == (0, 5)


def test_figures_that_rest_on_the_early_dax_stand_side_by_side(backtested):
    figures = backtested.to_pandas().query("table == '4'")
    assert set(figures["verdict"]) == {"not comparable"}
    assert figures["ours"].notna().all()
    text = as_text(backtested, everything=False)
    assert "0.0255" in text.partition("not comparable:")[2]
    assert text.count("lacks dividends") == 1


@pytest.mark.parametrize("paper", ["goecke2012", "goecke2013"])
def test_the_shipped_figures_are_the_printed_ones(paper, shared):
    printed = pd.read_csv(shared / "published" / f"{paper}.csv", dtype={"table": str})
    expected = zip(printed.table, printed.statistic, printed.printed, printed.status, strict=True)
    for cell, (*figure, status) in zip(read_cells(paper), expected, strict=True):
        assert [cell.table, cell.statistic, cell.printed] == figure
        assert (cell.status == "misprint") == (status == "misprint")


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", *map(str, arguments)])
    return stop.value.code, capsys.readouterr()


def test_the_command_counts_what_lacks_data_as_skipped_and_writes_its_files(capsys, tmp_path):
    code, output = command(capsys, "goecke2013", "--json", "--all", "--out", tmp_path)
    summary = json.loads(output.out)
    counts = [summary[name] for name in ("checked", "agree", "disagree", "misprints", "skipped")]
    assert (code, counts) == (0, [21, 21, 0, 5, 684])
    assert len(summary["figures"]) == len(pd.read_csv(tmp_path / "goecke2013.csv")) == 710
    assert "21 of 21 figures agree" in (tmp_path / "goecke2013.html").read_text(encoding="utf-8")
    code, output = command(capsys, "goecke2013", "--out", tmp_path)
    assert code == 2
    assert "already holds goecke2013.csv" in output.err


def test_a_wrong_model_fails_the_command(capsys, monkeypatch):
    exact = goecke2012.exact_figure
    monkeypatch.setattr(goecke2012, "exact_figure", lambda c: Figure(1.001 * exact(c).value))
    code, output = command(capsys, "goecke2012", "--table", 3)
    assert code == 1
    assert "Figures that disagree" in output.out
    assert "NOT reproduced" in output.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"paper": "goecke2021"}, "Did you mean"),
        ({"tables": [99]}, "table = '99' is not known"),
        ({"tables": []}, "name at least one"),
        ({"data": "missing.csv"}, "give a file that exists"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        reproduce(**{"paper": "goecke2013"} | options)


@pytest.mark.parametrize(
    ("figure", "status", "verdict"),
    [
        (Figure(0.0505), "", "agree"),
        (Figure(0.0506), "", "disagree"),
        (Figure(0.0524, se=0.0003, paper_se=0.0004), "", "agree"),
        (Figure(0.0526, se=0.0003, paper_se=0.0004), "", "disagree"),
        (Figure(float("nan")), "", "disagree"),
        (Figure(0.07, se=float("inf")), "", "disagree"),
        (Figure(0.07), "misprint", "misprint"),
        (Figure(0.05, comparable=False), "", "not comparable"),
        (Skipped("No data."), "", "skipped"),
    ],
)
def test_verdicts(figure, status, verdict):
    assert Check(dataclasses.replace(CELL, status=status), figure).verdict == verdict


def test_chance_excuses_a_few_simulated_figures_but_no_exact_one():
    agreeing = [Check(CELL, Figure(0.05, se=0.001))] * 2000
    miss = Check(CELL, Figure(0.06, se=0.001))
    assert is_reproduced([*agreeing, miss, miss])
    assert not is_reproduced([*agreeing, miss, miss, miss])
    assert not is_reproduced([*agreeing, Check(CELL, Figure(0.06))])


def test_an_event_that_we_never_counted_is_not_taken_as_impossible():
    rare = dataclasses.replace(CELL, printed=0.0001, decimals=4)
    assert Check(rare, counted(rare, 0, 10_000)).verdict == "agree"
    assert Check(CELL, counted(CELL, 0, 10_000)).verdict == "disagree"
