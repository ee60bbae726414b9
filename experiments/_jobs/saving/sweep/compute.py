"""Every strategy over its grid, in every market and at every horizon."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

import jaxalm
from jaxalm import InputError
from jaxalm._core import Domain, as_numbers
from jaxalm._engine import Checkpoint, Progress, part_of

from ...._study import Simulation
from ..grids import MARKET, YEARS, Grid, names_of

# Each horizon is compiled on its own.
_MOST_HORIZONS = 100


@dataclasses.dataclass(frozen=True)
class SweepResult:
    """What a study's sweep found.

    Attributes:
        datasets: As `jaxalm.sweep` gives them, by strategy. The design comes first.
        statistics: The design's. A rival has those of them that apply to it.
    """

    datasets: Mapping[str, xr.Dataset]
    statistics: Sequence[str]

    @property
    def design(self) -> xr.Dataset:
        return next(iter(self.datasets.values()))

    @property
    def warnings(self) -> list[str]:
        """Where a standard error may mislead, each with the strategy that it is about."""
        return [f"{name}: {text}" for name, x in self.datasets.items() for text in _warnings(x)]

    def to_pandas(self) -> pd.DataFrame:
        """One row for each strategy and setting."""
        frames = [rows_of(found).assign(strategy=name) for name, found in self.datasets.items()]
        parameters = [name for found in self.datasets.values() for name in found.coords]
        table = pd.concat(frames, ignore_index=True)
        return table[list(dict.fromkeys(["strategy", *parameters, *table.columns]))]


def rows_of(found: xr.Dataset) -> pd.DataFrame:
    """One row for each setting: the parameters, then the statistics."""
    if not found.dims:
        return pd.DataFrame([{name: float(x) for name, x in found.items()}])
    order = found[next(iter(found))].dims
    return found.to_dataframe(order).reset_index()[[*found.coords, *found.data_vars]]


def horizons(grid: Grid, options: Mapping[str, Any]) -> tuple[Grid, list[Any]]:
    """The grid without `years`, and the options for each horizon that it names."""
    if YEARS not in grid:
        return grid, [options]
    years = as_numbers(grid[YEARS])
    Domain(shape=(None,)).check(YEARS, years)
    if not 0 < len(years) <= _MOST_HORIZONS:
        raise InputError(f"years has {len(years):,} values: give 1 to {_MOST_HORIZONS}.")
    others = {key: values for key, values in grid.items() if key != YEARS}
    return others, [{**options, YEARS: float(horizon)} for horizon in years]


def sweep_all(
    cells: Sequence[Simulation],
    grids: Mapping[str, Grid],
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Each cell of a comparison over the grid of its strategy."""
    datasets, done = {}, itertools.count()
    for name, grid in grids.items():
        by_market = {
            cell.market_label: _swept(
                cell, grid, checkpoint, part_of(progress, next(done), len(cells))
            )
            for cell in cells
            if cell.strategy_label == name
        }
        if by_market:
            datasets[name] = _across(by_market).assign_attrs(strategy=name)
    return SweepResult(datasets, cells[0].statistics)


def _across(by_market: Mapping[str, xr.Dataset]) -> xr.Dataset:
    parts = list(by_market.values())
    if len(parts) == 1:
        return parts[0]
    joined = xr.concat(parts, MARKET, coords="minimal", compat="equals", join="override")
    return joined.assign_coords({MARKET: list(by_market)}).assign_attrs(_attributes(parts))


def _warnings(found: xr.Dataset) -> list[str]:
    return found.attrs.get("warnings", "").splitlines()


def _attributes(parts: Sequence[xr.Dataset]) -> dict[str, Any]:
    """Joining keeps only those of the first part."""
    warnings = "\n".join(dict.fromkeys(text for part in parts for text in _warnings(part)))
    paths = max(part.attrs["paths"] for part in parts)
    return {"paths": paths} | ({"warnings": warnings} if warnings else {})


def _swept(
    cell: Simulation, grid: Grid, checkpoint: Checkpoint | None, progress: Progress | None
) -> xr.Dataset:
    others, each = horizons(grid, cell.options)
    parts = [
        _at_horizon(
            cell._replace(options=options), others, checkpoint, part_of(progress, index, len(each))
        )
        for index, options in enumerate(each)
    ]
    if YEARS not in grid:
        return parts[0]
    joined = xr.concat(parts, pd.Index([options[YEARS] for options in each], name=YEARS))
    return joined.transpose(*(names_of(key)[0] for key in grid)).assign_attrs(_attributes(parts))


def _at_horizon(
    cell: Simulation, grid: Grid, checkpoint: Checkpoint | None, progress: Progress | None
) -> xr.Dataset:
    if grid:
        keywords = {"statistics": cell.statistics, "progress": progress, **cell.options}
        return jaxalm.sweep(cell.market, cell.strategy, grid, checkpoint=checkpoint, **keywords)
    result = cell.run(progress)
    figures: dict[Any, Any] = {}
    for statistic, row in result.to_pandas().iterrows():
        figures |= {statistic: row["value"], f"{statistic}_se": row["se"]}
    warnings = {"warnings": "\n".join(result.warnings)} if result.warnings else {}
    return xr.Dataset(figures, attrs={"paths": result.paths, **warnings})
