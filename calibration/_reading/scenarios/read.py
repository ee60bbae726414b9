"""Read a scenario set, whatever its layout."""

import dataclasses
import functools
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, Unpack

import pandas as pd
import xarray as xr

from jaxalm import ScenarioSet
from jaxalm._core import InputError, check_choice, check_count
from jaxalm._scenario_sets import rolled_bond

from ..cells import errors_about
from ..options import Options, given_options
from .dutch import dutch_fields, is_dutch
from .exported import netcdf_dataset, table_dataset, with_companion
from .keys import LAYOUTS, ScenarioOptions, Wanted, is_constant, wanted_series
from .matrices import matrix_panel
from .meaning import set_fields
from .panels import Panel, long_panels
from .sheets import open_sheet
from .source import File, check_values

_SERIES = ("equity", "assets", "cash", "bond", "inflation", "safe_rate", "zero_rates")

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | xr.Dataset | None


class ScenariosRead(NamedTuple):
    """A set, the files that it came from, and what its user should check."""

    market: ScenarioSet
    files: list[File]
    doubts: list[str]


def read_scenarios(source: Source = None, **options: Unpack[ScenarioOptions]) -> ScenarioSet:
    """Read a scenario set as a market. What the files leave open is refused.

    A series is a column's name, or a dictionary with `column`, `kind`, `unit` and `compounding`.
    With a `file` or `sheet` and no `column`, it is a matrix with a row for each path.

    Args:
        source: A text file, workbook, Parquet or netCDF file, a data frame or an xarray dataset.
            Our own export and a workbook of the Dutch central bank need no options.
        layout: "long", "matrix", "dnb" or "jaxalm", where the file does not show it.
        equity, cash, bond, inflation: Series of `kind` "level", "return", "log_return" or
            "factor". In a Dutch set, `inflation` is "nl" (default) or "eu".
        assets, weights: In place of `equity`, a series for each name, and their usual weights.
        safe_rate: A series of yearly rates, or one force of interest for all steps.
        zero_rates: For each term in years, a series of `kind` "rate" or "price".
        bond_term: In place of `bond`, hold a zero bond that is bought anew at this term before
            every step. It needs yield curves.
        steps_per_year: Where the times do not show it.
        path_column, time_column: Of a long table, unless they have usual names.
        cache: The folder for what was parsed from large files, or `False` to keep nothing.
        sheet, block, where, decimal, separator, encoding, day_first: As for `read_series`.
    """
    read = load_scenarios(source, options)
    for doubt in read.doubts:
        warnings.warn(doubt, stacklevel=2)
    return read.market


def load_scenarios(source: Source, options: Mapping[str, Any]) -> ScenariosRead:
    """`read_scenarios`, with what a result records about the files."""
    options = given_options(options, ScenarioOptions)
    if "layout" in options:
        check_choice("layout", options["layout"], LAYOUTS)
    if "steps_per_year" in options:
        check_count("steps_per_year", options["steps_per_year"], 1, 366)
    if not isinstance(options.get("cache", True), bool | str | os.PathLike):
        raise InputError(f"cache = {options['cache']!r} is not valid: give a folder, or false.")
    reader = _Reader(options)
    market = reader.read(source)
    if "weights" in options:
        market = market.replace(weights=options["weights"])
    if "bond_term" in options:
        if "bond" in options:
            raise InputError("bond and bond_term are both given: give one of them.")
        market = market.replace(bond_returns=rolled_bond(market, options["bond_term"]))
    return ScenariosRead(market, list(reader.files.values()), reader.doubts)


