"""A rule through history: the fund, every contract that matured, and other histories like it."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from ..._core import (
    RUIN_LEVEL,
    AbstractStrategy,
    Clock,
    Domain,
    InputError,
    NumericalError,
    as_numbers,
    check_choice,
    check_count,
    to_numpy,
)
from ..._engine import MAX_SEED, Design, check_design, make_job, make_key, running, settle
from ..._markets import Bootstrap, Historical
from .contracts import outcomes, summaries
from .histories import Contract, Histories, is_shared_fund, run_histories

if TYPE_CHECKING:
    import xarray as xr

_USUAL_YEARS = (10, 20, 30)
_PLANS = ("single", "savings")
_LEAST_RESAMPLES = 20
_MAX_RESAMPLED_STEPS = 20_000_000
_DIMENSIONS = ("plan", "years", "date")


def backtest(
    history: Historical,
    strategy: AbstractStrategy,
    *,
    years: float | Sequence[float] | None = None,
    plans: str | Sequence[str] = _PLANS,
    dates: Any = None,
    resamples: int = 0,
    block_years: float = 5.0,
    level: float = 0.9,
    seed: int = 0,
) -> "xr.Dataset":
    """Run a strategy through history, and value a contract that starts at every step.

    A fund with a reserve runs once from the first date, and savers join it as it stands. Any other
    strategy starts afresh for each contract.

    Args:
        years: The contracts' terms; by default those of 10, 20 and 30 years that fit.
        plans: "single" premiums, "savings" plans, or both.
        dates: The end of each step; by default years since the outset.
        resamples: How many `Bootstrap` histories of the same length give intervals, if any.
        block_years: The mean length of their blocks.
        level: The share of those histories that an interval holds.

    Returns:
        Over `date`, the fund's `wealth`, `equity_share`, `reserve_ratio` and so on. Over `plan`,
        `years` and `date` of maturity, `final_wealth` and the effective `annual_return`, with
        `mean_`, `lowest_`, `highest_` and `std_annual_return` over those dates. As single numbers,
        statistics of the whole history such as `min_reserve_ratio`. Resampling adds `NAME_low` and
        `NAME_high` to each statistic, and `resampled_ruin_probability`.
    """
    import xarray as xr

    terms, plans = check_backtest(history, strategy, years, plans)
    check_resampling(history, resamples, block_years, level, seed)
    clock = Clock(history.max_steps, history.steps_per_year)
    contracts = [[Contract(plan, steps) for steps in terms] for plan in plans]
    coordinates = {
        "plan": plans,
        "years": np.array(terms) / history.steps_per_year,
        "date": _dates(history, dates),
    }
    actual = _run(Design(history, strategy), contracts, {"float64": True})
    variables: dict[str, Any] = {name: ("date", x[:, 0]) for name, x in actual.series.items()}
    for name, by_date in _by_maturity(actual, contracts, clock).items():
        variables[name] = (_DIMENSIONS, by_date)
    for name, values in _statistics(actual, contracts, clock).items():
        variables[name] = (_DIMENSIONS[: values.ndim - 1], values[..., 0])
    if not resamples:
        return xr.Dataset(variables, coordinates)
    options = {"years": clock.years, "paths": resamples, "seed": seed}
    market = Bootstrap(history, block_years=block_years)
    others = _run(Design(market, strategy), contracts, options)
    variables |= _intervals(_statistics(others, contracts, clock), level)
    settings = {"resamples": resamples, "block_years": block_years, "level": level, "seed": seed}
    return xr.Dataset(variables, coordinates, settings)


def check_backtest(
    history: Any, strategy: Any, years: Any, plans: Any
) -> tuple[list[int], list[str]]:
    """The contracts' terms in steps, and their plans."""
    if not isinstance(history, Historical):
        raise InputError(f"history = {history!r} is not valid: give a Historical.")
    clock = settle(history, strategy, {}).method.clock
    if strategy.draws or strategy.fixed_clock:
        raise InputError(
            f"strategy = {type(strategy).__name__} is not valid for a backtest: it has chance or "
            "a term of its own. Simulate it in this market instead."
        )
    if years is None:
        years = [term for term in _USUAL_YEARS if term <= clock.years] or clock.years
    years = as_numbers(years)
    years = years.reshape(1) if getattr(years, "shape", None) == () else years
    Domain(shape=(None,)).check("years", years)
    terms = [settle(history, strategy, {"years": term}).method.clock.steps for term in years]
    plans = list(plans) if isinstance(plans, list | tuple) else [plans]
    for plan in plans:
        check_choice("plans", plan, _PLANS)
    if not terms or not plans:
        raise InputError(f"{'plans' if terms else 'years'} = [] is not valid: give at least one.")
    return list(dict.fromkeys(terms)), list(dict.fromkeys(plans))


