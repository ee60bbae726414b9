import subprocess
import sys

import equinox as eqx
import jax
import numpy as np
import pytest

from jaxalm import BlackScholes, Collective
from jaxalm._engine import Job, estimate, make_key, read_statistics
from jaxalm._engine.blocks import lay_out
from jaxalm._engine.design import Design
from jaxalm._engine.settings import settle
from jaxalm.optimise._slopes import gradients

DESIGN = Design(BlackScholes(), Collective())


def gpu_job(**options):
    method = settle(*DESIGN, options).method
    names = ["mean_return", "ruin_probability", "q05_return"]
    layout = lay_out(2**18, "antithetic", 2, (1, 240, 1), platform="gpu")
    return Job(method, read_statistics(DESIGN, method, names), layout)


def lowered_for_cuda(function):
    arrays, static = eqx.partition(DESIGN, eqx.is_array)
    whole = jax.jit(lambda arrays: function(eqx.combine(arrays, static)))
    return jax.export.export(whole, platforms=["cuda"])(arrays)


def simulation(design):
    return estimate(design, gpu_job(), make_key(0), np.zeros((), np.uint32), 3.0)


def optimiser_step(design):
    names, job = ("exposure_speed", "equity_share"), gpu_job(ruin_estimator="survival")
    points, firsts = np.full((4, 2), 0.5), np.zeros(4, np.uint32)
    return gradients(design, names, job, make_key(0), 3.0, points, firsts)


@pytest.mark.extended
@pytest.mark.parametrize("function", [simulation, optimiser_step])
def test_lowers_for_cuda_without_host_transfers(function):
    exported = lowered_for_cuda(function)
    assert exported.platforms == ("cuda",)
    for transfer in ("callback", "outfeed", "infeed", "stablehlo.send"):
        assert transfer not in exported.mlir_module()


def test_a_gpu_gets_far_larger_blocks():
    cpu, gpu = (lay_out(2**20, "antithetic", 2, (1, 240, 1), kind).block for kind in ("cpu", "gpu"))
    assert gpu > 50 * cpu


@pytest.mark.extended
def test_importing_and_building_models_leaves_jax_untouched():
    code = """
import os, jax
before = dict(jax.config.values), os.environ.get("XLA_FLAGS")
import jaxalm, jaxalm.calibration, jaxalm.experiments
for package in (jaxalm, jaxalm.calibration, jaxalm.experiments):
    [getattr(package, name) for name in package.__all__]
jaxalm.Collective(), jaxalm.BlackScholes(inflation=jaxalm.Vasicek())
changed = {name for name, value in before[0].items() if jax.config.values[name] != value}
assert not changed and os.environ.get("XLA_FLAGS") == before[1], changed
jaxalm.configure(cores=5)
assert jax.device_count() == 5
"""
    run = subprocess.run(
        [sys.executable, "-W", "error", "-c", code], capture_output=True, text=True
    )
    assert (run.returncode, run.stderr) == (0, "")
