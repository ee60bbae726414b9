"""Every statistic's derivative in every parameter."""

import dataclasses
import functools
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from jaxalm import AbstractMarket, AbstractStrategy, InputError, NumericalError, Options
from jaxalm._engine import (
    Design,
    Difference,
    Progress,
    Settings,
    Statistic,
    check_design,
    differences,
    doubts_about,
    in_sentences,
    listed,
    paths_run,
    read_statistics,
    requests,
    running,
    settle,
)

from .._search import gradients, has_gradient, prefer_survival, with_usable_gradient
from .checking import Slope, checked_slopes
from .stencil import Stencil, lacks_scale, stencil_for


@dataclasses.dataclass(frozen=True)
class Sensitivities:
    """The derivatives of a design's statistics.

    Attributes:
        table: As `sensitivities` gives it.
        parameters: The values at which they were taken.
        warnings: What to know before trusting a derivative or its standard error.
    """

    table: pd.DataFrame
    parameters: Mapping[str, float]
    paths: int
    warnings: Sequence[str]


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

    A derivative is automatic where a difference on common shocks confirms it. Otherwise, as for
    quantiles, counted probabilities and rules with a threshold, it is such a difference, over at
    most ±5 % of the value, and its standard error includes the bias of that width.

    Args:
        statistics: By default those of the strategy's usual ones that have a gradient.
        parameters: The strategy's by name and the market's as `market.NAME`; by default all.
        progress: Called with the share of the work that is done.
        options: See `Options`.

    Returns:
        Columns `derivative` and `se`, indexed by `statistic` and `parameter`. A doubt about any of
        them is given as a `RuntimeWarning`, and kept in `attrs["warnings"]`, one a line.
    """
    design, settings = Design(market, strategy), settle(market, strategy, options)
    found = find_sensitivities(design, settings, statistics, parameters, progress)
    for text in found.warnings:
        warnings.warn(text, RuntimeWarning, stacklevel=2)
    return found.table


def find_sensitivities(
    design: Design,
    settings: Settings,
    statistics: Iterable[str] | None,
    parameters: Iterable[str] | None,
    progress: Progress | None = None,
) -> Sensitivities:
    with running(settings):
        check_design(design, settings.method)
        settings = prefer_survival(design, settings)
        wanted, stencils = read_request(design, settings, statistics, parameters)
        point = {name: stencil.value for name, stencil in stencils.items()}
        values, automatic = _automatic(design, settings, wanted, point)

        def differ(name: str, ends: list[float]) -> Sequence[Difference]:
            pairs = {key: [x, x] for key, x in point.items()} | {name: ends}
            found = differences(design, settings, wanted, pairs)
            for statistic, (finding, _) in zip(wanted, found, strict=True):
                if not np.isfinite(finding.value):
                    raise NumericalError(
                        f"The derivative of {statistic.name} in {name} is not finite. Try less "
                        "extreme parameters, a shorter horizon or float64."
                    )
            return found

        columns = {}
        for name, own in zip(point, automatic.T, strict=True):
            check = _widened(design, settings, name, values, own) or stencils[name]
            differ_in = functools.partial(differ, name)
            columns[name] = checked_slopes(differ_in, stencils[name], own, check)
            if progress is not None:
                progress(len(columns) / len(point))
    rows = {x: {name: columns[name][row] for name in point} for row, x in enumerate(wanted)}
    return _gathered(design, settings, point, rows)


def read_request(
    design: Design,
    settings: Settings,
    statistics: Iterable[str] | None,
    parameters: Iterable[str] | None,
) -> tuple[tuple[Statistic, ...], dict[str, Stencil]]:
    """The statistics, and where each parameter's differences are taken."""
    wanted = read_statistics(design, settings.method, statistics)
    if statistics is None:
        wanted = tuple(filter(has_gradient, wanted))
    wanted = tuple(map(with_usable_gradient, wanted))
    known, stencils = design.scalars(), {}
    if parameters is None:
        names = [name for name, (value, _) in known.items() if value is not None]
    else:
        names = [parameters] if isinstance(parameters, str) else list(parameters)
    for name in names:
        design.domain("parameters", name)
        if known[name][0] is None:
            raise InputError(f"parameters names {name}, which is not set: give it a value first.")
        if design.jumps_with([name]) and lacks_scale(*known[name]):
            fault = "gives no scale for a difference: set it to a typical value, or sweep it"
        elif stencil := stencil_for(design, settings.method, name):
            stencils[name] = stencil
            continue
        else:
            fault = "has no derivative, as no value beside it is valid: sweep it"
        if parameters is not None:
            raise InputError(f"{name} = {float(known[name][0]):g} {fault}.")
    if not stencils:
        raise InputError(
            "This design has no parameter to differentiate in."
            if parameters is None
            else "parameters = [] is not valid: name at least one, or leave it out."
        )
    return wanted, stencils


def _automatic(
    design: Design, settings: Settings, wanted: tuple[Statistic, ...], point: Mapping[str, float]
) -> tuple[np.ndarray, np.ndarray]:
    """The statistics and their slopes (statistics, parameters); NaN where known to be wrong."""
    table = np.full((len(wanted), 1 + len(point)), np.nan)
    rows = [row for row, x in enumerate(wanted) if x.summary not in ("q", "below", "deficit")]
    smooth = {name: x for name, x in point.items() if not design.jumps_with([name])}
    if rows and smooth:
        at, parts = np.array([list(smooth.values())]), []
        for each in requests(design, settings, tuple(wanted[row] for row in rows)):
            arguments = (each.job, each.key, each.risk_aversion, at, each.first_path[None])
            parts.append(np.array(gradients(design, tuple(smooth), *arguments))[0])
        columns = [0, *(1 + list(point).index(name) for name in smooth)]
        table[np.ix_(rows, columns)] = np.mean(parts, axis=0)
    return table[:, 0], table[:, 1:]


def _widened(
    design: Design, settings: Settings, name: str, values: np.ndarray, slopes: np.ndarray
) -> Stencil | None:
    """For an amount that is zero: a step large enough to move a statistic beyond its rounding."""
    moves = np.isfinite(slopes) & (slopes != 0)
    if not lacks_scale(*design.scalars()[name]) or not moves.any():
        return None
    scale = np.min(np.abs(values[moves] / slopes[moves]))
    return stencil_for(design, settings.method, name, float(scale))


def _gathered(
    design: Design,
    settings: Settings,
    point: Mapping[str, float],
    rows: Mapping[Statistic, Mapping[str, Slope]],
) -> Sensitivities:
    paths, doubts = paths_run(settings), dict[str, list[str]]()
    for statistic, row in rows.items():
        own: dict[str, list[str]] = {}
        for name, slope in row.items():
            found = doubts_about(design.market, statistic, slope.finding, settings)
            for doubt in found if slope.is_steady else ["jump"]:
                own.setdefault(doubt, []).append(name)
        for doubt, names in own.items():
            where = "every parameter" if len(names) == len(row) > 1 else listed(names)
            doubts.setdefault(doubt, []).append(f"the slope of {statistic.name} in {where}")
    index = pd.MultiIndex.from_product(
        [[statistic.name for statistic in rows], point], names=["statistic", "parameter"]
    )
    slopes = [slope for row in rows.values() for slope in row.values()]
    table = pd.DataFrame([(x.value, x.se) for x in slopes], index, ["derivative", "se"])
    texts = in_sentences(design.market, doubts, paths)
    if texts:
        table.attrs["warnings"] = "\n".join(texts)
    return Sensitivities(table, point, paths, texts)
