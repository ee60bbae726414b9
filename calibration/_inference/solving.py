"""From a problem to draws, estimates and diagnostics."""

import dataclasses
import zlib
from typing import Any

import numpy as np
import xarray as xr

from .arviz_bridge import inference_tree, mixing
from .diagnostics import judge, prior_conflicts
from .model import Draws
from .modes import maximum_likelihood
from .problem import Problem
from .record import Record
from .sampler import Sampler, sample

PRIOR_DRAWS = 4000


def infer(problem: Problem, sampler: Sampler, room: int | None) -> tuple[xr.DataTree, Record]:
    """Maximum likelihood, NUTS and diagnostics. The compiled code has `room` for so many dates."""
    model, data = problem.model, problem.data
    sampler.check_size(len(model.parameters))
    # Fits that are later combined must not share their random numbers.
    rng = np.random.default_rng([sampler.seed, zlib.crc32(model.name.encode())])
    trace = sample([problem] * sampler.chains, sampler, rng, room=room)
    values = {name: x.ravel() for name, x in problem.named(trace.pop("position")).items()}
    free = {name: values[name] for name in problem.free}
    draws = free | model.derive(values, data, rng)
    prior = problem.prior_draws(PRIOR_DRAWS, rng)
    estimates = _with_derived(problem, maximum_likelihood(problem, room))
    doubts = data.attrs.get("doubts", "").splitlines()
    return assemble(
        {name: x.reshape(sampler.chains, -1) for name, x in draws.items()},
        trace,
        {name: prior[name] for name in free},
        data,
        model=model.name,
        maximum_likelihood=estimates,
        priors={name: problem.priors[name].description for name in free},
        fixed=problem.fixed,
        notices=[
            *doubts,
            *model.notices(data, estimates, problem.fixed),
            *prior_conflicts(free, prior),
        ],
        misfits=model.misfits(values, data, rng),
        notes=model.notes(data),
        sampler=dataclasses.asdict(sampler),
    )


def assemble(
    draws: Draws, trace: Draws, prior: Draws, data: xr.Dataset, **fields: Any
) -> tuple[xr.DataTree, Record]:
    """Judge draws of chains by steps, and lay them out as ArviZ does. `fields` are a `Record`'s."""
    # A sampled parameter whose chains never move must still be judged.
    varied = {name: x for name, x in draws.items() if np.ptp(x) > 0 or name in fields["priors"]}
    figures = {name: mixing(x) for name, x in varied.items()}
    problems, usable = judge(figures, trace["diverging"])
    constants = {name: float(x[0, 0]) for name, x in draws.items() if name not in varied}
    record = Record(constants=constants, mixing=figures, problems=problems, usable=usable, **fields)
    tree = inference_tree(
        posterior=_by_chain_and_draw(varied),
        sample_stats=_by_chain_and_draw(trace),
        prior=_by_chain_and_draw({name: x[None] for name, x in prior.items()}),
        observed_data=data,
    )
    return tree, record


def _with_derived(problem: Problem, estimates: dict[str, float]) -> dict[str, float]:
    point = {name: np.array([value]) for name, value in (estimates | problem.fixed).items()}
    derived = problem.model.derive(point, problem.data, None)
    return estimates | {name: float(x[0]) for name, x in derived.items()}


def _by_chain_and_draw(arrays: Draws) -> xr.Dataset:
    if not arrays:
        return xr.Dataset()
    chains, draws = next(iter(arrays.values())).shape
    return xr.Dataset(
        {name: (("chain", "draw"), values) for name, values in arrays.items()},
        coords={"chain": np.arange(chains), "draw": np.arange(draws)},
    )
