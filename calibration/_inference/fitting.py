"""From a model and its data to a checked posterior."""

import dataclasses
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jax
import numpy as np
import xarray as xr

from jaxalm._core import claim_cores

from .arviz_bridge import inference_tree, mixing
from .diagnostics import ConvergenceWarning, DataWarning, judge, prior_conflicts
from .model import Draws, Model
from .modes import maximum_likelihood
from .posterior import Posterior, Record
from .problem import Problem, make_problem
from .sampler import Sampler, sample

_PRIOR_DRAWS = 4000


@contextmanager
def calibration_precision() -> Iterator[None]:
    """All cores and float64, for this calculation alone."""
    claim_cores()
    with jax.enable_x64():
        yield


def fit(model: Model, data: xr.Dataset, priors: Any, fixed: Any, options: Any) -> Posterior:
    """Fit, and warn the caller of the public function about all that is doubtful."""
    sampler = Sampler.from_options(options)
    with calibration_precision():
        posterior = solve(make_problem(model, data, priors, fixed), sampler)
    for text in posterior.problems:
        warnings.warn(text, ConvergenceWarning, stacklevel=3)
    for text in posterior.notices:
        warnings.warn(text, DataWarning, stacklevel=3)
    return posterior


def solve(problem: Problem, sampler: Sampler, room: int | None = None) -> Posterior:
    """Maximum likelihood, NUTS and diagnostics."""
    model, data = problem.model, problem.data
    # Fits that are later combined must not share their random numbers.
    rng = np.random.default_rng([sampler.seed, zlib.crc32(model.name.encode())])
    trace = sample([problem] * sampler.chains, sampler, rng, room=room)
    values = {name: x.ravel() for name, x in problem.named(trace.pop("position")).items()}
    free = {name: values[name] for name in problem.free}
    draws = free | model.derive(values, data, rng)
    prior = problem.prior_draws(_PRIOR_DRAWS, rng)
    estimates = _with_derived(problem, maximum_likelihood(problem, room))
    by_chain = {name: x.reshape(sampler.chains, -1) for name, x in draws.items() if np.ptp(x) > 0}
    # A chain that never moves must still be judged.
    by_chain = {name: free[name].reshape(sampler.chains, -1) for name in free} | by_chain
    figures = {name: mixing(x) for name, x in by_chain.items()}
    problems, usable = judge(figures, trace["diverging"])
    record = Record(
        model=model.name,
        maximum_likelihood=estimates,
        priors={name: problem.priors[name].description for name in free},
        fixed=problem.fixed,
        constants={name: float(x[0]) for name, x in draws.items() if name not in by_chain},
        mixing=figures,
        problems=problems,
        usable=usable,
        notices=model.notices(data, estimates, problem.fixed) + prior_conflicts(free, prior),
        sampler=dataclasses.asdict(sampler),
    )
    tree = inference_tree(
        posterior=_by_chain_and_draw(by_chain),
        sample_stats=_by_chain_and_draw(trace),
        prior=_by_chain_and_draw({name: prior[name][None] for name in free}),
        observed_data=data,
    )
    return Posterior(tree, record, problem)


def _with_derived(problem: Problem, estimates: dict[str, float]) -> dict[str, float]:
    point = {name: np.array([value]) for name, value in (estimates | problem.fixed).items()}
    derived = problem.model.derive(point, problem.data, None)
    return estimates | {name: float(x[0]) for name, x in derived.items()}


def _by_chain_and_draw(arrays: Draws) -> xr.Dataset:
    chains, draws = next(iter(arrays.values())).shape
    return xr.Dataset(
        {name: (("chain", "draw"), values) for name, values in arrays.items()},
        coords={"chain": np.arange(chains), "draw": np.arange(draws)},
    )
