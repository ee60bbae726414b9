"""The keys of `[sweep]`, and the simulations that they ask for."""

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from pydantic import ConfigDict

from jaxalm import InputError
from jaxalm._core import check_choice
from jaxalm._engine import Design, grid_points, naming_market, read_grid, read_statistics, settle

from ...._report import Report
from ...._study import Job, Phase, Setting, Simulation, applicable_statistics, within
from ..grids import YEARS, Grid, names_of, read_values
from .compute import SweepResult, horizons, sweep_all
from .report import sweep_report


class Sweep(Job):
    """Every other key is a parameter with its values, or `years` with the horizons.

    Attributes:
        statistics: By default those of `[simulation]`, or the strategy's usual ones.
        compare: For a rival's label, its own grid. By default a rival follows those of the
            design's parameters that it has too.
    """

    model_config = ConfigDict(extra="allow", strict=True)
    phase: ClassVar[Phase] = Phase.EXPLORE
    needs_design: ClassVar[bool] = True

    statistics: list[str] | None = None
    compare: dict[str, dict[str, Any]] | None = None

    def check(self, setting: Setting) -> None:
        if not self.model_extra:
            raise InputError("names no parameter: give values, as in equity_share = [0.25, 0.5].")
        for name in self.compare or {}:
            if not setting.rivals:
                raise InputError(f"compare = {name!r} needs a [[compare]] with that label.")
            check_choice("compare", name, setting.rivals)
        if setting.market is not None:
            self._cells(setting)

    def run(self, setting: Setting) -> SweepResult:
        cells = self._cells(setting)
        with setting.progress("Sweeping") as progress:
            return sweep_all(cells, self._grids(setting), setting.checkpoint, progress)

    def report(self, result: SweepResult, setting: Setting) -> Report:
        return sweep_report(result)

    def _grids(self, setting: Setting) -> dict[str, Grid]:
        grid, own = read_values(self.model_extra or {}), self.compare or {}
        return {setting.label: grid} | {
            name: read_values(own[name])
            if name in own
            else dict(_shared(grid, Design(setting.market, rival)))
            for name, rival in setting.rivals.items()
        }

    def _cells(self, setting: Setting) -> list[Simulation]:
        """Each strategy in each market, with those of the wanted statistics that it has."""
        grids, cells = self._grids(setting), dataclasses.replace(setting, statistics=None).plan()
        names = setting.statistics if self.statistics is None else self.statistics
        firsts, usual = [], []
        for cell in cells:
            is_design = cell.strategy_label == setting.label
            with (
                within("sweep" if is_design else f"sweep.compare.{cell.strategy_label}"),
                naming_market(cell.market_label)
                if len(setting.built_markets) > 1
                else contextlib.nullcontext(),
            ):
                firsts.append(first := _first_setting(cell, grids[cell.strategy_label]))
                if is_design:
                    method = settle(*first, cell.options).method
                    usual.append([x.name for x in read_statistics(first, method, names)])
        wanted = [name for name in usual[0] if all(name in each for each in usual)]
        if names is None and setting.settings.paths == 1:
            wanted = [name for name in wanted if "std_" not in name]
        cells = [
            cell._replace(statistics=applicable_statistics(*first, wanted, cell.options))
            for cell, first in zip(cells, firsts, strict=True)
        ]
        return [cell for cell in cells if cell.statistics]


def _first_setting(cell: Simulation, grid: Grid) -> Design:
    """Check the grid. A limit that only the grid sets can change which statistics there are."""
    design = Design(cell.market, cell.strategy)
    grid, each = horizons(grid, cell.options)
    settings = [settle(*design, options) for options in each]
    if not grid:
        return design
    points = grid_points(design, read_grid(design, grid), settings[0])
    return design.replace({name: values[0] for name, values in points.items()})


def _shared(grid: Grid, design: Design) -> Iterator[tuple[Any, Any]]:
    """The part of a grid whose parameters this design has."""
    known = design.scalars()
    for key, values in grid.items():
        names = names_of(key)
        kept = [position for position, name in enumerate(names) if name in known]
        if key == YEARS or len(kept) == len(names):
            yield key, values
        elif kept:
            rows = np.asarray(values, object)
            # What is no table of the right width is refused when the design's grid is checked.
            if rows.ndim == 2 and rows.shape[1] == len(names):
                yield tuple(names[position] for position in kept), rows[:, kept].tolist()
