import os
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest
from filelock import FileLock

from jaxalm.experiments import load_result
from jaxalm.experiments._cli.app import main

STUDY = """\
[market]
model = "black-scholes"
volatility = 0.2

[strategy]
model = "collective"
equity_share = 0.5

[simulation]
years = 2
paths = 2000
"""


class Exit(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(scope="session")
def study_text():
    """A small valid study, to edit."""
    return STUDY


@pytest.fixture(scope="session")
def process():
    """The start of a command line that runs `jaxalm` in a process of its own."""
    return [sys.executable, "-c", "from jaxalm.experiments._cli import main; main()"]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run `jaxalm` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return Exit(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def run(command, tmp_path):
    """`jaxalm run` on a study given as text or bytes."""

    def run_text(text, *flags):
        (tmp_path / "study.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return command("run", "study.toml", *flags)

    return run_text


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory, unforeseen_files):
    """The demo at full size, run once for all workers."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "demo"
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            with pytest.raises(SystemExit) as stop, warnings.catch_warnings(action="error"):
                main(["demo", "--out", str(folder)])
            assert stop.value.code == 0
            assert unforeseen_files(load_result(folder)) == []
    return folder


@pytest.fixture(scope="session")
def unforeseen_files():
    """Those of a result that no job's `writes` declares, whose clashes would be found late."""
    from jaxalm.experiments._study import parse_study
    from jaxalm.experiments._study.inputs import may_write

    def find(result):
        jobs = parse_study(result.study, Path()).jobs
        return [name for name in result._writers() if not may_write(jobs, name)]

    return find
