"""Read a life table from CSV, a workbook or XTbML."""

import contextlib
import hashlib
import math
import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, Unpack

import numpy as np

from jaxalm._core import InputError, check_choice, check_count
from jaxalm.retirement import _YEARS as YEARS
from jaxalm.retirement import LifeTable

from ..cells import errors_about
from ..files import NotHereError, decode, from_sheet, read_bytes
from ..options import LifeTableOptions, Options, given_options
from .columns import grid_rates
from .rates import Rates, death_probabilities, has_trend, improvement
from .xtbml import is_xml, read_deaths, read_trend

_Path = str | os.PathLike[str]
_TABLES_ONLY = ("age_column", "year_column", "where", "sheet", "decimal", "separator")
_CHOICES = {
    "kind": ("probability", "central_rate"),
    "trend_sign": ("minus", "plus"),
    "year_kind": ("calendar", "birth"),
}
_PENSION_AGE = 65
# Closing a table that more pensioners outlive than this would understate annuities noticeably.
_MOST_OUTLIVING = 0.05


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
        path: A CSV, TSV, xlsx, xls, ODS or XTbML file.
        column: The column of death probabilities, if there are several.
        age_column: By default the one headed like "age", or else the first with whole numbers.
        year_column: Of a table by age and year, if several columns hold years.
        year_kind: Whether its years are "calendar" years or those of "birth".
        kind: "probability", or "central_rate" for rates m that become 1 - exp(-m). By default
            the headings decide.
        per: 1000 for deaths per thousand, say. Cells with percent signs need none.
        trend: The column of the trend F(x); see `LifeTable`.
        trend_file: The file of that column, if it is another, or an XTbML projection scale.
        trend_sheet: Its sheet, if several have such a column.
        trend_sign: "plus" if the file means q exp(+F t), or "minus" for q exp(-F t). It is needed
            for a trend that is mostly negative.
        base_year: The calendar year of the probabilities; needed with a trend.
        birth_year: Return this generation's table.
        year: Return this calendar year's.
        age_shift: Treat people as this many years older, or younger if negative.
        last_age: Extend the table to this age; see `LifeTable.extended`. It is required if more
            than 5 % of pensioners would outlive the table.
        sheet, block, where, decimal, separator, encoding: As for `read_series`.
    """
    return load_life_table(path, {"column": column, **options})[0]


def load_life_table(path: _Path, options: Mapping[str, Any]) -> tuple[LifeTable, list[Origin]]:
    """The table, and the files behind it."""
    options = given_options(options, LifeTableOptions, "column")
    _check_options(options)
    rates, origin = _read_rates(path, options, "column")
    origins = [origin]
    with errors_about(str(path)):
        first_age, deaths = death_probabilities(rates, options, origin.notes)
    trend = None
    if has_trend(options):
        found, trend_origin = _read_trend(path, rates.sheet, options)
        with errors_about(trend_origin.source):
            ages = range(first_age, first_age + len(deaths))
            trend = improvement(found, ages, options.get("trend_sign"))
        sign = "+" if options.get("trend_sign") == "plus" else "-"
        trend_origin.notes.append(f"With the file's trend F, mortality is q exp({sign}F t).")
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
        if rates.years and trend is None and not options.keys() >= {"birth_year", "year"}:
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
    for name in options.keys() & _CHOICES.keys():
        check_choice(name, options[name], _CHOICES[name])
    if "trend_sign" in options and not has_trend(options):
        raise InputError("`trend_sign` needs a trend: set `trend` or `trend_file`, or remove it.")
    for name in options.keys() & {"birth_year", "year", "base_year"}:
        check_count(name, options[name], *YEARS)
    per = options.get("per", 1)
    if not (isinstance(per, int | float) and 1 <= per < math.inf):
        raise InputError(f"per = {per!r} is not valid: give a number such as 100 or 1000.")


def _read_rates(path: _Path, options: Mapping[str, Any], field: str) -> tuple[Rates, Origin]:
    """The death probabilities if `field` is "column", the trend if it is "trend"."""
    data, layout = read_bytes(path), Options.among(options)
    with errors_about(str(path)):
        if is_xml(data):
            text = decode(data, layout.encoding)[0]
            if unused := [name for name in (field, *_TABLES_ONLY) if name in options]:
                raise InputError(f"`{unused[0]}` does not apply to XTbML: remove it.")
            rates = read_trend(text) if field == "trend" else read_deaths(text, options)
        else:
            rates = from_sheet(data, layout, lambda grid: grid_rates(grid, options, field))
    return rates, Origin(str(path), hashlib.sha256(data).hexdigest(), rates.notes)


def _read_trend(path: _Path, sheet: str, options: Mapping[str, Any]) -> tuple[Rates, Origin]:
    """Beside the death probabilities if it is there, and else in whichever sheet has it."""
    if not options.keys() & {"trend_file", "trend_sheet"}:
        with contextlib.suppress(*[NotHereError] * bool(sheet)):
            return _read_rates(path, {**options, **({"sheet": sheet} if sheet else {})}, "trend")
    own = {name: options[name] for name in options.keys() & {"trend", "encoding"}}
    if "trend_sheet" in options:
        own["sheet"] = options["trend_sheet"]
    try:
        return _read_rates(options.get("trend_file", path), own, "trend")
    except InputError as error:
        raise InputError(re.sub(r"\bsheet(?=`| = )", "trend_sheet", str(error))) from None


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
