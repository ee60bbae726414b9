"""Read today's yield curve: rates by term, or Svensson's parameters."""

import datetime
import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np

from jaxalm._core import InputError
from jaxalm.rates import AbstractCurve, SvenssonCurve, ZeroCurve

from ..cells import SVENSSON, as_cell, errors_about, plain_unit, settle_unit
from ..files import has_sheet, read_bytes
from ..options import CurveOptions
from .kinds import of_one_kind
from .layouts import Quote
from .quotes import Quotes, checked_options, file_quotes
from .zero_rates import zero_rates

DUTCH_SHEET = "Renteparameter"
_LATEST = "latest"
_Date = datetime.date | None


class CurveRead(NamedTuple):
    """A curve, the file it came from, and how that was read."""

    curve: AbstractCurve
    source: str
    sha256: str
    notes: list[str]
    date: _Date = None


class _Entry(NamedTuple):
    value: float
    line: int
    quote: Quote


def read_curve(
    path: str | os.PathLike[str], *, compounding: str, **options: Unpack[CurveOptions]
) -> AbstractCurve:
    """Read one curve as a `ZeroCurve` or `SvenssonCurve`. What the file leaves open is refused.

    Terms, or the names beta0 to beta3, tau1 and tau2, may head the columns or fill one of them. If
    a file has both, Svensson's parameters are read. De Nederlandsche Bank's workbook of scenarios
    gives its opening curve.

    Args:
        path: A CSV, TSV, xlsx, xls or ODS file.
        compounding: Of the file's rates: "continuous", "annual" or "semiannual". For par yields,
            how often the coupons are paid.
        date: If the file has several: a day, a month or year for its last curve, or "latest".
        kind: What the rates are, to be converted: "par", "forward" (from the term before),
            "instantaneous_forward" or "discount_factor". By default they must be "zero" rates.
        column: The column of rates, if several stand beside the terms.
        unit: Of the rates or betas, "percent" or "fraction", if the file does not show it.
        term_column: By default the one headed like "term" or "maturity".
        term_unit: Of terms that are bare numbers: "years", "months", "weeks" or "days".
        sheet, block, where, date_column, day_first, time_zone, duplicates, decimal, separator,
            encoding: As for `read_series`.
    """
    return load_curve(path, {"compounding": compounding, **options}).curve


def load_curve(path: str | os.PathLike[str], options: Mapping[str, Any]) -> CurveRead:
    """`read_curve`, with what a result records about the file."""
    options = checked_options(options, CurveOptions)
    if "compounding" not in options:
        raise InputError(
            'compounding is missing, and files do not state it: give "continuous", "annual" or '
            '"semiannual", as the publisher\'s notes say.'
        )
    if "sheet" not in options and has_sheet(path, DUTCH_SHEET):
        with errors_about(str(path)):
            if opening := _dutch_curve(path, options):
                return opening
    data = read_bytes(path)
    with errors_about(str(path)):
        table = file_quotes(data, options)
        notes, kind = list(table.notes), options.get("kind")
        parameters = [quote for quote in table.quotes if quote.is_parameter]
        quotes = [quote for quote in table.quotes if not quote.is_parameter]
        if is_svensson := bool(parameters) and (kind in (None, "zero") or not quotes):
            quotes = parameters
        else:
            quotes, note = of_one_kind(quotes, table.captions, kind)
            notes.append(note)
        date = _chosen_date(table, quotes, options.get("date"))
        notes += [f"The curve is that of {date}."] * bool(date)
        table.check_one_curve(quotes, date)
        build = _svensson_curve if is_svensson else _zero_curve
        curve = build(table, _on_date(table, quotes, date), date, options, notes)
    return CurveRead(curve, str(path), table.sha256, notes, date)


