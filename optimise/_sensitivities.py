"""Derivatives of statistics with respect to parameters, with standard errors."""

import math
from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np
import pandas as pd

from jaxalm import AbstractMarket, AbstractStrategy, InputError, NumericalError, Options
from jaxalm._core import Domain
from jaxalm._engine import (
    Design,
    Progress,
    Settings,
    Statistic,
    check_design,
    make_job,
    make_key,
    read_statistics,
    running,
    settle,
)

from ._search import gradients, has_gradient, prefer_survival, usable_statistic

REPLICATES = 32
_MAX_REPLICATE_PATHS = 2**16
_RELATIVE_DIFFERENCE = 0.05
_LEAST_DIFFERENCE = 0.001
_LARGEST_RATIO = 100


def sensitivities(
    market: AbstractMarket,
    strategy: AbstractStrategy,
    *,
    statistics: Iterable[str] | None = None,
    parameters: Iterable[str] | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """The derivative of each statistic with respect to each parameter.

    Derivatives are automatic. If the strategy's paths can jump, they are central differences over
    ±5 % of each value, on common shocks. Standard errors come from at least 32 independent batches.

    Args:
        statistics: By default those of the strategy's usual ones that have a gradient.
        parameters: The strategy's by name and the market's as `market.NAME`; by default all.
        progress: Called with the share of the work that is done.
        options: See `Options`.

    Returns:
        Columns `derivative` and `se`, indexed by `statistic` and `parameter`.
    """
    design, settings = Design(market, strategy), settle(market, strategy, options)
    with running(settings):
        check_design(design, settings.method)
        settings = prefer_survival(design, settings)
        wanted, values = read_request(design, settings, statistics, parameters)
        point = np.array([[value for value, _ in values.values()]], float)
        ends = None
        if design.jumps_with(values):
            ends = np.array([_around(name, *each) for name, each in values.items()]).T[None]
        count, paths = replicates(settings)
        job, slopes = make_job(design, settings.method, wanted, paths), []
        for number in range(count):
            first = np.array([number * job.layout.paths], np.uint32)
            arguments: Any = (make_key(settings.seed), settings.risk_aversion, point, first, ends)
            slopes.append(np.array(gradients(design, tuple(values), job, *arguments))[0, :, 1:])
            if progress is not None:
                progress(len(slopes) / count)
    index = pd.MultiIndex.from_product(
        [[statistic.name for statistic in wanted], values], names=["statistic", "parameter"]
    )
    each = pd.DataFrame(np.reshape(slopes, (count, -1)).T, index, dtype=float)
    if len(broken := each.index[~np.isfinite(each).all(axis=1)]):
        raise NumericalError("The derivative of {} in {} is not finite.".format(*broken[0]))
    return pd.DataFrame({"derivative": each.mean(axis=1), "se": each.sem(axis=1)})


def read_request(
    design: Design,
    settings: Settings,
    statistics: Iterable[str] | None,
    parameters: Iterable[str] | None,
) -> tuple[tuple[Statistic, ...], dict[str, tuple[float, Domain]]]:
    """The statistics, and the value and domain of each parameter."""
    wanted = read_statistics(design, settings.method, statistics)
    if statistics is None:
        wanted = tuple(filter(has_gradient, wanted))
    wanted = tuple(usable_statistic(design, settings, statistic.name) for statistic in wanted)
    known = design.scalars()
    if parameters is None:
        given = {name: each for name, each in known.items() if each[0] is not None}
        jumps = design.jumps_with(given)
        return wanted, {n: each for n, each in given.items() if not (jumps and _lacks_scale(*each))}
    names = [parameters] if isinstance(parameters, str) else list(parameters)
    if not names:
        raise InputError("parameters = [] is not valid: name at least one, or leave it out.")
    for name in names:
        design.domain("parameters", name)
        if known[name][0] is None:
            raise InputError(f"parameters names {name}, which is not set: give it a value first.")
    return wanted, {name: known[name] for name in names}


def replicates(settings: Settings) -> tuple[int, int]:
    """How many independent batches share the paths, and the paths in each."""
    if settings.paths == 1:
        return 1, 1
    count = max(REPLICATES, math.ceil(settings.paths / _MAX_REPLICATE_PATHS))
    return count, math.ceil(settings.paths / count)


def _lacks_scale(value: float, domain: Domain) -> bool:
    """Whether it is an amount of money, say, that is zero: any small step would change nothing."""
    return value == 0 and domain.high > _LARGEST_RATIO


def _around(name: str, value: float, domain: Domain) -> np.ndarray:
    """Two valid values on either side of `value`, or on one side at the edge of the domain."""
    if _lacks_scale(value, domain):
        raise InputError(
            f"{name} = 0 gives no scale for a difference: set it to a typical value, or sweep it."
        )
    reach = max(_RELATIVE_DIFFERENCE * abs(value), _LEAST_DIFFERENCE)
    return np.clip(
        [value - reach, value + reach], (value + domain.low) / 2, (value + domain.high) / 2
    )
