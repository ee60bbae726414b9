"""Runs that are shared between processes, or killed."""

import contextlib
import json
import socket
import subprocess
import time

import pytest
import xarray as xr

from jaxalm.experiments import load_result, run_study

SEARCH = """
[optimise]
maximise = "certainty_equivalent_return"
vary.equity_share = [0, 1]
starts = 2
"""
SWEEP = """
[sweep]
equity_share = [0.2, 0.4, 0.6]
"""
LONG_SWEEP = f"""
[sweep]
equity_share = {[share / 16 for share in range(16)]}
"""


@pytest.fixture
def start(process, tmp_path, monkeypatch):
    """Start `jaxalm run` on a study. Whatever still runs at the end of the test is killed."""
    monkeypatch.chdir(tmp_path)
    with contextlib.ExitStack() as stack:

        def start_one(*flags):
            call = [*process, "run", "study.toml", "--out", "out", "--json", *map(str, flags)]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            child = stack.enter_context(subprocess.Popen(call, **pipes))
            stack.callback(child.kill)
            return child

        yield start_one


@pytest.fixture
def study(tmp_path, study_text):
    def write(addition, paths=2000):
        text = study_text.replace("collective", "constant-mix").replace("2000", str(paths))
        (tmp_path / "study.toml").write_text(text + addition)
        return tmp_path / "study.toml"

    return write


def pair(start):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{free.getsockname()[1]}"
    flags = ("--cores", 1, "--coordinator", address, "--processes", 2, "--process-id")
    return [start(*flags, number) for number in range(2)]


def wait_for_progress(child, folder):
    give_up = time.monotonic() + 300
    while not list(folder.glob("out/.progress/*/*.npy")):
        assert child.poll() is None, child.stderr.read()
        assert time.monotonic() < give_up, "the run hangs"
        time.sleep(0.02)


def test_two_processes_give_the_result_of_one(start, study):
    path = study(SEARCH + SWEEP)
    children = pair(start)
    alone = run_study(path)
    (first, log), (second, _) = (child.communicate(timeout=600) for child in children)
    assert [child.returncode for child in children] == [0, 0], log
    assert second == ""
    shared = json.loads(first)
    assert shared["parameters"] == pytest.approx(alone.summary["parameters"], rel=1e-4)
    for name, figures in alone.summary["statistics"].items():
        assert shared["statistics"][name] == pytest.approx(figures, rel=1e-4)
    xr.testing.assert_allclose(load_result("out").datasets["sweep"], alone.datasets["sweep"])


def test_a_lost_worker_ends_the_run_and_a_new_start_resumes_it(start, study, tmp_path):
    path = study(LONG_SWEEP, paths=1_000_000)
    leader, worker = pair(start)
    wait_for_progress(leader, tmp_path)
    worker.kill()
    _, log = leader.communicate(timeout=600)
    assert leader.returncode == 1 and "lost contact with another process" in log
    assert "Traceback" not in log and not (tmp_path / "out/result.json").exists()
    resumed = run_study(path, out="out")
    xr.testing.assert_identical(resumed.datasets["sweep"], run_study(path).datasets["sweep"])


@pytest.mark.extended
def test_a_killed_search_resumes_from_its_saved_steps(start, study, tmp_path, monkeypatch):
    from jaxalm.optimise._search import sampler as _sampler

    study(SEARCH)
    child = start()
    wait_for_progress(child, tmp_path)
    child.kill()
    child.wait()
    saved, calls, compute = list(tmp_path.glob("out/.progress/*/*.npy")), [], _sampler.gradients
    monkeypatch.setattr(_sampler, "gradients", lambda *x: calls.append(1) or compute(*x))
    resumed = run_study("study.toml", out="out")
    calls_to_resume = len(calls)
    assert resumed.summary == run_study("study.toml").summary
    assert calls_to_resume == len(calls) - calls_to_resume - len(saved)
    assert not (tmp_path / "out/.progress").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--processes", "2"], "together"),
        (["--coordinator", "here", "--processes", "2", "--process-id", "0"], "HOST:PORT"),
        (["--coordinator", "127.0.0.1:1", "--processes", "2", "--process-id", "2"], "0 to 1"),
        (["--slurm"], "srun"),
    ],
)
def test_bad_flags_are_refused(run, study_text, monkeypatch, flags, message):
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    code, _, err = run(study_text, *flags)
    assert code == 2 and message in err
