"""Read today's yield curve: zero rates by term, or Svensson's parameters."""

import datetime
import os
from collections.abc import Mapping
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np

from jaxalm._core import InputError, check_choice
from jaxalm.rates import AbstractCurve, SvenssonCurve, ZeroCurve

from ..cells import UNITS, errors_about, plain_unit, settle_unit
from ..files import from_sheet, read_bytes
from ..options import Options
from ..tables import Table, grid_table
from .layouts import SVENSSON, TERM_UNITS, Entry, entries
from .rows import filtered, on_date, with_months_spelt

_CHOICES = {"compounding": ("continuous", "annual"), "unit": UNITS, "term_unit": TERM_UNITS}
_FILE_OPTIONS = ("sheet", "decimal", "separator", "encoding", "day_first")


class CurveOptions(TypedDict, total=False):
    """Keyword options of `read_curve`, which describes them."""

    date: str | datetime.date
    column: str
    where: Mapping[str, object]
    unit: str
    term_column: str
    term_unit: str
    day_first: bool
    sheet: str | int
    decimal: str
    separator: str
    encoding: str


class CurveRead(NamedTuple):
    """A curve, the file it came from, and how that was read."""

    curve: AbstractCurve
    source: str
    sha256: str
    notes: list[str]


def read_curve(
    path: str | os.PathLike[str], *, compounding: str, **options: Unpack[CurveOptions]
) -> AbstractCurve:
    """Read one curve as a `ZeroCurve` or `SvenssonCurve`. What the file leaves open is refused.

    Terms, or the names beta0 to beta3, tau1 and tau2, may head the columns or fill one of them. If
    a file has both, Svensson's parameters are read.

    Args:
        path: A CSV, TSV, xlsx or xls file.
        compounding: Of the file's rates, "continuous" or "annual". Files do not say.
        date: If the file has several: a day, a month or year for its last curve, or "latest".
        column: The column of rates, if several stand beside the terms.
        where: The rows to keep, such as `{"currency": "EUR"}`.
        unit: Of the rates or betas, "percent" or "fraction", if the file does not show it.
        term_column: By default the one headed like "term" or "maturity".
        term_unit: Of terms that are bare numbers: "years", "months" or "days" (365 a year).
        day_first, sheet, decimal, separator, encoding: As for `read_series`.
    """
    return load_curve(path, {"compounding": compounding, **options}).curve


def load_curve(path: str | os.PathLike[str], options: Mapping[str, Any]) -> CurveRead:
    """`read_curve`, with what a result records about the file."""
    options = {name: value for name, value in options.items() if value is not None}
    for name, value in options.items():
        check_choice("option", name, ["compounding", *CurveOptions.__annotations__])
        if name in _CHOICES:
            check_choice(name, value, _CHOICES[name])
    if "compounding" not in options:
        raise InputError(
            'compounding is missing, and files do not state it: give "continuous" or "annual", '
            "as the publisher's notes say."
        )
    layout = Options(**{name: options.get(name) for name in _FILE_OPTIONS})
    data, source = read_bytes(path), str(path)
    with errors_about(source):
        table = from_sheet(
            data,
            layout,
            lambda grid: grid_table(with_months_spelt(grid), source, data, layout),
        )
        curve, notes = _curve(table, options)
    return CurveRead(curve, source, table.sha256, [*table.notes, *notes])


def _curve(table: Table, options: Mapping[str, Any]) -> tuple[AbstractCurve, list[str]]:
    passing = filtered(table, options.get("where", {}))
    rows, notes = on_date(table, passing, options.get("date"), options.get("day_first"))
    found, layout = entries(table, rows, options)
    by_key, compounding = _one_each(found), options["compounding"]
    is_svensson = isinstance(found[0].key, str)
    if is_svensson:
        if absent := [name for name in SVENSSON if name not in by_key]:
            raise InputError(f"Svensson's curve also needs {', '.join(absent)}.")
        used = [by_key[name] for name in SVENSSON]
    else:
        used = _rising(by_key)
        if left_out := sorted(by_key.keys() - {entry.key for entry in used}):
            terms = ", ".join(f"{term:g}" for term in left_out)
            layout.append(f"Left out the terms that are zero or have no rate: {terms}.")
    for entry in used:
        if np.isnan(entry.value):
            raise InputError(
                f"Line {entry.line} has no value for {_called(entry.key)}. Fill it in, remove "
                "that term, or choose another `date`."
            )
    values: Any = np.array([entry.value for entry in used])
    unit, reason = _unit(table, passing, used[:4] if is_svensson else used, options.get("unit"))
    rates = values / (100 if unit == "percent" else 1)
    notes += [*layout, f"The rates' unit is {unit} ({reason}), with {compounding} compounding."]
    if is_svensson:
        return SvenssonCurve(beta=rates[:4], tau=values[4:], compounding=compounding), notes
    notes.append(f"Beyond {used[-1].key:g} years the last forward rate continues.")
    keys: Any = [entry.key for entry in used]
    return ZeroCurve(terms=keys, rates=rates, compounding=compounding), notes


def _called(key: float | str) -> str:
    return key if isinstance(key, str) else f"the {key:g}-year rate"


def _one_each(found: list[Entry]) -> dict[Any, Entry]:
    by_key: dict[Any, Entry] = {}
    for entry in found:
        first = by_key.setdefault(entry.key, entry)
        if not np.array_equal(first.value, entry.value, equal_nan=True):
            raise InputError(
                f"There are two values for {_called(entry.key)}: {first.value:g} in line "
                f"{first.line} and {entry.value:g} in line {entry.line}. Remove one, or set "
                "`where` if they belong to different curves."
            )
    return by_key


def _rising(by_term: dict[float, Entry]) -> list[Entry]:
    """From the shortest term that has a rate to the longest. Term 0 moves no price."""
    quoted = [term for term, entry in by_term.items() if term > 0 and not np.isnan(entry.value)]
    if not quoted:
        line = next(iter(by_term.values())).line
        raise InputError(f"The curve in line {line} has no rates. Check `date` and `column`.")
    shortest, longest = min(quoted), max(quoted)
    return [by_term[term] for term in sorted(by_term) if shortest <= term <= longest]


def _unit(table: Table, rows: np.ndarray, rates: list[Entry], given: str | None) -> tuple[str, str]:
    columns = list(dict.fromkeys(entry.column for entry in rates))
    signed = [name for name in columns if name in table.percent]
    # Other dates show the unit of a curve near zero, unless taus stand among the betas.
    is_stacked = isinstance(rates[0].key, str) and len(columns) == 1
    values = [x.value for x in rates] if is_stacked else table.values[columns].iloc[rows]
    values = np.sort(np.ravel(values)[np.isfinite(np.ravel(values))])
    if 0 < len(signed) < len(columns):
        bare = next(name for name in columns if name not in signed)
        raise InputError(f"{signed[0]!r} has percent signs but {bare!r} has none. Make them alike.")
    heading = " ".join(columns)
    if given == "fraction" and (signed or plain_unit(values, heading) or np.median(values) > 0.5):
        raise InputError("unit = 'fraction' is not valid: these rates are in percent.")
    if signed:
        return "percent", "they carry percent signs"
    return (given, "as set") if given else settle_unit(values, heading)
