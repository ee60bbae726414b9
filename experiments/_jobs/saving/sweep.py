"""`[sweep]`: the design and its rivals over a grid of parameter values, on common shocks."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import ConfigDict

import jaxalm
from jaxalm import AbstractStrategy, InputError
from jaxalm._core import Domain, as_numbers, check_choice, format_value
from jaxalm._engine import Design, grid_points, read_grid, read_statistics, settle

from ..._report import format_estimate, label
from ..._study import Run, Stage, applicable, within
from .designs import strategies_of
from .grids import Grid, names_of, read_values, setting, shown
from .sweep_charts import RISKS, response_chart, risk_return_chart

_TERMINAL_ROWS = 25
_REPORT_ROWS = 250
_TABLE_COLUMNS = 5
_YEARS = "years"
# Each horizon is compiled on its own.
_MOST_HORIZONS = 100


class SweepStage(Stage):
    """Every other key is a parameter with its values, or `years` with the horizons.

    Attributes:
        statistics: By default those of `[simulation]`, or the strategy's usual ones.
        compare: For a rival's label, its own grid. By default a rival follows those of the
            design's parameters that it has too.
    """

    model_config = ConfigDict(extra="allow", strict=True)
    needs_design: ClassVar[bool] = True

    statistics: list[str] | None = None
    compare: dict[str, dict[str, Any]] | None = None

    def check(self, run: Run) -> None:
        if not self.model_extra:
            raise InputError("names no parameter: give values, as in equity_share = [0.25, 0.5].")
        for name in self.compare or {}:
            if not run.rivals:
                raise InputError(f"compare = {name!r} needs a [[compare]] with that label.")
            check_choice("compare", name, run.rivals)
        if run.market is None:
            return
        self._wanted(run)
        for rival, strategy in [(None, run.strategy), *run.rivals.items()]:
            design = Design(run.market, strategy)
            with within("sweep" if rival is None else f"sweep.compare.{rival}"):
                grid, horizons = _horizons(run, self._grid(run, rival))
                settings = [settle(*design, options) for options in horizons]
                if grid:
                    grid_points(design, read_grid(design, grid), settings[0])

    def run(self, run: Run) -> None:
        wanted, own = self._wanted(run), next(iter(strategies_of(run)))
        results = {own: _sweep(run, own, run.strategy, self._grid(run, None), wanted)}
        for number, (name, rival) in enumerate(run.rivals.items(), start=1):
            if names := applicable(run, rival, wanted):
                results[name] = _sweep(run, name, rival, self._grid(run, name), names)
                run.datasets[f"sweep-compare-{number}"] = results[name]
        run.datasets["sweep"] = results[own]
        run.tables["sweep"] = _long_table(results)
        settings = results[own][wanted[0]].size
        run.summary["sweep"] = {"settings": settings, "paths": results[own].attrs["paths"]}
        run.answer.append(_describe(results[own], wanted))
        if "mean_return" in wanted and any(risk in wanted for risk in RISKS):
            run.add("Return against risk", risk_return_chart(results), leads=True)
        run.add("What the parameters do", response_chart(results[own], wanted))
        for name, result in results.items():
            _add_table(run, name, result, in_terminal=name == own)

    def _grid(self, run: Run, rival: str | None) -> Grid:
        grid = read_values(self.model_extra or {})
        if rival is None:
            return grid
        if self.compare and rival in self.compare:
            return read_values(self.compare[rival])
        return dict(_shared(grid, Design(run.market, run.rivals[rival])))

    def _wanted(self, run: Run) -> list[str]:
        design = Design(run.market, run.strategy)
        settings = settle(*design, run.options)
        # A limit that only the grid sets can change which statistics there are.
        grid, _ = _horizons(run, self._grid(run, None))
        axes = read_grid(design, grid) if grid else []
        first = {n: x for axis in axes for n, x in zip(axis.names, axis.values[0], strict=True)}
        names = run.statistics if self.statistics is None else self.statistics
        found = [s.name for s in read_statistics(design.replace(first), settings.method, names)]
        is_spread_void = settings.paths == 1 and names is None
        return [name for name in found if not (is_spread_void and "std_" in name)]


def _shared(grid: Grid, design: Design) -> Iterator[tuple[Any, Any]]:
    """The part of a grid whose parameters this design has."""
    known = design.scalars()
    for key, values in grid.items():
        names = names_of(key)
        if key == _YEARS:
            yield key, values
        elif kept := [position for position, name in enumerate(names) if name in known]:
            columns = np.reshape(values, (-1, len(names)))[:, kept]
            yield tuple(names[position] for position in kept), columns


def _horizons(run: Run, grid: Grid) -> tuple[Grid, list[Any]]:
    """The grid without `years`, and the options for each horizon that it names."""
    if _YEARS not in grid:
        return grid, [run.options]
    years = as_numbers(grid[_YEARS])
    Domain(shape=(None,)).check(_YEARS, years)
    if not 0 < len(years) <= _MOST_HORIZONS:
        raise InputError(f"years has {len(years):,} values: give 1 to {_MOST_HORIZONS}.")
    others = {key: values for key, values in grid.items() if key != _YEARS}
    return others, [{**run.options, _YEARS: float(horizon)} for horizon in years]


def _sweep(
    run: Run, name: str, strategy: AbstractStrategy, grid: Grid, statistics: list[str]
) -> xr.Dataset:
    others, horizons = _horizons(run, grid)
    parts: list[xr.Dataset] = []
    with run.progress(f"Sweeping: {name}") as advance:

        def progress(share: float) -> None:
            advance((len(parts) + share) / len(horizons))

        for options in horizons:
            keywords = {"statistics": statistics, "progress": progress, **options}
            parts.append(_at_horizon(run, strategy, others, keywords))
    if _YEARS not in grid:
        return parts[0].assign_attrs(strategy=name)
    joined = xr.concat(parts, pd.Index([options[_YEARS] for options in horizons], name=_YEARS))
    in_order = (names_of(key)[0] for key in grid)
    return joined.transpose(*in_order).assign_attrs(strategy=name)


def _at_horizon(
    run: Run, strategy: AbstractStrategy, grid: Grid, keywords: dict[str, Any]
) -> xr.Dataset:
    if grid:
        return jaxalm.sweep(run.market, strategy, grid, checkpoint=run.checkpoint, **keywords)
    result = jaxalm.simulate(run.market, strategy, **keywords)
    figures: dict[Any, Any] = {}
    for statistic, row in result.to_pandas().iterrows():
        figures |= {statistic: row["value"], f"{statistic}_se": row["se"]}
    return xr.Dataset(figures, attrs={"paths": result.paths})


def _rows(result: xr.Dataset) -> pd.DataFrame:
    """One row for each setting: the parameters, then the statistics."""
    if not result.dims:
        return pd.DataFrame([{name: float(x) for name, x in result.items()}])
    return result.to_dataframe().reset_index()[[*result.coords, *result.data_vars]]


def _long_table(results: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    frames = [_rows(result).assign(strategy=name) for name, result in results.items()]
    parameters = [name for result in results.values() for name in result.coords]
    table = pd.concat(frames, ignore_index=True)
    return table[list(dict.fromkeys(["strategy", *parameters, *table.columns]))]


def _describe(result: xr.Dataset, statistics: list[str]) -> str:
    """The range of the first statistic, and that of ruin, which a higher return may hide."""
    rows, ranges = _rows(result), []
    for name in dict.fromkeys([statistics[0], *{"ruin_probability"}.intersection(statistics)]):
        lowest, highest = (
            f"{format_estimate(name, row[name], row[f'{name}_se'])} "
            f"({setting({key: row[key] for key in map(str, result.dims)})})"
            for row in (rows.loc[rows[name].idxmin()], rows.loc[rows[name].idxmax()])
        )
        course = f"runs from {lowest} to {highest}"
        if lowest == highest:
            course = f"stays at {format_value(name, rows[name].iloc[0])}"
        ranges.append(f"{label(name)[0].lower()}{label(name)[1:]} {course}")
    count = f"{len(rows):,} setting{'s' * (len(rows) > 1)}"
    return f"Across the sweep's {count}, {', and '.join(ranges)}."


def _add_table(run: Run, name: str, result: xr.Dataset, *, in_terminal: bool) -> None:
    rows, parameters = _rows(result), [str(parameter) for parameter in result.coords]
    if len(rows) > _REPORT_ROWS:
        run.add(f"Sweep: {name}", f"The {len(rows):,} settings are in sweep.csv.")
    elif parameters:
        columns = {label(p): [shown(p, x) for x in rows[p]] for p in parameters}
        for statistic in (str(key) for key in result if f"{key}_se" in result):
            pairs = zip(rows[statistic], rows[f"{statistic}_se"], strict=True)
            columns[label(statistic)] = [format_estimate(statistic, *pair) for pair in pairs]
        tables = _narrow(pd.DataFrame(columns), [label(p) for p in parameters if p in result.dims])
        run.add(f"Sweep: {name}", *tables, in_terminal=in_terminal and len(rows) <= _TERMINAL_ROWS)


def _narrow(table: pd.DataFrame, keys: list[str]) -> Iterator[pd.DataFrame]:
    """A table in parts that fit a page, each with the columns that tell its rows apart."""
    others = [name for name in table if name not in keys]
    parts = math.ceil(len(others) / max(_TABLE_COLUMNS - len(keys), 2))
    for names in np.array_split(others, parts):
        yield table[[*keys, *names]].set_index(keys[0])
