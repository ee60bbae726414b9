"""Questions to ask of a fit: does it predict, is it steady, is it honest?"""

import dataclasses
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm._core import InputError, check_count

from .._reading import month_name, month_numbers, parse_month
from .arviz_bridge import mixing
from .compiling import calibration_precision
from .diagnostics import ConvergenceWarning, judge
from .model import Draws, Model
from .modes import maximum_likelihood
from .problem import Problem
from .sampler import Sampler, sample

_COVERAGE_LEVELS = (0.5, 0.8, 0.9, 0.95)
_COVERAGE_SAMPLER = Sampler(warmup=200, draws=400)


def predictive(
    model: Model, data: xr.Dataset, values: Draws, histories: int, seed: int
) -> xr.DataArray:
    """See `Posterior.predictive`."""
    check_count("histories", histories, 1, 10_000)
    check_count("seed", seed, 0, 2**32 - 1)
    rng = np.random.default_rng(seed)
    chosen = rng.integers(len(next(iter(values.values()))), size=histories)
    with calibration_precision():
        made = model.simulate_market({name: x[chosen] for name, x in values.items()}, data, rng)
    observed = data["observed"]
    simulated = xr.DataArray(made, observed.coords, ("history", *observed.dims), "simulated")
    return simulated.assign_coords(observed=observed).assign_attrs(
        long_name=data.attrs["observed"],
        model=model.name,
        role=model.role,
    )


def expanding_window(whole: Problem, sampler: Sampler, ends: Sequence[str]) -> pd.DataFrame:
    """See `Posterior.expanding_window`."""
    windows = {month: whole.until(size) for month, size in window_sizes(whole, ends).items()}
    rng, room, rows = np.random.default_rng(sampler.seed), whole.data.sizes["date"], {}
    months = list(windows)
    with calibration_precision():
        # One chain a window, as many at a time as the fit had: its compiled sampler serves again.
        for first in range(0, len(months), sampler.chains):
            batch = (months[first:] + months[-1:] * sampler.chains)[: sampler.chains]
            trace = sample([windows[month] for month in batch], sampler, rng, room=room)
            for chain, month in enumerate(dict.fromkeys(batch)):
                draws = whole.named(trace["position"][chain])
                estimates = maximum_likelihood(windows[month], room)
                _warn_if_unusable(month, whole, draws, trace["diverging"][chain])
                for name in whole.free:
                    quantiles = np.quantile(draws[name], [0.5, 0.05, 0.95])
                    rows[month, name] = (estimates.get(name, np.nan), *quantiles)
    index = pd.MultiIndex.from_tuples(rows, names=["end", "parameter"])
    return pd.DataFrame(rows.values(), index, ["maximum_likelihood", "median", "q05", "q95"])


def window_sizes(problem: Problem, ends: Sequence[str]) -> dict[str, int]:
    """How many observations each window holds, by its last month."""
    dates, fewest = problem.data.indexes["date"], problem.model.fewest_observations
    if not isinstance(dates, pd.DatetimeIndex):
        raise InputError("A fit up to an earlier month needs data with dates.")
    if isinstance(ends, str) or not len(ends):
        raise InputError(f'ends = {ends!r} is not valid: give a list of months, ["2021-06", ...].')
    months, sizes = month_numbers(dates), {}
    for end in sorted(parse_month("ends", end) for end in ends):
        if not months[fewest - 1] <= end <= months[-1]:
            raise InputError(
                f"A window cannot end in {month_name(end)}: give months from "
                f"{month_name(months[fewest - 1])} to {month_name(months[-1])}."
            )
        sizes[month_name(end)] = int(np.sum(months <= end))
    return sizes


def _warn_if_unusable(month: str, problem: Problem, draws: Draws, diverging: np.ndarray) -> None:
    half = len(diverging) // 2
    figures = {name: mixing(draws[name][: 2 * half].reshape(2, half)) for name in problem.free}
    problems, usable = judge(figures, diverging)
    if not usable:
        warnings.warn(f"Window to {month}: {' '.join(problems)}", ConvergenceWarning, stacklevel=4)


def coverage(problem: Problem, histories: int, seed: int) -> pd.DataFrame:
    """See `Posterior.coverage`."""
    check_count("histories", histories, 2, 10_000)
    check_count("seed", seed, 0, 2**32 - 1)
    with calibration_precision():
        ranks = simulated_ranks(problem, histories, np.random.default_rng(seed))
    distance = 2 * (ranks - 0.5).abs()
    shares = {level: (distance < level).mean() for level in _COVERAGE_LEVELS}
    return pd.DataFrame(shares).rename_axis(index="parameter", columns="interval")


def simulated_ranks(problem: Problem, histories: int, rng: np.random.Generator) -> pd.DataFrame:
    """The share of posterior draws below the truth, for truths from the prior (Talts et al. 2018).

    If model, priors and sampler are right, these are uniform.
    """
    model, truths = problem.model, problem.prior_draws(histories, rng)
    problems = [
        dataclasses.replace(problem, data=model.with_observed(problem.data, history))
        for history in model.simulate(truths, problem.data, rng)
    ]
    draws = problem.named(sample(problems, _COVERAGE_SAMPLER, rng)["position"])
    names = [name for name in problem.free if name not in model.outside_likelihood]
    return pd.DataFrame({x: np.mean(draws[x] < truths[x][:, None], axis=1) for x in names})
