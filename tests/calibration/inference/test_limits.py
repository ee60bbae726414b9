"""Large posteriors, a home that cannot be written, and a run that is cut off after its fits."""

import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import xarray as xr

from jaxalm import InputError
from jaxalm.calibration import Posterior, compare_fits, fit_returns, load_posterior
from jaxalm.calibration._inference import Sampler, fitting, solve_all


@pytest.mark.extended
def test_16_chains_of_100_000_draws_load_and_are_scored_in_little_memory(equities, tmp_path):
    fit, picks = equities.fit, {"chain": np.arange(16) % 4, "draw": np.arange(100_000) % 999}
    groups = {name: child.to_dataset() for name, child in fit.tree.children.items()}
    for name in ("posterior", "sample_stats"):
        groups[name] = (
            groups[name].isel(picks).assign_coords({k: np.arange(len(x)) for k, x in picks.items()})
        )
    large = Posterior(xr.DataTree.from_dict(groups), fit._record, fit._model)
    loaded = load_posterior(large.save(tmp_path / "large.nc"))
    xr.testing.assert_identical(loaded.tree, large.tree)
    tracemalloc.start()
    ranking = compare_fits({"large": loaded, "small": fit})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # A score for each draw and date would take 4.9 GB.
    assert peak < 500e6
    assert ranking.difference.min() > -0.2


@pytest.mark.extended
def test_a_size_that_could_not_be_held_is_refused_at_the_outset(equities):
    Sampler(chains=16, draws=100_000).check_size(15)
    with pytest.raises(InputError, match=r"chains = 64 .* steps in all are valid"):
        fit_returns(equities.data, model="garch", chains=64, draws=100_000)


@pytest.mark.extended
def test_the_diagnostics_need_no_home_folder(tmp_path):
    # No folder can be made within a file, whatever the user's rights.
    (tmp_path / "file").touch()
    home = dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"), str(tmp_path / "file" / "x")
    )
    code = (
        "import numpy; from jaxalm.calibration import read_draws; "
        "print(read_draws({'x': numpy.random.default_rng(0).random(2000)}).usable)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | home, capture_output=True, text=True
    )
    assert done.stdout.strip() == "True", done.stderr


@pytest.mark.extended
def test_a_finished_fit_is_not_repeated_unless_its_data_change(inflation, monkeypatch):
    problem, finished, calls = inflation.fit._problem, {}, []
    monkeypatch.setattr(fitting, "solve", lambda *work: calls.append(work) or inflation.fit)
    solve_all([(problem, Sampler())], finished)
    (again,) = solve_all([(problem, Sampler())], finished)
    xr.testing.assert_identical(again.tree, inflation.fit.tree)
    assert repr(again) == repr(inflation.fit) and len(calls) == 1
    solve_all([(problem.until(300), Sampler()), (problem, Sampler(seed=1))], finished)
    assert len(calls) == 3
