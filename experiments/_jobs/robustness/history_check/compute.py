"""Strategies on fitted returns: resampled by steps and by blocks, and through the real windows."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

from jaxalm import (
    AbstractMarket,
    AbstractStrategy,
    Estimate,
    Historical,
    InputError,
    Markets,
    Options,
    Result,
    simulate,
)
from jaxalm._core import Domain, as_numbers
from jaxalm._engine import Design, Progress, available_measures, part_of, read_statistics, settle
from jaxalm.calibration import Posterior

from ...._study import Comparison, applicable_statistics
from ..limits import Limit, Limits, read_limits
from ..replays import Replays
from .result import MODEL, RUIN, WINDOWS, HistoryCheck

Known = Mapping[str, Mapping[str, Result]]


def check_on_history(
    fit: Posterior | Historical,
    strategy: AbstractStrategy,
    *,
    market: AbstractMarket | None = None,
    subject_to: Limits | None = None,
    block_years: float = 5.0,
    statistics: Iterable[str] | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> HistoryCheck:
    """Run a design on the returns that its market was fitted to, and say which limits break.

    The returns are drawn again month by month and in blocks, and run as they happened in every
    window as long as the horizon.

    Args:
        fit: A posterior of returns. A `Historical` will also do, and keeps its own money rates.
        market: The model in which the design was judged; by default `fit.market()`. The manager
            keeps its assumptions, and the data's excess returns are put on its interest rates.
        subject_to: Limits as for `search`: `{"ruin_probability": {"max": 0.005}}`.
        block_years: The mean length of a block.
        statistics: What to report beside the limits, as for `simulate`.
        progress: Called with the share of the work that is done.
        options: See `Options`.
    """
    is_posterior = isinstance(fit, Posterior) and fit._model.role == "assets"
    if not is_posterior and not isinstance(fit, Historical):
        raise InputError("fit is not valid: give a posterior of returns, or a Historical.")
    if market is None:
        if isinstance(fit, Historical):
            raise InputError("market is missing: give the model to set against this history.")
        market = fit.market()
    if isinstance(market, Mapping) and market:
        market = next(iter(market.values()))
    Domain(0, 1000, excludes_low=True).check("block_years", as_numbers(block_years))
    limits = read_limits({} if subject_to is None else subject_to)
    names = named(Design(market, strategy), options, statistics, limits)
    replays = Replays.of(fit, market, settle(market, strategy, options).method.clock.steps_per_year)
    strategies = {"Design": strategy}
    return check(replays, market, strategies, names, limits, block_years, options, {}, progress)


def named(
    design: Design, options: Any, statistics: Iterable[str] | None, limits: Iterable[Limit]
) -> list[str]:
    """The statistics to report, with those that are limited. Unknown ones are refused."""
    method = settle(*design, {**options, "ruin_estimator": "count"}).method
    names = [statistic.name for statistic in read_statistics(design, method, statistics)]
    names += [limit.statistic for limit in limits]
    names += applicable_statistics(*design, [RUIN], options)
    return [statistic.name for statistic in read_statistics(design, method, names)]


def check(
    replays: Replays,
    market: AbstractMarket,
    strategies: Mapping[str, AbstractStrategy],
    statistics: list[str],
    limits: tuple[Limit, ...],
    block_years: float,
    options: Mapping[str, Any],
    known: Known,
    progress: Progress | None,
) -> HistoryCheck:
    """`known` holds results that need not be simulated again, by market and strategy."""
    design = next(iter(strategies.values()))
    clock = settle(market, design, options).method.clock
    years = math.ceil(clock.years * replays.steps_per_year - 1e-6) / replays.steps_per_year
    on_data = {key: x for key, x in options.items() if key != "sampling"}
    on_data |= {"years": years, "steps_per_year": replays.steps_per_year}
    markets = {MODEL: market} | {replays.label(x): replays.resampled(x) for x in (0, block_years)}
    if windows := replays.count_windows(years):
        markets[WINDOWS] = replays.windows(years, design)
    results: dict[str, dict[str, Result]] = {}
    for index, (place, each) in enumerate(Markets(markets).items()):
        own = {"years": clock.years, **options} if place == MODEL else on_data
        advance = part_of(progress, index, len(markets))
        for name, strategy in strategies.items():
            earlier = known.get(place, {}).get(name)
            if (
                found := _result(Design(each, strategy), statistics, own, earlier, advance)
            ) is not None:
                results.setdefault(place, {})[name] = found
    return HistoryCheck(Comparison(results), limits, windows, years)


def _result(
    design: Design,
    statistics: list[str],
    options: Any,
    earlier: Result | None,
    progress: Progress | None,
) -> Result | None:
    """Those of the statistics that this strategy has."""
    counted = {**options, "ruin_estimator": "count"}
    if not (names := applicable_statistics(*design, statistics, counted)):
        return None
    if earlier is not None and set(names) <= set(earlier):
        return earlier
    if "ruin" not in available_measures(design, settle(*design, counted).method):
        options = counted
    if not (stored := design.market._stored_paths):
        return simulate(*design, statistics=names, progress=progress, **options)
    found = simulate(*design, statistics=names, progress=progress, **{**options, "paths": stored})
    estimates = tuple(Estimate(value, None) for _, (value, _) in found.items())
    return dataclasses.replace(found, _estimates=estimates, warnings=())
