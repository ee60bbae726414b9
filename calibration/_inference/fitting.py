"""From a model and its data to a checked posterior."""

import hashlib
import warnings
from collections.abc import MutableMapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
import xarray as xr

from jaxalm._core import claim_cores

from .compiling import calibration_precision
from .diagnostics import ConvergenceWarning, DataWarning
from .model import Model, as_arrays
from .posterior import Posterior
from .problem import Problem, make_problem
from .sampler import Sampler
from .solving import infer
from .storage import as_bytes, from_bytes

_MOST_AT_ONCE = 3


def fit(model: Model, data: xr.Dataset, priors: Any, fixed: Any, options: Any) -> Posterior:
    """Fit, and warn the caller of the public function about all that is doubtful."""
    sampler = Sampler.from_options(options, model)
    with calibration_precision():
        posterior = solve(make_problem(model, data, priors, fixed), sampler)
    warn_about(posterior, stacklevel=4)
    return posterior


def solve(problem: Problem, sampler: Sampler) -> Posterior:
    """The posterior of a checked problem, without warnings."""
    with calibration_precision():
        return Posterior(*infer(problem, sampler, None), problem.model, problem)


def solve_all(
    work: Sequence[tuple[Problem, Sampler]], finished: MutableMapping[str, np.ndarray]
) -> list[Posterior]:
    """Several at once, so that one compiles while another is traced.

    Each is put into `finished` as it ends, and one that is there already is not fitted again.
    """
    claim_cores()
    names, found = [_digest(*each) for each in work], {}
    for name, (problem, _) in zip(names, work, strict=True):
        if name in finished:
            found[name] = Posterior(*from_bytes(finished[name].tobytes()), problem.model, problem)
    pool = ThreadPoolExecutor(min(jax.local_device_count(), _MOST_AT_ONCE))
    try:
        wanted = {name: each for name, each in zip(names, work, strict=True) if name not in found}
        # A single fit stays in this thread, where Ctrl-C reaches it.
        spread: Any = pool.map if len(wanted) > 1 else map
        solved = spread(lambda each: solve(*each), wanted.values())
        for name, posterior in zip(wanted, solved, strict=True):
            found[name] = posterior
            finished[name] = np.frombuffer(as_bytes(posterior.tree, posterior._record), np.uint8)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return [found[name] for name in names]


def _digest(problem: Problem, sampler: Sampler) -> str:
    priors = {name: prior.description for name, prior in problem.priors.items()}
    described = problem.model, priors, problem.fixed, sampler, problem.data.attrs
    digest = hashlib.sha256(repr(described).encode())
    for values in (problem.data["date"].values, *as_arrays(problem.data).values()):
        digest.update(values.tobytes())
    return f"fit-{digest.hexdigest()[:32]}"


def warn_about(posterior: Posterior, stacklevel: int) -> None:
    """Misfits are no warnings: real returns give the normal model some every time."""
    for text in posterior.problems:
        warnings.warn(text, ConvergenceWarning, stacklevel=stacklevel)
    for text in posterior._record.notices:
        warnings.warn(text, DataWarning, stacklevel=stacklevel)