@dataclasses.dataclass
class _Reader:
    options: dict[str, Any]
    files: dict[Path, File] = dataclasses.field(default_factory=dict)
    doubts: list[str] = dataclasses.field(default_factory=list)

    def read(self, source: Source) -> ScenarioSet:
        layout = self.options.get("layout")
        if layout in ("long", "matrix") or (not layout and {"equity", "assets"} & {*self.options}):
            return self._named(source)
        if source is None:
            raise InputError("file is missing: give one for the set, or one for each series.")
        file = self._open(source)
        with errors_about(_called(file)):
            is_file = isinstance(file, File)
            if layout == "dnb" and not is_file:
                raise InputError('layout = "dnb" needs a file.')
            if layout == "dnb" or (layout is None and is_file and is_dutch(file)):
                self._check_unnamed("a set of the Dutch central bank", "inflation")
                if self.options.get("steps_per_year", 1) != 1:
                    raise InputError("steps_per_year is not valid: the Dutch sets are yearly.")
                return ScenarioSet(**dutch_fields(file, self.options))
            self._check_unnamed("a set whose equities are not named")
            return self._ours(file)

    def _check_unnamed(self, what: str, *allowed: str) -> None:
        for name in _SERIES:
            if name in self.options and name not in allowed:
                raise InputError(f"{name} does not apply to {what}.")

    def _open(self, source: Any) -> Any:
        if isinstance(source, pd.DataFrame | xr.Dataset):
            return source
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                f"A {type(source).__name__} is not valid here: give a file, a data frame or a "
                "dataset. Arrays go to jaxalm.ScenarioSet."
            )
        if Path(source) not in self.files:
            self.files[Path(source)] = File(source)
        return self.files[Path(source)]

    def _ours(self, file: Any) -> ScenarioSet:
        options, companion = self.options, None
        if isinstance(file, xr.Dataset):
            dataset = file
        elif isinstance(file, File) and file.kind == "netcdf":
            dataset = netcdf_dataset(file)
        else:
            sheet = open_sheet(file, Options.among(options), options.get("cache"))
            dataset = table_dataset(sheet, options)
            if isinstance(file, File):
                dataset, companion = with_companion(dataset, file)
        if companion is not None:
            self.files[companion.path] = companion
        market = ScenarioSet.from_xarray(dataset, steps_per_year=options.get("steps_per_year"))
        if "x" in dataset and market._prices is None:
            self.doubts.append(
                "The model that made this set is not with it, or does not fit it. So the safe "
                "rate and bond prices are read off its zero rates, and the manager's assumptions "
                "off its returns. A strategy that uses them differs a little from that model."
            )
        if dataset.attrs.get("measure") == "risk-neutral":
            self.doubts.append("The set is risk-neutral: it gives prices, not a saver's prospects.")
        return market

    def _named(self, source: Source) -> ScenarioSet:
        options = self.options
        series = wanted_series(source, options)
        groups: dict[Any, list[Wanted]] = {}
        for wanted in series:
            is_matrix = wanted.column is None
            if (
                options.get("layout", "matrix" if is_matrix else "long")
                != ("long", "matrix")[is_matrix]
            ):
                fault = "needs a column" if is_matrix else "takes no column"
                raise InputError(f'{wanted.field} {fault} in layout = "{options["layout"]}".')
            place = dataclasses.replace(wanted.options, where=None)
            table = (id(self._open(wanted.file)), place, wanted.path_column, wanted.time_column)
            groups.setdefault(wanted if is_matrix else table, []).append(wanted)
        panels: dict[Wanted, Panel] = {}
        for group in groups.values():
            panels |= zip(group, self._panels(group), strict=True)
            check_values(sum(panel.values.size for panel in panels.values()))
        found = [(wanted, panels[wanted]) for wanted in series]
        steps_per_year = self._steps_per_year([panel for _, panel in found])
        fields = set_fields(found, steps_per_year, self._note, self.doubts)
        if "safe_rate" in options and is_constant(options["safe_rate"]):
            fields["safe_rates"] = options["safe_rate"]
        if not {"cash_returns", "safe_rates", "zero_rates"} & fields.keys():
            raise InputError(
                "The set has no interest: give cash, safe_rate or zero_rates. One number, such as "
                "safe_rate = 0.02, will do."
            )
        if not {"safe_rates", "zero_rates"} & fields.keys():
            self._note(series[0], "What cash earns in a step is taken as known at its start.")
        return ScenarioSet(**fields, steps_per_year=steps_per_year)

    def _panels(self, group: list[Wanted]) -> list[Panel]:
        first, file = group[0], self._open(group[0].file)
        with errors_about(_called(file)):
            if isinstance(file, File) and file.kind == "netcdf":
                file = netcdf_dataset(file)
            if isinstance(file, xr.Dataset):
                named = [x.column for x in group if x.column in file]
                file = (file[named] if len(named) == len(group) else file).to_dataframe()
            sheet = open_sheet(file, first.options, self.options.get("cache"), first.column)
            steps_per_year = self.options.get("steps_per_year")
            if first.column is not None:
                return long_panels(sheet, group, steps_per_year)
            if first.options.where:
                raise InputError(f"{first.field}.column is missing.")
            note = functools.partial(self._note, first)
            return [matrix_panel(sheet, steps_per_year, first.options.day_first, note)]

    def _note(self, wanted: Wanted, note: str) -> None:
        if isinstance(file := self._open(wanted.file), File):
            file.note(note)

    def _steps_per_year(self, panels: list[Panel]) -> int:
        shown = {panel.steps_per_year for panel in panels} | {self.options.get("steps_per_year")}
        counts = sorted(count for count in shown if count)
        if not counts:
            raise InputError(
                "steps_per_year is missing, and the times do not show it: give 1 for yearly steps, "
                "or 12 for monthly ones."
            )
        if len(counts) > 1:
            raise InputError(f"The series have {counts[0]} and {counts[1]} steps a year.")
        return counts[0]


def _called(file: Any) -> str:
    return file.source if isinstance(file, File) else "The scenarios"
