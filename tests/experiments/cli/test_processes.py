"""Runs that are shared between processes, or killed."""

import contextlib
import json
import signal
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

        def start_one(*flags, study="study.toml", first=""):
            python = [*process[:-1], f"{first}\n{process[-1]}"]
            call = [*python, "run", study, "--out", "out", "--json", *map(str, flags)]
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


def pair(start, cores=1, **second):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{free.getsockname()[1]}"
    flags = ("--cores", cores, "--coordinator", address, "--processes", 2, "--process-id")
    return [start(*flags, 0), start(*flags, 1, **second)]


def wait_for_progress(child, folder):
    give_up = time.monotonic() + 300
    while not list(folder.glob("out/.progress/*/*.npy")):
        assert child.poll() is None, child.stderr.read()
        assert time.monotonic() < give_up, "the run hangs"
        time.sleep(0.02)


@pytest.mark.extended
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


@pytest.mark.extended
def test_a_lost_worker_ends_the_run_and_a_new_start_resumes_it(start, study, tmp_path):
    path = study(LONG_SWEEP, paths=1_000_000)
    leader, worker = pair(start)
    wait_for_progress(leader, tmp_path)
    worker.kill()
    out, log = leader.communicate(timeout=600)
    assert json.loads(out)["status"] == "failed"
    assert leader.returncode == 1 and "lost contact with another process" in log
    assert "Traceback" not in log and not (tmp_path / "out/result.json").exists()
    resumed = run_study(path, out="out")
    xr.testing.assert_identical(resumed.datasets["sweep"], run_study(path).datasets["sweep"])


@pytest.mark.extended
def test_a_lost_leader_leaves_the_worker_a_last_word(start, study, tmp_path):
    study(LONG_SWEEP, paths=1_000_000)
    leader, worker = pair(start)
    wait_for_progress(leader, tmp_path)
    leader.kill()
    out, log = worker.communicate(timeout=600)
    assert worker.returncode and "lost contact with another process" in log
    assert json.loads(out)["status"] == "failed"


OTHER_VERSION = """
import importlib.metadata as installed
version = installed.version
installed.version = lambda name: "0.0.1" if name == "optax" else version(name)
"""
PRICES = 'model = "bootstrap"\nfile = "{}"\nequity = "price"\nmoney_rate = 0.02'


@pytest.mark.extended
@pytest.mark.parametrize(
    ("old", "new", "first", "words"),
    [
        ("2000", "2000\nseed = 1", "", "differ in their study (simulation)"),
        ("a.csv", "b.csv", "", "differ in their data"),
        ("", "", OTHER_VERSION, "versions (optax)"),
        ("paths", "path", "", "path is not a known key"),
    ],
    ids=["study", "data", "versions", "refusal"],
)
def test_processes_that_differ_store_no_blend(start, study, tmp_path, old, new, first, words):
    path = study("")
    text = path.read_text().replace('model = "black-scholes"\nvolatility = 0.2', PRICES)
    path.write_text(text.format("a.csv"))
    (tmp_path / "other.toml").write_text(path.read_text().replace(old, new))
    for name, level in (("a.csv", 100), ("b.csv", 101)):
        rows = (f"{2000 + n // 12}-{n % 12 + 1:02},{level + n + n % 3}" for n in range(60))
        (tmp_path / name).write_text("\n".join(["date,price", *rows]))
    for child in pair(start, study="other.toml", first=first):
        out, log = child.communicate(timeout=600)
        assert child.returncode == 2 and words in json.loads(out)["message"], log
    assert not (tmp_path / "out").exists()


LATE = """
import time, jaxalm
simulate = jaxalm.simulate
jaxalm.simulate = lambda *x, **keys: time.sleep(50) or simulate(*x, **keys)
"""
SLOW_CORE = """
import time, jax, numpy as np, jaxalm
from jax.sharding import Mesh, PartitionSpec
jaxalm.configure(cores=2)

def on_core(delay):
    waited = jax.pure_callback(lambda x: time.sleep(int(x[0])) or x, jax.typeof(delay), delay)
    return jax.lax.psum(waited, "cores")

mesh, split = Mesh(np.array(jax.devices()), ("cores",)), PartitionSpec("cores")
run = jax.shard_map(on_core, mesh=mesh, in_specs=split, out_specs=split, check_vma=False)
print(jax.jit(run)(np.array([0, 45])))
"""


@pytest.mark.extended
def test_a_late_process_and_a_slow_core_are_waited_for(start, study, process):
    study("")
    children = pair(start, cores=2, first=LATE)
    slow = subprocess.run([*process[:-1], SLOW_CORE], capture_output=True, text=True, timeout=600)
    assert (slow.stdout, slow.stderr) == ("[45 45]\n", "")
    logs = [child.communicate(timeout=600)[1] for child in children]
    assert [child.returncode for child in children] == [0, 0], logs
    assert load_result("out").status == "ok"


@pytest.mark.extended
def test_ctrl_c_prints_json_and_keeps_the_progress(start, study, tmp_path):
    study(LONG_SWEEP, paths=1_000_000)
    # A shell starts its background jobs with this signal ignored.
    child = start(first="import signal; signal.signal(signal.SIGINT, signal.default_int_handler)")
    wait_for_progress(child, tmp_path)
    child.send_signal(signal.SIGINT)
    out, log = child.communicate(timeout=600)
    assert (child.returncode, json.loads(out)["status"]) == (130, "interrupted"), log
    assert list(tmp_path.glob("out/.progress/*/*.npy"))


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
        (["--coordinator", "127.0.0.1:{port}", "--processes", "2", "--process-id", "2"], "0 to 1"),
        (["--slurm"], "srun"),
    ],
)
def test_bad_flags_are_refused(run, study_text, monkeypatch, flags, message):
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        code, _, err = run(study_text, *(x.format(port=own.getsockname()[1]) for x in flags))
    assert code == 2 and message in err
