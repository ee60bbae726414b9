"""Read a life table from CSV, a workbook or XTbML."""

import hashlib
import math
import os
from collections.abc import Mapping
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np

from jaxalm._core import InputError, check_choice, check_count
from jaxalm.retirement import _MAX_AGE as MAX_AGE
from jaxalm.retirement import _YEARS as YEARS
from jaxalm.retirement import LifeTable

from ..cells import errors_about
from ..files import read_bytes, read_text
from ..tables import read_table
from .columns import column_rates
from .xtbml import Rates, is_xml, read_deaths, read_trend

_Path = str | os.PathLike[str]
_LAYOUT = ("sheet", "decimal", "separator", "encoding")
_TABLES_ONLY = ("age_column", "where", "sheet", "decimal", "separator")
_PENSION_AGE = 65
# Closing a table that more pensioners outlive than this would understate annuities noticeably.
_MOST_OUTLIVING = 0.05


class LifeTableOptions(TypedDict, total=False):
    """Keyword options of `read_life_table`, which describes them."""

    age_column: str
    where: Mapping[str, object]
    block: int
    per: float
    trend: str
    trend_file: _Path
    base_year: int
    birth_year: int
    year: int
    age_shift: int
    last_age: int
    sheet: str | int
    decimal: str
    separator: str
    encoding: str


class Origin(NamedTuple):
    """A file that was read, and how."""

    source: str
    sha256: str
    notes: list[str]


def read_life_table(
    path: _Path, column: str | None = None, **options: Unpack[LifeTableOptions]
) -> LifeTable:
    """Read yearly death probabilities by age. Gaps and impossible values are refused by age.

    Args:
        path: A CSV, TSV, xlsx, xls or XTbML file.
        column: The column of death probabilities, if there are several.
        age_column: By default the one headed like "age", or else the first.
        where: The rows to keep, such as `{"sex": "female"}`, if the file stacks several tables.
        block: Which table of an XTbML file, from 1.
        per: 1000 for deaths per thousand, say. Cells with percent signs need none.
        trend: The column of the trend F(x); see `LifeTable`.
        trend_file: The file of that column, if it is another, or an XTbML projection scale.
        base_year: The calendar year of the probabilities; needed with a trend.
        birth_year: Return this generation's table.
        year: Return this calendar year's.
        age_shift: Treat people as this many years older, or younger if negative.
        last_age: Extend the table to this age; see `LifeTable.extended`. It is required if more
            than 5 % of pensioners would outlive the table.
        sheet, decimal, separator, encoding: As for `read_series`.
    """
    return load_life_table(path, {"column": column, **options})[0]


def load_life_table(path: _Path, options: Mapping[str, Any]) -> tuple[LifeTable, list[Origin]]:
    """The table, and the files behind it."""
    options = {name: value for name, value in options.items() if value is not None}
    _check_options(options)
    rates, origin = _read_rates(path, options, "column")
    origins = [origin]
    with errors_about(str(path)):
        first_age, deaths = _deaths(rates, options, origin.notes)
    trend = None
    if options.keys() & {"trend", "trend_file"}:
        trend, trend_origin = _trend(path, options, range(first_age, first_age + len(deaths)))
        if trend_origin.sha256 == origin.sha256:
            origin.notes.extend(note for note in trend_origin.notes if note not in origin.notes)
        else:
            origins.append(trend_origin)
    with errors_about(str(path)):
        table = LifeTable(
            death_probabilities=deaths,
            first_age=first_age,
            trend=trend,
            base_year=options.get("base_year"),
        )
        if rates.is_projected and not options.keys() >= {"birth_year", "year"}:
            options = {name: x for name, x in options.items() if name not in ("birth_year", "year")}
        is_open = table.last_age == first_age + len(deaths)
        table = adjusted(table, options)
        if is_open and "last_age" not in options:
            origin.notes.append(_closing_note(table))
    return table, origins


def adjusted(table: LifeTable, options: Mapping[str, Any]) -> LifeTable:
    """The table after `birth_year` or `year`, `age_shift` and `last_age`, as far as given."""
    if "birth_year" in options and "year" in options:
        raise InputError("birth_year and year exclude each other: give only one of them.")
    steps = {"birth_year": "cohort", "year": "period", "age_shift": "shifted"}
    for option, method in (steps | {"last_age": "extended"}).items():
        if option in options:
            table = getattr(table, method)(options[option])
    return table


def _check_options(options: Mapping[str, Any]) -> None:
    for name in options:
        check_choice("option", name, ["column", *LifeTableOptions.__annotations__])
    for name in options.keys() & {"birth_year", "year"}:
        check_count(name, options[name], *YEARS)
    if not isinstance(options.get("where", {}), Mapping):
        raise InputError(f"where = {options['where']!r} is not valid: give columns with values.")
    per = options.get("per", 1)
    if not (isinstance(per, int | float) and 1 <= per < math.inf):
        raise InputError(f"per = {per!r} is not valid: give a number such as 100 or 1000.")


