"""The yardsticks compute what jaxalm computes. Nothing here depends on how long they take."""

import json
import math

import numpy as np
import pytest

import jaxalm
from jaxalm.experiments._bench import collective_numba as _collective_numba
from jaxalm.experiments._bench import collective_numpy as _collective_numpy
from jaxalm.experiments._bench import scenarios as _scenarios
from jaxalm.experiments._bench import timing as _timing
from jaxalm.experiments._cli.app import main

RULE, PATHS = _collective_numpy.Rule(0.3, 0.5, 0.6, 0.15), 20_480


@pytest.mark.parametrize(
    "yardstick",
    [
        lambda: _collective_numpy.simulate(RULE, PATHS),
        lambda: _collective_numpy.simulate(RULE, PATHS, dtype=np.float32, antithetic=True),
        lambda: _collective_numba.simulate(RULE, PATHS),
    ],
    ids=["numpy", "numpy-float32-pairs", "numba"],
)
def test_collective_yardsticks_agree(yardstick):
    strategy = jaxalm.Collective(exposure_speed=0.3, declaration_speed=0.5, equity_share=0.6)
    ours, theirs = jaxalm.simulate(jaxalm.BlackScholes(), strategy, paths=PATHS), yardstick()
    assert set(theirs) == set(ours)
    for name, (value, se) in theirs.items():
        assert abs(value - ours[name].value) < 4 * math.hypot(se, ours[name].se), name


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
