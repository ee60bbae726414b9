"""The yardsticks compute what jaxalm computes. Nothing here depends on how long they take."""

import json
import math
import shutil

import numpy as np
import pytest

import jaxalm
from jaxalm.experiments._bench import scenarios as _scenarios
from jaxalm.experiments._bench import timing as _timing
from jaxalm.experiments._bench import yardsticks
from jaxalm.experiments._cli.app import main

RULE, PATHS = yardsticks.Rule(0.3, 0.5, 0.6, 0.15), 20_480


@pytest.mark.parametrize(
    "yardstick",
    [
        lambda: yardsticks.in_place(RULE, PATHS),
        lambda: yardsticks.in_place(RULE, PATHS, dtype=np.float32, antithetic=True),
        pytest.param(
            lambda: yardsticks.in_c(RULE, PATHS, cores=2),
            marks=pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler"),
        ),
    ],
    ids=["numpy", "numpy-float32-pairs", "c"],
)
def test_collective_yardsticks_agree(yardstick):
    strategy = jaxalm.Collective(exposure_speed=0.3, declaration_speed=0.5, equity_share=0.6)
    ours, theirs = jaxalm.simulate(jaxalm.BlackScholes(), strategy, paths=PATHS), yardstick()
    assert set(theirs) == set(ours)
    for name, (value, se) in theirs.items():
        assert abs(value - ours[name].value) < 4 * math.hypot(se, ours[name].se), name


MARKETS = ["normal", "regimes", "GARCH", "single months", "five-year blocks"]


@pytest.mark.parametrize("name", ["savings_plan", "dynamic_hybrid", "whole_pension", *MARKETS])
@pytest.mark.extended
def test_numpy_and_numba_compute_the_same_job(name):
    job = yardsticks.single_premiums()[name] if name in MARKETS else getattr(yardsticks, name)()
    ours = job.simulate(PATHS)
    for theirs in (yardsticks.in_numpy(job, PATHS), yardsticks.in_numba(job, PATHS, cores=2)):
        assert list(theirs) == list(ours)
        for statistic, (value, se) in ours.items():
            assert abs(theirs[statistic] - value) < 4 * math.sqrt(2) * se, statistic


@pytest.mark.parametrize("peer", [lambda: _scenarios._quantlib, _scenarios._lifelib])
@pytest.mark.extended
def test_scenario_peers_simulate_our_model(peer):
    def figures(x, y, discount):
        each = np.array([discount[:, -1], x[:, -1] ** 2, y[:, -1] ** 2, x[:, -1] * y[:, -1]])
        # Twins are at worst one path counted twice.
        return each.mean(axis=1), each.std(axis=1) * math.sqrt(2 / len(x))

    (ours, error), (theirs, other) = (
        figures(*_scenarios._ours(2000, float64=True)),
        figures(*peer()(1000)),
    )
    assert np.all(np.abs(ours - theirs) < 4 * np.hypot(error, other))


@pytest.mark.extended
def test_the_command_prints_one_object(capsys, monkeypatch):
    monkeypatch.setattr(_timing, "_REPEATS", 1)
    with pytest.raises(SystemExit) as stop:
        main(["bench", "ruin", "--quick", "--json"])
    found = json.loads(capsys.readouterr().out)
    assert stop.value.code == 0 and "NumPy counting / jaxalm survival" in found["ruin"]["ratios"]
    for row in found["ruin"]["rows"].values():
        assert abs(row["ruin_probability"] - 0.0022) < 4 * 0.0022 * row["relative_error"] + 5e-5
