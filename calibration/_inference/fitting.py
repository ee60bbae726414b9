"""From a model and its data to a checked posterior."""

import warnings
from typing import Any

import xarray as xr

from .compiling import calibration_precision
from .diagnostics import ConvergenceWarning, DataWarning
from .model import Model
from .posterior import Posterior
from .problem import Problem, make_problem
from .sampler import Sampler
from .solving import infer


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


def warn_about(posterior: Posterior, stacklevel: int) -> None:
    """Misfits are no warnings: real returns give the normal model some every time."""
    for text in posterior.problems:
        warnings.warn(text, ConvergenceWarning, stacklevel=stacklevel)
    for text in posterior._record.notices:
        warnings.warn(text, DataWarning, stacklevel=stacklevel)
