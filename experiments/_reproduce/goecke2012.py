"""Goecke (2012): the simulated tables, in as few compiled sweeps as possible."""

import math
import os
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import jaxalm
from jaxalm._core import claim_cores

from .cells import Cell, grouped
from .goecke2012_exact import STRATEGIES, exact_figure, market_of, parameters_of
from .verdicts import Figure, Figures, Progress, counted, simulated

TITLE = "Goecke (2012), collective saving in simulations"

_PATHS = 50_000
# The lowest or highest of the paper's paths is judged by repeating its whole simulation.
_REPEATS = 25
_MOST_THREADS = 4
_EXTREMES = {"min": "lowest", "max": "highest"}
_MARKET_KEYS = ("rate", "volatility", "sharpe")


class Batch(NamedTuple):
    """What cells must share to be settings of one sweep."""

    strategy: str
    parameters: tuple[str, ...]
    market: tuple[float, ...]
    plan: str
    years: float
    steps_per_year: int
    required_reserve: bool
    extremes_of: int | None


def recompute(cells: Sequence[Cell], data: Path | None, progress: Progress) -> Figures:
    figures = {cell: exact_figure(cell) for cell in cells if cell.paths is None}
    batches = grouped((cell for cell in cells if cell.paths), _batch)
    claim_cores()
    # Compiling the sweeps takes far longer than running them, and uses one core for each.
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        for done, found in enumerate(pool.map(_figures, batches, batches.values()), start=1):
            figures |= found
            progress(done / len(batches))
    return figures


def _figures(batch: Batch, cells: Sequence[Cell]) -> dict[Cell, Figure]:
    return _extremes(batch, cells) if batch.extremes_of else _estimates(batch, cells)


def _batch(cell: Cell) -> Batch:
    return Batch(
        cell.inputs["strategy"],
        tuple(parameters_of(cell)),
        tuple(cell.number(key) for key in _MARKET_KEYS),
        cell.inputs.get("plan", "single"),
        cell.number("years"),
        int(cell.number("steps_per_year")),
        cell.statistic == "reserve_multiplier",
        cell.paths if cell.statistic.rpartition("_")[2] in _EXTREMES else None,
    )


def _statistic(cell: Cell) -> tuple[str, float]:
    """Our name for the cell's statistic, and the factor from our unit to the paper's."""
    if cell.statistic == "reserve_multiplier":
        level = f"{1 - cell.number('ruin_level'):.4f}".removeprefix("0.")
        return f"q{level}_reserve_fall", 1 / cell.number("exposure")
    if cell.statistic == "exposure_mean":
        return "mean_equity_share", cell.number("volatility")
    if cell.statistic == "ruin_probability":
        return cell.statistic, 1
    if shortfall := re.fullmatch(r"shortfall_(\d+pct)", cell.statistic):
        return f"shortfall_probability_{shortfall[1]}", 1
    measure, _, summary = cell.statistic.rpartition("_")
    measure = "final_wealth" if measure == "value" else measure
    return f"{_EXTREMES.get(summary, summary)}_{measure}", 1


def _sweep(
    batch: Batch, cells: Sequence[Cell], paths: int, seed: int = 0
) -> dict[Cell, tuple[float, float]]:
    """Each cell's value and standard error, in the paper's unit."""
    settings = grouped(cells, lambda cell: tuple(parameters_of(cell).values()))
    grid: Any = {batch.parameters: list(settings)}
    found = jaxalm.sweep(
        market_of(cells[0]),
        STRATEGIES[batch.strategy](),
        grid,
        statistics=sorted({_statistic(cell)[0] for cell in cells}),
        years=batch.years,
        steps_per_year=batch.steps_per_year,
        plan=batch.plan,
        paths=paths,
        seed=seed,
        # As in the paper, so that our standard error scales to its number of paths.
        sampling="independent",
    )
    estimates = {}
    for position, members in enumerate(settings.values()):
        for cell in members:
            name, factor = _statistic(cell)
            value, se = (float(found[name + end].values[position]) for end in ("", "_se"))
            estimates[cell] = (factor * value, factor * se)
    return estimates


def _estimates(batch: Batch, cells: Sequence[Cell]) -> dict[Cell, Figure]:
    return {
        cell: counted(cell, value, _PATHS)
        if "probability" in _statistic(cell)[0]
        else simulated(cell, value, se, _PATHS)
        for cell, (value, se) in _sweep(batch, cells, _PATHS).items()
    }


def _extremes(batch: Batch, cells: Sequence[Cell]) -> dict[Cell, Figure]:
    assert batch.extremes_of is not None
    runs = [_sweep(batch, cells, batch.extremes_of, seed) for seed in range(_REPEATS)]
    remark = f"Ours is the mean of {_REPEATS} simulations of the paper's size."
    figures = {}
    for cell in cells:
        values = np.array([run[cell][0] for run in runs])
        spread = values.std(ddof=1)
        figures[cell] = Figure(values.mean(), spread / math.sqrt(_REPEATS), spread, remark=remark)
    return figures
