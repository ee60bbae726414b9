"""Faults that must cost neither an input nor finished work."""

import dataclasses
import errno
import json
import os
import shutil
import tempfile
import tomllib
from pathlib import Path

import pytest
import xarray as xr

import jaxalm
from jaxalm import InputError
from jaxalm.experiments import load_result, run_study
from jaxalm.experiments._study.checkpoint import Checkpoint
from jaxalm.experiments._study.folders import claimed

pytestmark = pytest.mark.usefixtures("quick_compilation", "blank_charts")

PRICES = "\n".join(
    ["date,price", *(f"{2000 + n // 12}-{n % 12 + 1:02},{100 + n + n % 3}" for n in range(60))]
)
SWEEP = "[sweep]\nequity_share = [0.2, 0.4]\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def reading(study_text, file):
    market = f'model = "bootstrap"\nfile = "{file}"\nequity = "price"\nmoney_rate = 0.02'
    return study_text.replace('model = "black-scholes"\nvolatility = 0.2', market)


@pytest.fixture
def before_simulating(monkeypatch):
    """Have something happen once the work has started."""

    def arrange(event):
        simulate = jaxalm.simulate

        def late(*arguments, **keywords):
            monkeypatch.setattr(jaxalm, "simulate", simulate)
            event()
            return simulate(*arguments, **keywords)

        monkeypatch.setattr(jaxalm, "simulate", late)

    return arrange


@pytest.mark.parametrize("name", ["sweep.csv", "Comparison.CSV", "result.xlsx"])
@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
def test_an_input_named_like_an_output_is_found_before_the_work(run, study_text, name, flags):
    Path("out").mkdir()
    Path("out", name).write_text(PRICES)
    code, _, err = run(reading(study_text, f"out/{name}") + SWEEP, "--out", "out", *flags)
    assert code == 2 and name in err and "..." not in err
    assert contents("out") == {name: PRICES.encode()}


def test_an_input_is_known_through_a_link(run, study_text):
    Path("out").mkdir()
    Path("out/sweep.csv").write_text(PRICES)
    Path("prices.csv").symlink_to("out/sweep.csv")
    Path("alias").symlink_to("out")
    code, _, err = run(reading(study_text, "prices.csv") + SWEEP, "--out", "alias", "--overwrite")
    assert code == 2 and "the study reads alias/sweep.csv" in err


def test_a_file_of_the_earlier_result_that_is_read_stays(run, study_text):
    earlier = run_study(tomllib.loads(study_text))
    files = {"posterior.nc": lambda path: path.write_text("draws")}
    dataclasses.replace(earlier, _files=files).save("out")
    before = contents("out")
    market = 'model = "posterior"\nfile = "out/posterior.nc"'
    text = study_text.replace('model = "black-scholes"\nvolatility = 0.2', market)
    code, _, err = run(text, "--out", "out", "--overwrite")
    assert code == 2 and "belongs to the result" in err and contents("out") == before


def test_a_result_may_be_rerun_in_its_place_unless_its_study_was_edited(run, command, study_text):
    run(study_text, "--out", "out")
    for source in ("out", "out/resolved-study.toml"):
        assert command("run", source, "--out", "out", "--overwrite").code == 0
    edited = Path("out/resolved-study.toml")
    edited.write_text(f"# Mine.\n{edited.read_text()}")
    assert command("run", edited, "--out", "out", "--overwrite").code == 2
    assert edited.read_text().startswith("# Mine.")


@pytest.mark.extended
def test_saving_later_spares_the_inputs_too(run, study_text):
    Path("results.csv").write_text(PRICES)
    result = run_study(tomllib.loads(reading(study_text, "results.csv")))
    with pytest.raises(InputError, match=r"reads results\.csv"):
        result.save(".", overwrite=True)
    Path("results.csv").rename("prices.csv")
    assert run(reading(study_text, "prices.csv"), "--out", ".").code == 0
    assert Path("prices.csv").read_text() == PRICES