def _read_rates(path: _Path, options: Mapping[str, Any], field: str) -> tuple[Rates, Origin]:
    """The death probabilities if `field` is "column", the trend if it is "trend"."""
    data = read_bytes(path)
    if is_xml(data):
        text = read_text(path, encoding=options.get("encoding"))
        with errors_about(str(path)):
            if unused := [name for name in (field, *_TABLES_ONLY) if name in options]:
                raise InputError(f"`{unused[0]}` does not apply to XTbML: remove it.")
            choices = (options.get(name) for name in ("block", "birth_year", "year"))
            rates = read_trend(text) if field == "trend" else read_deaths(text, *choices)
    else:
        table = read_table(path, **{name: options[name] for name in _LAYOUT if name in options})
        with errors_about(str(path)):
            if "block" in options:
                raise InputError("`block` applies only to XTbML: use `column` or `where`.")
            rates = column_rates(
                table,
                options.get(field),
                field,
                options.get("age_column"),
                options.get("where", {}),
            )
    return rates, Origin(str(path), hashlib.sha256(data).hexdigest(), rates.notes)


def _by_age(rates: Rates) -> dict[int, float]:
    found: dict[int, float] = {}
    for age, value in zip(rates.ages, rates.values, strict=True):
        if not (0 <= age <= MAX_AGE and age % 1 == 0):
            after = f" after age {next(reversed(found))}" if found else ""
            raise InputError(
                f"The age{after} is {'missing' if math.isnan(age) else format(age, 'g')}: give "
                f"whole years from 0 to {MAX_AGE}, or set `age_column`."
            )
        if int(age) in found and not np.array_equal(found[int(age)], value, equal_nan=True):
            raise InputError(
                f"Age {age:g} has two values, {found[int(age)]:g} and {value:g}. Remove one, or "
                "set `where` if the file stacks several tables."
            )
        found[int(age)] = value
    return found


def _deaths(rates: Rates, options: Mapping[str, Any], notes: list[str]) -> tuple[int, list[float]]:
    """The first age, and a checked probability for it and each that follows."""
    found = {age: value / options.get("per", 1) for age, value in _by_age(rates).items()}
    known = sorted(age for age, value in found.items() if not math.isnan(value))
    if not known:
        raise InputError("No age has a death probability.")
    # Beside a longer table, a column may start late; it may stop early only if that is meant.
    may_stop = found[known[-1]] == 1 or "last_age" in options
    start = known[0] if rates.has_others else min(found)
    ages = range(start, (known[-1] if may_stop else max(found)) + 1)
    if start > min(found):
        notes.append(f"There is no value before age {start}, so the table starts there.")
    first, last = found[known[0]], found[known[-1]]
    if last < first and len(known) > 1 and min(first, found[known[1]]) > 0.7:
        raise InputError(
            f"The death probability at age {known[0]} is {first:g}, more than at age {known[-1]}. "
            "These look like survivors or chances of surviving: give those of dying."
        )
    for age in ages:
        value = found.get(age, math.nan)
        if math.isnan(value):
            hint = " To extend the table from there, set `last_age`." * (age > known[-1])
            raise InputError(
                f"Age {age} has no death probability: give one for every age from {ages[0]} to "
                f"{ages[-1]}.{hint}"
            )
        if not 0 <= value <= 1:
            is_scaled = sum(found[age] > 1 for age in known) > 2
            raise InputError(
                f"The death probability at age {age} is {value:.10g}: give a number from 0 to 1."
                + " For deaths per thousand, set `per` to 1000." * is_scaled
            )
    deaths = [found[age] for age in ages]
    if len(deaths) > 1 and deaths[-1] == 0 and deaths[-2] > 0.3:
        deaths[-1] = 1.0
        notes.append(f"The 0 at the last age, {ages[-1]}, marks the end and was read as 1.")
    return ages[0], deaths


def _trend(path: _Path, options: Mapping[str, Any], ages: range) -> tuple[list[float], Origin]:
    if "trend_file" in options:
        path = options["trend_file"]
        options = {name: options[name] for name in options.keys() & {"trend", "encoding"}}
    rates, origin = _read_rates(path, options, "trend")
    with errors_about(str(path)):
        found = _by_age(rates)
        for age in ages:
            if math.isnan(found.get(age, math.nan)):
                raise InputError(
                    f"Age {age} has no trend: give one for every age from {ages[0]} to {ages[-1]}."
                )
    return [found[age] for age in ages], origin


def _closing_note(table: LifeTable) -> str:
    """Say where an open table was closed, or refuse if that cuts off too many lives."""
    start = max(table.first_age, _PENSION_AGE)
    outliving = np.prod(1 - table.death_probabilities[start - table.first_age :][:-1])
    if outliving > _MOST_OUTLIVING:
        raise InputError(
            f"The table stops after age {table.last_age - 1}, which {100 * outliving:.0f} % of "
            f"pensioners outlive. Add the later ages, or set `last_age`: to 110, say, to extend "
            f"it, or to {table.last_age} to let nobody live longer."
        )
    return f"The table is closed at age {table.last_age}: nobody lives to a later birthday."
