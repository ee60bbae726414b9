"""Questions to ask of a fit: does it predict, does it beat another, is it steady, is it honest?"""

import dataclasses
import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd
import xarray as xr

from jaxalm._core import InputError, check_count

from .._reading import month_name, month_numbers, parse_month
from .arviz_bridge import leave_one_out, mixing
from .compiling import quick_jit
from .diagnostics import ConvergenceWarning, DataWarning, judge
from .fitting import calibration_precision
from .model import Arrays, Draws, Model, as_arrays
from .modes import maximum_likelihood
from .posterior import Posterior
from .problem import Problem
from .sampler import Sampler, sample

# Above this Pareto k, importance sampling cannot stand in for leaving the date out.
_RELIABLE_K = 0.7
_COVERAGE_LEVELS = (0.5, 0.8, 0.9, 0.95)
_COVERAGE_SAMPLER = Sampler(warmup=200, draws=400)


def predictive(posterior: Posterior, histories: int, prior: bool, seed: int) -> xr.DataArray:
    """See `Posterior.predictive`."""
    check_count("histories", histories, 1, 10_000)
    check_count("seed", seed, 0, 2**32 - 1)
    rng, model, data = np.random.default_rng(seed), posterior._model, posterior._data
    values = posterior._values("prior" if prior else "posterior")
    chosen = rng.integers(len(next(iter(values.values()))), size=histories)
    with calibration_precision():
        made = model.simulate({name: values[name][chosen] for name in model.parameters}, data, rng)
    observed = data["observed"]
    simulated = xr.DataArray(made, observed.coords, ("history", *observed.dims), "simulated")
    return simulated.assign_coords(observed=observed).assign_attrs(
        long_name=data.attrs["observed"],
        model=model.name,
        source="priors" if prior else "posterior",
    )


def compare_fits(fits: Mapping[str, Posterior]) -> pd.DataFrame:
    """Rank fits of the same data by leave-one-out cross-validation (LOO), best first.

    Each date's forecast is scored with parameters fitted to the forecasts of all other dates.

    Returns:
        By label: `elpd`, the sum of log scores, and its `se`; the `difference` from the best and
        its `difference_se`; and how many dates are `unreliable` (Pareto k above 0.7).
    """
    every = list(fits.values()) if isinstance(fits, Mapping) else []
    if len(every) < 2 or not all(isinstance(each, Posterior) for each in every):
        raise InputError('fits is not valid: give two or more posteriors, as {"label": posterior}.')
    scores, unreliable = {}, {}
    for label, each in fits.items():
        if not each._data["observed"].equals(every[0]._data["observed"]):
            raise InputError(
                f"{label!r} and {next(iter(fits))!r} were fitted to different observations, so "
                "their scores cannot be compared."
            )
        draws = each.tree["posterior"].to_dataset()
        with calibration_precision():
            values = {name: each._values()[name] for name in each._model.parameters}
            terms = np.asarray(_log_likelihoods(each._model, values, as_arrays(each._data)))
        scores[label], k = leave_one_out(draws, terms.reshape(*draws.sizes.values(), -1))
        unreliable[label] = int(np.sum(k > _RELIABLE_K))
        if unreliable[label]:
            dates = "1 date is" if unreliable[label] == 1 else f"{unreliable[label]} dates are"
            text = f"{label}: {dates} too extreme for LOO to score reliably."
            warnings.warn(text, DataWarning, stacklevel=2)
    pointwise = pd.DataFrame(scores)
    behind = pointwise.sub(pointwise[pointwise.sum().idxmax()], axis=0)
    root = len(pointwise) ** 0.5
    table = {
        **{"elpd": pointwise.sum(), "se": root * pointwise.std()},
        **{"difference": behind.sum(), "difference_se": root * behind.std()},
        "unreliable": pd.Series(unreliable),
    }
    return pd.DataFrame(table).sort_values("elpd", ascending=False).rename_axis("fit")


@functools.partial(quick_jit, static_argnums=0)
def _log_likelihoods(model: Model, draws: Draws, data: Arrays) -> Any:
    return jax.vmap(model.log_likelihood, (0, None))(draws, data)


def expanding_window(posterior: Posterior, ends: Sequence[str]) -> pd.DataFrame:
    """See `Posterior.expanding_window`."""
    whole, sampler = _problem_of(posterior), Sampler.from_options(posterior._record.sampler)
    windows = {month: _until(whole, size) for month, size in window_sizes(whole, ends).items()}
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
        raise InputError("An expanding window needs data with dates.")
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


def _until(problem: Problem, size: int) -> Problem:
    return dataclasses.replace(problem, data=problem.data.isel(date=slice(size)))


def _warn_if_unusable(month: str, problem: Problem, draws: Draws, diverging: np.ndarray) -> None:
    half = len(diverging) // 2
    figures = {name: mixing(draws[name][: 2 * half].reshape(2, half)) for name in problem.free}
    problems, usable = judge(figures, diverging)
    if not usable:
        warnings.warn(f"Window to {month}: {' '.join(problems)}", ConvergenceWarning, stacklevel=4)


def coverage(posterior: Posterior, histories: int, seed: int) -> pd.DataFrame:
    """See `Posterior.coverage`."""
    check_count("histories", histories, 2, 10_000)
    check_count("seed", seed, 0, 2**32 - 1)
    with calibration_precision():
        ranks = simulated_ranks(_problem_of(posterior), histories, np.random.default_rng(seed))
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
    return pd.DataFrame({x: np.mean(draws[x] < truths[x][:, None], axis=1) for x in problem.free})


def _problem_of(posterior: Posterior) -> Problem:
    if posterior._problem is None:
        raise InputError(
            "A loaded posterior holds only descriptions of its priors, and this needs the priors "
            "themselves. Use the posterior that the fit returned."
        )
    return posterior._problem
