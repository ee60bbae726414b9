"""For each date: the fits of the day, their best design, and its course through what followed."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxalm import (
    AbstractMarket,
    AbstractStrategy,
    InputError,
    Markets,
    Options,
    optimise,
    simulate,
)
from jaxalm._engine import Progress, on_one_clock, part_of, settle
from jaxalm.calibration import ConvergenceWarning, Posterior
from jaxalm.calibration._reading import month_name, month_numbers, parse_month

from ...._study import applicable_statistics
from ..replays import Replays, period_of
from .result import FOUND, GIVEN, RESERVE, RUIN, Trial, WalkForward

AnyMarkets = AbstractMarket | Mapping[str, AbstractMarket]

_MOST_DATES = 50
_USUAL_DATES = 4
_LEAST_USUAL_YEARS = 10
# For what is left to chance beside the returns, such as a lifetime.
_PATHS = 2000


class NoFitError(Exception):
    """The data up to a date gave a fit that must not be used."""


def walk_forward(
    fit: Posterior | Mapping[str, Posterior],
    strategy: AbstractStrategy,
    *,
    ends: Sequence[str] | None = None,
    markets: Callable[[Any], AnyMarkets] | None = None,
    progress: Progress | None = None,
    **search: Any,
) -> WalkForward:
    """Fit and search on the data up to each of several dates, and run each design on what followed.

    A design runs for the search's horizon, or to the end of the data. It earns the excess returns
    that followed, on top of the interest rate of the first market, whose assumptions it keeps.

    Args:
        fit: A posterior of returns with dates, or several by label. The first gives the returns.
        strategy: Where each search starts. It should owe nothing to the later data.
        ends: The last month of each fit, such as "1979-12". By default up to four dates, one
            horizon apart, counted back from the end of the data.
        markets: From `fit` as it was at a date to the market or markets in which to search, such
            as `lambda fit: fit.market(safe_rate=0.03)`. By default each fit's `market()`.
        progress: Called with the share of the work that is done.
        search: The keywords of `optimise.search`, with its options.
    """
    fits = list(fit.values()) if isinstance(fit, Mapping) else [fit]
    if (
        not fits
        or not all(isinstance(x, Posterior) for x in fits)
        or fits[0]._model.role != "assets"
    ):
        raise InputError("fit is not valid: give a posterior of returns, or several by label.")
    if markets is not None and not callable(markets):
        raise InputError(
            "markets is not valid: give a function of the fit, so that each date has its own, "
            "such as lambda fit: fit.market(safe_rate=0.03)."
        )
    build = markets or _own_markets

    def markets_at(end: str) -> AnyMarkets:
        if isinstance(fit, Mapping):
            return build({label: refitted(each, end) for label, each in fit.items()})
        return build(refitted(fit, end))

    return walk(fits[0], build(fit), markets_at, strategy, ends, search, progress)


def _own_markets(fit: Any) -> AnyMarkets:
    if isinstance(fit, Mapping):
        return {label: each.market() for label, each in fit.items()}
    return fit.market()


def refitted(fit: Posterior, end: str) -> Posterior:
    """A fit whose data end sooner is kept as it is."""
    if period_of(fit) and month_numbers(fit.dates)[-1] <= parse_month("ends", end):
        return fit
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            found = fit.refit(end)
    except InputError as error:
        raise InputError(f"{fit._model.title}: {error}") from None
    if not found.usable:
        raise NoFitError(f"{fit._model.title} did not converge. {' '.join(found.problems)}")
    return found


def walk(
    whole: Posterior,
    today: AnyMarkets,
    markets_at: Callable[[str], AnyMarkets],
    strategy: AbstractStrategy,
    ends: Sequence[str] | None,
    search: Mapping[str, Any],
    progress: Progress | None,
) -> WalkForward:
    """`today` are the markets of the whole fit. They give the horizon, and nothing else."""
    options = {key: x for key, x in search.items() if key in Options.__annotations__}
    options = on_one_clock(_labelled(today), strategy, options)
    clock = settle(_first(today), strategy, options).method.clock
    replays = Replays.of(whole, _first(today), clock.steps_per_year)
    plans = _plans(whole, replays, strategy, ends, clock.years)
    months, trials = month_numbers(whole.dates), []
    for index, (first, years) in enumerate(plans):
        end = month_name(months[first - 1])
        until = month_name(months[first - 1 + round(years * replays.history.steps_per_year)])
        strategies, problem = {GIVEN: strategy}, ""
        try:
            markets = markets_at(end)
        except NoFitError as error:
            trials.append(Trial(end, until, years, None, {}, str(error)))
            continue
        advance = part_of(progress, index, len(plans))
        optimum = optimise.search(markets, strategy, progress=advance, **search)
        if optimum.status == "ok":
            strategies = {FOUND: optimum.strategy} | strategies
        else:
            problem = optimum.message
        model = _first(markets)
        later = Replays.of(whole, model, clock.steps_per_year).from_step(first, years)
        later = Markets({"then": model, "later": later})["later"]
        keys = {**options, "years": years, "steps_per_year": replays.steps_per_year}
        wanted = [optimum.objective, *(search.get("subject_to") or {})]
        followed = {name: _run(later, x, wanted, keys) for name, x in strategies.items()}
        trials.append(Trial(end, until, years, optimum, followed, problem))
    return WalkForward(tuple(trials))


def _labelled(markets: AnyMarkets) -> Markets:
    if isinstance(markets, Markets):
        return markets
    return Markets(markets if isinstance(markets, Mapping) else {"Market": markets})


def _first(markets: AnyMarkets) -> AbstractMarket:
    return next(iter(_labelled(markets).values()))


def _run(
    market: AbstractMarket, strategy: AbstractStrategy, wanted: Iterable[str], keys: Any
) -> Any:
    options = keys | {"paths": _PATHS, "sampling": "independent", "ruin_estimator": "count"}
    # On one path a certainty equivalent is the return itself, and there is no spread.
    names = [x for x in wanted if "certainty_equivalent" not in x and "std_" not in x]
    names = applicable_statistics(market, strategy, ["mean_return", RUIN, RESERVE, *names], options)
    return simulate(market, strategy, statistics=names or None, **options)


def _plans(
    whole: Posterior, replays: Replays, strategy: AbstractStrategy, ends: Any, horizon: float
) -> list[tuple[int, float]]:
    """For each date, how many steps the fits see and for how many years the design then runs."""
    if not period_of(whole):
        raise InputError("A walk-forward test needs returns with dates.")
    months, per_year = month_numbers(whole.dates), replays.history.steps_per_year
    steps = round(horizon * per_year)
    if ends is None:
        least = max(_LEAST_USUAL_YEARS * per_year, whole._model.fewest_observations)
        sizes = list(range(len(months) - steps, least - 1, -max(steps, 1)))[:_USUAL_DATES]
        if not sizes:
            raise InputError(
                f"ends is missing, and {len(months) / per_year:.0f} years of data leave no room "
                f"for a fit and {horizon:g} years after it. Give the last month of each fit."
            )
    else:
        if (
            isinstance(ends, str)
            or not isinstance(ends, Sequence)
            or not 0 < len(ends) <= _MOST_DATES
        ):
            raise InputError(
                f"ends = {ends!r} is not valid: give a list of 1 to {_MOST_DATES} months, such "
                'as ["1979-12"].'
            )
        sizes = [int(np.sum(months <= parse_month("ends", end))) for end in ends]
    after = steps if strategy.fixed_clock else max(per_year, replays.joined)
    low, high = whole._model.fewest_observations, len(months) - min(after, steps)
    for end, size in zip(ends or (), sizes, strict=False):
        if not low <= size <= high:
            valid = "the data are too short for any"
            if low <= high:
                valid = "give months from " + " to ".join(
                    month_name(months[x - 1]) for x in (low, high)
                )
            raise InputError(
                f"ends has {end!r}, which leaves too little before or after it: {valid}."
            )
    left = [
        (x, (len(months) - x) // replays.joined / replays.steps_per_year) for x in sorted({*sizes})
    ]
    return [(size, min(years, horizon)) for size, years in left]