@pytest.mark.parametrize("locked", ["results.csv", "result.xlsx", "result.json"])
def test_a_locked_file_costs_neither_result(run, study_text, monkeypatch, locked):
    run(study_text, "--out", "out")
    before, move = contents("out"), Path.replace

    def replace(path, target):
        if Path(target) == Path("out", locked):
            raise PermissionError(errno.EACCES, "The file is in use")
        return move(path, target)

    monkeypatch.setattr(Path, "replace", replace)
    code, out, err = run(study_text + "seed = 1\n", "--out", "out", "--overwrite", "--json")
    assert code == 1 and f"out/{locked}: The file is in use" in err and contents("out") == before
    assert load_result(Path(json.loads(out)["report"]).parent).study["simulation"]["seed"] == 1


def test_a_full_disk_sends_the_result_to_another(run, study_text, monkeypatch, tmp_path):
    write, spare = Path.write_bytes, tmp_path / "other disk"

    def write_bytes(path, content):
        if path.resolve().is_relative_to(tmp_path / "full"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", write_bytes)
    monkeypatch.setattr(tempfile, "tempdir", str(spare))
    code, _, err = run(study_text, "--out", "full/out")
    assert code == 1 and f"The result is in {spare / 'out-kept'}" in err
    assert load_result(spare / "out-kept").status == "ok" and not Path("full").exists()


def test_with_no_room_anywhere_the_answer_is_still_given(run, study_text, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    code, out, err = run(study_text)
    assert code == 1 and "Over 2 years" in out and "No result was stored" in err
    with pytest.raises(OSError) as failure:
        run_study("study.toml", out="out")
    assert failure.value.errno == errno.ENOSPC and failure.value.result.status == "ok"
    monkeypatch.setattr(Path, "write_bytes", fail)
    progress = Checkpoint(Path("out"), {})
    progress["part"] = [1.0]
    assert progress["part"] == [1.0]
    assert "part" not in Checkpoint(Path("out"), {})


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: b"",
        lambda whole: bytes(4),
        lambda whole: whole[:-8],
        lambda whole: whole[:4096].ljust(len(whole), b"\0"),
    ],
    ids=["empty", "zeros", "cut off", "blank after the first block"],
)
def test_progress_that_a_power_cut_damaged_is_computed_again(tmp_path, damage):
    values = [float(number) for number in range(2000)]
    Checkpoint(tmp_path, {})["part"] = values
    assert list(Checkpoint(tmp_path, {})["part"]) == values
    (file,) = tmp_path.glob(".progress/*/*")
    file.write_bytes(damage(file.read_bytes()))
    assert "part" not in Checkpoint(tmp_path, {})


def test_a_result_s_netcdf_never_meets_the_disk_through_hdf5(study_text, tmp_path, monkeypatch):
    targets, write = [], xr.Dataset.to_netcdf

    def to_netcdf(data, target, **options):
        targets.append(target)
        return write(data, target, **options)

    monkeypatch.setattr(xr.Dataset, "to_netcdf", to_netcdf)
    result = run_study(tomllib.loads(study_text))
    dataclasses.replace(result, datasets={"x": xr.Dataset({"x": 1.0})}).save(tmp_path)
    assert targets and not any(isinstance(target, str | os.PathLike) for target in targets)


def test_two_runs_at_once_take_different_folders(run, study_text):
    with claimed(Path("results/study"), overwrite=False):
        report = json.loads(run(study_text, "--json").out)["report"]
        code, _, err = run(study_text, "--out", "results/study", "--overwrite")
    assert Path(report).parent.name == "study-2"
    assert code == 2 and "in use by another run" in err


def test_a_folder_taken_meanwhile_costs_neither_result(run, study_text, before_simulating):
    run(study_text, "--out", "theirs")
    before_simulating(lambda: shutil.copytree("theirs", "out", dirs_exist_ok=True))
    code, _, err = run(study_text + "seed = 1\n", "--out", "out")
    assert code == 2 and "out-kept" in err and contents("out") == contents("theirs")
    assert load_result("out-kept").study["simulation"]["seed"] == 1


def test_ctrl_c_and_a_wrong_flag_print_json(run, study_text, before_simulating):
    def interrupt():
        raise KeyboardInterrupt

    before_simulating(interrupt)
    code, out, _ = run(study_text, "--json")
    assert (code, json.loads(out)["status"]) == (130, "interrupted")
    code, out, _ = run(study_text, "--json", "--overwite")
    assert code == 2 and "--overwite" in json.loads(out)["message"]
