"""Statistics of one design."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, Unpack, overload

import numpy as np

from .._core import AbstractMarket, AbstractStrategy, Domain, InputError, as_numbers, to_numpy
from .batches import Progress, pool_findings, running
from .design import Design
from .estimation import check_design, find, read_statistics
from .job import make_job, make_key
from .measurement import measure, result_of
from .result import MarketResults, Result
from .samples import Request
from .settings import Options, settle
from .several_markets import Markets, as_markets, naming_market, on_one_clock, part_of


@overload
def simulate(
    market: AbstractMarket,
    strategy: AbstractStrategy,
    *,
    statistics: Iterable[str] | None = None,
    shocks: Any = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Result: ...
@overload
def simulate(
    market: Mapping[str, AbstractMarket],
    strategy: AbstractStrategy,
    *,
    statistics: Iterable[str] | None = None,
    shocks: Any = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> MarketResults: ...
def simulate(
    market: AbstractMarket | Mapping[str, AbstractMarket],
    strategy: AbstractStrategy,
    *,
    statistics: Iterable[str] | None = None,
    shocks: Any = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Result | MarketResults:
    """Run a strategy in a market and estimate statistics, each with its standard error.

    It works under jit, vmap and grad, in the parameters of both. New parameter values or a new
    seed reuse the compiled code, and memory does not grow with the number of paths.

    Args:
        market: One market, or several by label (see `Markets`), for a result in each.
        statistics: Names such as "mean_return" or "real_q05_return". Only these are computed. By
            default, the strategy's usual ones.
        shocks: Your own standard normal shocks, (paths, steps, factors), or (paths, steps) for one
            factor. Standard errors take the paths as independent, or as neighbouring pairs with
            `sampling="antithetic"`.
        progress: Called with the share of the work that is done.
        options: See `Options`.
    """
    if isinstance(market, Mapping):
        return _in_each(as_markets(market), strategy, statistics, shocks, progress, options)
    if shocks is not None:
        shocks, options = _with_shocks(market, strategy, shocks, options)
    design, settings = Design(market, strategy), settle(market, strategy, options)
    with running(settings):
        wanted = read_statistics(design, settings.method, statistics)
        check_design(design, settings.method)
        if shocks is None:
            result = measure(design, settings, wanted, progress=progress)
            return _with_size_of_set(result, market, options)
        job, first = make_job(design, settings.method, wanted, len(shocks)), np.zeros((), np.uint32)
        key, aversion = make_key(settings.seed), settings.risk_aversion
        whole = to_numpy(find(Request(design, job, key, first, aversion, None, shocks)))
        findings = [pool_findings(s, [part]) for s, part in zip(wanted, whole, strict=True)]
        return result_of(design, settings, wanted, findings, len(shocks))


def _with_size_of_set(result: Result, market: AbstractMarket, options: Options) -> Result:
    stored = market._stored_paths
    if not stored or options.get("paths", stored) <= stored:
        return result
    text = (
        f"paths = {options['paths']:,} is more than the scenario set has: each of its "
        f"{stored:,} paths is used once."
    )
    return dataclasses.replace(result, warnings=(*result.warnings, text))


def _in_each(
    markets: Markets,
    strategy: AbstractStrategy,
    statistics: Iterable[str] | None,
    shocks: Any,
    progress: Progress | None,
    options: Options,
) -> MarketResults:
    if shocks is not None:
        raise InputError("shocks belong to one market's factors: give a single market with them.")
    names = statistics if statistics is None or isinstance(statistics, str) else list(statistics)
    options, results = on_one_clock(markets, strategy, options), []
    for index, (label, market) in enumerate(markets.items()):
        with naming_market(label):
            advance = part_of(progress, index, len(markets))
            results.append(
                simulate(market, strategy, statistics=names, progress=advance, **options)
            )
    return MarketResults(tuple(markets), tuple(results))


def _with_shocks(
    market: AbstractMarket, strategy: AbstractStrategy, shocks: Any, options: Options
) -> tuple[Any, Options]:
    """The checked shocks, and the options with what their shape implies."""
    steps_per_year = settle(market, strategy, options).method.clock.steps_per_year
    shocks = as_numbers(shocks)
    given: tuple[int, ...] = getattr(shocks, "shape", ())
    if len(given) == 2:
        shocks = shocks[..., None]
    if len(given) not in (2, 3) or shocks.shape[2] != market.factors or 0 in given:
        raise InputError(
            f"shocks has shape {given}: give numbers of shape (paths, steps, {market.factors})."
        )
    Domain(shape=(None, None, None)).check("shocks", shocks)
    paths, steps = given[:2]
    implied: Options = {"paths": paths, "years": steps / steps_per_year, "sampling": "independent"}
    options = implied | options
    settings = settle(market, strategy, options)
    if (settings.paths, settings.method.clock.steps) != (paths, steps):
        raise InputError(
            f"shocks has {paths} paths of {steps} steps, but paths and years ask for "
            f"{settings.paths} of {settings.method.clock.steps}. Leave those two out."
        )
    sampling = options["sampling"]
    if sampling != "independent" and (sampling != "antithetic" or paths % 2):
        raise InputError(
            f"sampling = {sampling!r} is not valid for {paths} paths of your own shocks: give "
            "'independent', or 'antithetic' for an even number."
        )
    return shocks, options