def _dutch_curve(path: str | os.PathLike[str], options: Mapping[str, Any]) -> CurveRead | None:
    from ..scenarios import dutch_opening_curve

    if (curve := dutch_opening_curve(path)) is None:
        return None
    if unused := options.keys() - {"compounding"}:
        raise InputError(f"`{min(unused)}` does not apply to a Dutch scenario set: remove it.")
    with Path(path).expanduser().open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    note = "Computed the Dutch scenario set's opening curve, which `compounding` does not affect."
    return CurveRead(curve, str(path), digest, [note])


def _svensson_curve(
    table: Quotes, found: dict[Any, _Entry], _: _Date, options: Mapping[str, Any], notes: list[str]
) -> AbstractCurve:
    compounding = options["compounding"]
    if options.get("kind", "zero") != "zero" or compounding == "semiannual":
        raise InputError(
            'Svensson\'s parameters give zero rates with "continuous" or "annual" compounding. '
            "Check `kind` and `compounding`."
        )
    lacks_tau = "tau2" not in found or not found["tau2"].value > 0
    if lacks_tau and "tau1" in found and "beta3" in found and found["beta3"].value == 0:
        found["tau2"] = found["tau1"]
        notes.append("beta3 is 0, as in Nelson and Siegel's curve, so tau2 is not needed.")
    if absent := [name for name in SVENSSON if name not in found]:
        raise InputError(
            f"Svensson's curve also needs {', '.join(absent)}. For Nelson and Siegel's, give a "
            "beta3 of 0."
        )
    used = [found[name] for name in SVENSSON]
    values: Any = _values(used)
    beta = values[:4] / _scale(table, used[:4], options, notes)
    return SvenssonCurve(beta=beta, tau=values[4:], compounding=compounding)


def _zero_curve(
    table: Quotes,
    found: dict[Any, _Entry],
    date: _Date,
    options: Mapping[str, Any],
    notes: list[str],
) -> AbstractCurve:
    kind, compounding = options.get("kind", "zero"), options["compounding"]
    # Term 0 moves no price.
    valued = [term for term, entry in found.items() if term > 0 and not np.isnan(entry.value)]
    if not valued:
        line = next(iter(found.values())).line
        raise InputError(f"The curve in line {line} has no rates. Check `date` and `column`.")
    if kind == "forward":
        terms = sorted(term for term in found if 0 < term <= max(valued))
    else:
        inside = (term for term in sorted(found) if min(valued) <= term <= max(valued))
        terms = [t for t in inside if t in valued or not _is_paused(table, found[t].quote, date)]
    if left_out := sorted(found.keys() - terms):
        shown = ", ".join(f"{term:g}" for term in left_out)
        notes.append(f"Left out the terms that are zero or have no rate: {shown}.")
    used = [found[term] for term in terms]
    rates: Any = _values(used)
    if kind != "discount_factor":
        rates = rates / _scale(table, used, options, notes)
    if kind != "zero" or compounding == "semiannual":
        rates = zero_rates(np.array(terms), rates[None], kind, compounding)[0]
        compounding = "continuous"
        notes.append("They were converted to continuously compounded zero rates.")
    notes.append(f"Beyond {terms[-1]:g} years the last forward rate continues.")
    return ZeroCurve(terms=np.array(terms), rates=rates, compounding=compounding)  # type: ignore[arg-type]


def _values(entries: Sequence[_Entry]) -> np.ndarray:
    for entry in (entry for entry in entries if np.isnan(entry.value)):
        raise InputError(
            f"Line {entry.line} has no value for {entry.quote.title}. Fill it in, remove that "
            "term, or choose another `date`."
        )
    return np.array([entry.value for entry in entries])


def _valued_dates(table: Quotes, quote: Quote) -> set[datetime.date]:
    valued = np.flatnonzero(~np.isnan(table.numbers(quote).values))
    return {table.dates[quote.rows[index]] for index in valued.tolist()}