def check_resampling(
    history: Historical, resamples: Any, block_years: Any, level: Any, seed: Any
) -> None:
    most = _MAX_RESAMPLED_STEPS // history.max_steps
    check_count("resamples", resamples, _LEAST_RESAMPLES if resamples else 0, most)
    check_count("seed", seed, 0, MAX_SEED)
    Domain(0, 1, excludes_low=True, excludes_high=True).check("level", as_numbers(level))
    Bootstrap(history, block_years=block_years)


def _dates(history: Historical, dates: Any) -> Any:
    if dates is None:
        return np.arange(1, history.max_steps + 1) / history.steps_per_year
    if np.shape(dates) != (history.max_steps,):
        raise InputError(
            f"dates has shape {np.shape(dates)}: give one date for each of the "
            f"{history.max_steps:,} steps."
        )
    return np.asarray(dates)


def _run(design: Design, contracts: list[list[Contract]], options: dict[str, Any]) -> Histories:
    settings = settle(*design, options | {"sampling": "independent"})
    restarts = () if is_shared_fund(design.strategy) else tuple(c for r in contracts for c in r)
    is_actual = isinstance(design.market, Historical)
    with running(settings):
        if is_actual:
            check_design(design, settings.method)
        job = make_job(design, settings.method, (), settings.paths)
        found = run_histories(design, job, make_key(settings.seed), restarts, in_full=is_actual)
    found = jax.tree.map(lambda x: x.astype(np.float64), to_numpy(found))
    if not all(np.isfinite(x).all() for x in jax.tree.leaves(found)):
        raise NumericalError("The backtest overflowed. Check the units of the returns.")
    return found


def _statistics(
    histories: Histories, contracts: list[list[Contract]], clock: Clock
) -> dict[str, np.ndarray]:
    """Each statistic over (histories) or (plan, years, histories)."""
    found = {name: np.asarray(x) for figure in histories.figures for name, x in figure.items()}
    return found | _tabulate(contracts, lambda c: summaries(outcomes(histories, c, clock)))


def _by_maturity(
    actual: Histories, contracts: list[list[Contract]], clock: Clock
) -> dict[str, np.ndarray]:
    def padded(contract: Contract) -> dict[str, np.ndarray]:
        too_early = np.full(contract.steps - 1, np.nan)
        found = outcomes(actual, contract, clock)
        return {name: np.concatenate([too_early, x[:, 0]]) for name, x in found.items()}

    return _tabulate(contracts, padded)


def _tabulate(
    contracts: list[list[Contract]], compute: Callable[[Contract], dict[str, np.ndarray]]
) -> dict[str, np.ndarray]:
    rows = [[compute(contract) for contract in row] for row in contracts]
    return {name: np.array([[cell[name] for cell in row] for row in rows]) for name in rows[0][0]}


def _intervals(statistics: dict[str, np.ndarray], level: float) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    for name, values in statistics.items():
        limits = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=-1)
        for suffix, limit in zip(("_low", "_high"), limits, strict=True):
            variables[name + suffix] = (_DIMENSIONS[: values.ndim - 1], limit)
    if "min_reserve_ratio" in statistics:
        ruined = statistics["min_reserve_ratio"] < RUIN_LEVEL
        variables["resampled_ruin_probability"] = ruined.mean()
        variables["resampled_ruin_probability_se"] = ruined.std(ddof=1) / math.sqrt(len(ruined))
    return variables
