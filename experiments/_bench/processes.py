"""What needs a process of its own: start-up times and peak memory."""

import functools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import jax

import jaxalm

from .saving import PARAMETERS, REFERENCE
from .timing import Comparison, scaled, stopwatch, timed

_COMMAND = "from jaxalm.experiments._cli import main; main()"
_SMALL_STUDY = """
market.model = "black-scholes"
strategy.model = "collective"
simulation.paths = 20_000
"""
_HEAVY = {
    "500,000 paths": (500_000, "statistics"),
    "10 million paths": (10_000_000, "statistics"),
    "100 million paths": (100_000_000, "statistics"),
    "gradient, 40 cohorts": (100_000, "gradient"),
}


def startup(share: float) -> Comparison:
    found = Comparison(
        "Start-up",
        "Whole commands. The study is the collective rule on 20,000 paths, with its report; its "
        "first run starts from an empty compilation cache.",
    )
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "study.toml").write_text(_SMALL_STUDY)
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": f"{scratch}/compiled"}

        def command(*arguments: str) -> None:
            call = [sys.executable, "-c", _COMMAND, *arguments]
            subprocess.run(call, env=environment, cwd=scratch, capture_output=True, check=True)

        found.rows["jaxalm --help"] = {"seconds": timed(lambda: command("--help")).seconds}
        seconds, first, _ = timed(lambda: command("run", "study.toml"))
    found.rows |= {"study, first run": {"seconds": first}, "study, repeated": {"seconds": seconds}}
    return found


def memory(share: float) -> Comparison:
    found = Comparison(
        "Peak memory",
        "Of a fresh process, compilation included. The paths are the collective rule's, with its "
        "usual statistics and three quantiles. The gradient is that of welfare over 960 steps.",
    )
    for name, (paths, job) in _HEAVY.items():
        count = scaled(paths, share)
        call = [sys.executable, "-m", __name__, job, str(count)]
        printed = subprocess.run(call, capture_output=True, check=True).stdout
        found.rows[name] = {"paths": count, **json.loads(printed)}
    return found


def _statistics(paths: int) -> object:
    strategy = jaxalm.Collective()
    names = [*strategy.default_statistics, "q05_return", "median_return", "q95_return"]
    return jaxalm.simulate(jaxalm.BlackScholes(), strategy, statistics=names, paths=paths)


def _gradient(paths: int) -> object:
    def welfare(point: jax.Array) -> jax.Array:
        rule = jaxalm.Collective().replace(**dict(zip(PARAMETERS, point, strict=True)))
        strategy = jaxalm.Generations(rule=rule, cohorts=40)
        result = jaxalm.simulate(
            jaxalm.BlackScholes(), strategy, statistics=["welfare"], years=80, paths=paths
        )
        return result["welfare"].value

    return jax.grad(welfare)(REFERENCE)


def _peak_megabytes() -> float | None:
    # On Linux getrusage starts from the parent's peak.
    if (status := Path("/proc/self/status")).exists():
        return float(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return None


if __name__ == "__main__":
    jaxalm.configure()
    work = {"statistics": _statistics, "gradient": _gradient}[sys.argv[1]]
    elapsed, _ = stopwatch(functools.partial(work, int(sys.argv[2])))
    print(json.dumps({"seconds": elapsed, "megabytes": _peak_megabytes()}))