def _is_paused(table: Quotes, quote: Quote, date: _Date) -> bool:
    """Whether the term was not quoted at that time, unlike a single cell that is missing."""
    if date is None:
        return False
    dates = sorted(set(table.dates.values()))
    index = dates.index(date)
    return len(set(dates[max(index - 1, 0) : index + 2]) - _valued_dates(table, quote)) > 1


def _chosen_date(table: Quotes, quotes: Sequence[Quote], wanted: object) -> _Date:
    if not table.dates:
        if wanted is not None:
            raise InputError(f"date = {wanted!r} is set, but no column or header holds dates.")
        return None
    # Holidays are rows without values.
    dates = sorted(set().union(*(_valued_dates(table, quote) for quote in quotes)))
    if not dates:
        raise InputError("No date has any rates. Check `column` and `where`.")
    span = f"{len(dates):,} dates from {dates[0]} to {dates[-1]}"
    forms = f'a day such as "{dates[-1]}", a month or year for its last curve, or "{_LATEST}"'
    if wanted == _LATEST or (wanted is None and len(dates) == 1):
        return dates[-1]
    if wanted is None:
        raise InputError(f"The file has curves for {span}. Set `date` to {forms}.")
    period = as_cell(wanted)
    try:
        start = datetime.date.fromisoformat(period + {4: "-01-01", 7: "-01"}.get(len(period), ""))
    except ValueError:
        raise InputError(f"date = {wanted!r} is not valid: give {forms}.") from None
    period = period if len(period) in (4, 7) else str(start)
    if inside := [date for date in dates if str(date).startswith(period)]:
        return inside[-1]
    earlier = [date for date in dates if date < start]
    hint = f" The last one before it is {earlier[-1]}." if earlier else ""
    raise InputError(f"date = {period!r} has no curve: the file has {span}.{hint}")


def _on_date(table: Quotes, quotes: Sequence[Quote], date: _Date) -> dict[Any, _Entry]:
    found: dict[Any, _Entry] = {}
    for quote in quotes:
        for row, value in zip(quote.rows, table.numbers(quote).values, strict=True):
            if table.dates.get(row) != date:
                continue
            entry = _Entry(value, table.block.lines[row], quote)
            first = found.setdefault(quote.key, entry)
            keep = table.options.duplicates if first.quote is quote else None
            if np.isnan(first.value) or (keep == "last" and not np.isnan(value)):
                found[quote.key] = entry
            elif keep is None and abs(first.value - value) > 0:
                raise InputError(
                    f"There are two values for {quote.title}: {first.value:g} in line "
                    f"{first.line} and {value:g} in line {entry.line}. Remove one, or set "
                    "`where` or `column` if they belong to different curves."
                )
    return found


def _scale(
    table: Quotes, entries: Sequence[_Entry], options: Mapping[str, Any], notes: list[str]
) -> float:
    """100 for rates in percent and 1 for fractions, with a note."""
    numbers = {entry.quote: table.numbers(entry.quote) for entry in entries}
    # Other dates show the unit of a curve near zero.
    values = np.sort(np.concatenate([each.values for each in numbers.values()]))
    values = values[np.isfinite(values)]
    signed = [quote.name for quote, each in numbers.items() if each.percent]
    bare = [
        q.name for q, each in numbers.items() if not each.percent and np.nansum(abs(each.values))
    ]
    if signed and bare:
        raise InputError(
            f"{signed[0]!r} has percent signs but {bare[0]!r} has none. Make them alike."
        )
    heading, given = table.heading(list(numbers), values), options.get("unit")
    if given == "fraction" and (signed or plain_unit(values, heading) or np.median(values) > 0.5):
        raise InputError("unit = 'fraction' is not valid: these rates are in percent.")
    if signed:
        unit, reason = "percent", "they carry percent signs"
    else:
        unit, reason = (given, "as set") if given else settle_unit(values, heading)
    notes.append(
        f"The rates' unit is {unit} ({reason}), with {options['compounding']} compounding."
    )
    return 100 if unit == "percent" else 1
