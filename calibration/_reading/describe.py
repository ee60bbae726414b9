"""What a file holds and how it was read, in plain types. `summary` has the lines for a person."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxalm._core import InputError, check_choice

from . import curves, life_tables
from .cells import fold, is_age_heading, listed
from .files import Grid, NotHereError, from_sheet, has_sheet, read_bytes
from .options import (
    CurveOptions,
    LifeTableOptions,
    Options,
    SeriesOptions,
    YieldOptions,
    given_options,
)
from .series import jump_doubts, read_series

_Path = str | os.PathLike[str]
_Options = Mapping[str, Any]
_Record = dict[str, Any]

_DATE_LENGTH = {"day": 10, "month": 7, "quarter": 7, "year": 4}
_SHOWN_TERMS = (1.0, 2.0, 5.0, 10.0, 20.0, 30.0)
_MOST_SHOWN = 12
_FEWEST_MONTHS = 3
_SCENARIO_START = re.compile(
    rb"\x89HDF|CDF[\1\2\5]|PAR1|(?i:\W*(path|scenario|simulation|trial)\W)"
)
_MORTALITY = re.compile(r"^n?[qm] ?\(?([xy]|\d{4})\b|mortality|life table|death|sterbe")
_WINDOW = ("terms", "start", "end")
_VALID = (
    [*SeriesOptions.__annotations__, "column"],
    [*CurveOptions.__annotations__, "compounding"],
    [*YieldOptions.__annotations__, "compounding", *_WINDOW],
    [*LifeTableOptions.__annotations__, "column"],
)
_PENSION_AGE = 65
_ASSUMED = "Compounding was taken to be continuous. Set `compounding` as the publisher says."


def describe_file(path: _Path, content: str | None, options: _Options) -> _Record:
    """Read the file as this `content`, or else as the first that it and the options fit."""
    options = {name: value for name, value in options.items() if value is not None}
    if content is not None:
        check_choice("as", content, _READERS)
        return {"content": content} | _READERS[content](path, options)
    refusals: dict[str, InputError] = {}
    for name, own in _candidates(path, options):
        try:
            record: _Record = {"content": name} | _READERS[name](path, own)
        except InputError as error:
            refusals[name] = error
            continue
        if "yields" in refusals:
            record["notes"].append(
                f"As a history it is refused: {_cause(refusals['yields'], path)}"
            )
        return record
    raise _most_telling(refusals, path)


def _most_telling(refusals: Mapping[str, InputError], path: _Path) -> InputError:
    """One error with each different refusal. A series comes last, as most tables may be one."""
    causes: dict[str, str] = {}
    for name in sorted(refusals, key=lambda name: name == "series"):
        if not isinstance(refusals[name], NotHereError):
            causes.setdefault(_cause(refusals[name], path), name)
    if len(causes) < 2:
        return refusals[next(iter(causes.values() or refusals))]
    lines = (f"With `--as {name}`: {cause}" for cause, name in causes.items())
    return InputError("\n".join([f"{path} cannot be read as it stands.", *lines]))


def _cause(error: InputError, path: _Path) -> str:
    return str(error).removeprefix(str(path)).lstrip(":, ")


def _candidates(path: _Path, options: _Options) -> Iterator[tuple[str, _Options]]:
    is_series, is_curve, is_history, is_life_table = (options.keys() <= {*x} for x in _VALID)
    fits_one = is_curve or is_history or is_life_table
    if not fits_one or _is_scenario_file(path):
        from .scenarios import ScenarioOptions  # It needs JAX, which a series does not.

        if options.keys() <= ScenarioOptions.__annotations__.keys():
            yield "scenarios", options
        elif not fits_one:
            for name in options:
                check_choice(
                    "option", name, sorted({*ScenarioOptions.__annotations__}.union(*_VALID))
                )
            raise InputError(
                f"The options {listed(options)} do not go together. Set `--as` to see which apply."
            )
    if is_series:
        yield "series", options
    if is_curve and "sheet" not in options and has_sheet(path, curves.DUTCH_SHEET):
        yield "curve", options
    elif is_life_table and (not is_curve or _names_ages(path, options)):
        yield "life-table", options
    elif is_curve or is_history:
        months = _count_months(path, options)
        if is_history and (months >= _FEWEST_MONTHS or not is_curve):
            yield "yields", options
        if is_curve and (months >= 0 or not is_series):
            yield "curve", {"date": "latest", **options} if months > 0 else options


def _is_scenario_file(path: _Path) -> bool:
    """netCDF, Parquet, a table that starts with a column of paths, or a Dutch workbook."""
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        if (file := Path(path).expanduser()).is_file():
            with file.open("rb") as stream:
                start = stream.read(200)
            return bool(_SCENARIO_START.match(start)) or has_sheet(path, "Aandelenrendement")
    return False


def _names_ages(path: _Path, options: _Options) -> bool:
    def check(grid: Grid) -> None:
        texts = (text for row in grid.rows[:60] for text in row[:20])
        if not any(is_age_heading(text) or _MORTALITY.search(fold(text)) for text in texts):
            raise NotHereError("No heading names ages.")

    try:
        data = read_bytes(path)
        if b"xtbml" not in data[:2000].replace(b"\0", b"").lower():
            from_sheet(data, Options.among(options), check)
    except InputError as error:
        return not isinstance(error, NotHereError)
    return True


def _count_months(path: _Path, options: _Options) -> int:
    """The months with a curve: 0 if that is not known, or -1 if the file has no terms."""
    try:
        dates = curves.file_quotes(read_bytes(path), options).dates.values()
    except InputError as error:
        return -1 if isinstance(error, NotHereError) else 0
    return len({(date.year, date.month) for date in dates})


def _series(path: _Path, options: _Options) -> _Record:
    found = read_series(path, **given_options(options, SeriesOptions, "column"))
    values, frequency = found.values, "annual" if found.frequency == "yearly" else found.frequency
    ends = {
        end: {
            "date": values.index[position].isoformat()[: _DATE_LENGTH[found.precision]],
            "value": float(values.iloc[position]),
        }
        for end, position in (("first", 0), ("last", -1))
    }
    return {
        "name": found.name,
        "observations": len(values),
        "frequency": frequency,
        **ends,
        "minimum": float(values.min()),
        "maximum": float(values.max()),
        "partial_last_month": bool(found.partial_last_month),
        "summary": [
            f"{found.name}: {len(values):,} {frequency} observations",
            *(f"  {end:<6}{at['date']}  {at['value']}" for end, at in ends.items()),
            f"  range {float(values.min())} to {float(values.max())}",
        ],
        **_origin(found, [*found.notes], jump_doubts(found)),
    }


def _curve(path: _Path, options: _Options) -> _Record:
    read = curves.load_curve(path, {"compounding": "continuous", **options})
    terms: Any = np.asarray(getattr(read.curve, "terms", _SHOWN_TERMS))
    rates = np.asarray(read.curve.zero_rate(terms))
    compounding = options.get("compounding", "continuous")
    compounding = "continuous" if compounding == "continuous" else "annual"
    rates = np.expm1(rates) if compounding == "annual" else rates
    record = {"date": read.date and str(read.date), "compounding": compounding}
    record |= {"terms": terms.tolist(), "zero_rates": rates.tolist()}
    title = f"A curve with {len(terms)} terms"
    if hasattr(read.curve, "beta"):
        title = "A Svensson curve"
        record |= {name: np.asarray(getattr(read.curve, name)).tolist() for name in ("beta", "tau")}
    summary = [f"{title}{f' for {read.date}' * bool(read.date)}; {compounding} zero rates"]
    summary += [f"  {terms[i]:>7.4g} years  {100 * rates[i]:7.4f} %" for i in _shown(len(terms))]
    notes = [*read.notes, *[_ASSUMED] * ("compounding" not in options)]
    return record | {"summary": summary, **_origin(read, notes)}


def _yields(path: _Path, options: _Options) -> _Record:
    terms, start, end = map(options.get, _WINDOW)
    own = {name: x for name, x in options.items() if name not in _WINDOW}
    yields, doubts = curves.load_yields(path, terms, start, end, own)
    terms, every = list(yields), list(yields.values())
    dates = every[0].values.index
    ends = {
        end: {
            "date": f"{dates[position]:%Y-%m}",
            "zero_rates": [float(series.values.iloc[position]) for series in every],
        }
        for end, position in (("first", 0), ("last", -1))
    }
    summary = [
        f"{len(dates):,} monthly curves with {len(terms)} terms; continuous zero rates",
        " " * 15 + "".join(f"{at['date']:>11}" for at in ends.values()),
        *(
            f"  {terms[i]:>7.4g} years"
            + "".join(f"{100 * every[i].values.iloc[end]:9.4f} %" for end in (0, -1))
            for i in _shown(len(terms))
        ),
    ]
    notes = [*dict.fromkeys(note for series in every for note in series.notes)]
    notes += [_ASSUMED] * ("compounding" not in options)
    record = {"observations": len(dates), "frequency": "monthly", "terms": terms, **ends}
    return record | {"summary": summary, **_origin(every[0], notes, doubts)}


def _life_table(path: _Path, options: _Options) -> _Record:
    table, origins = life_tables.load_life_table(path, options)
    title = f"A life table for ages {table.first_age} to {table.last_age}"
    if table.base_year is not None:
        title, table = f"{title}, with a trend; in {table.base_year}", table.period(table.base_year)
    deaths = np.asarray(table.death_probabilities)
    age = min(max(table.first_age, _PENSION_AGE), table.last_age)
    years = float(table.life_expectancy(age))
    shown = sorted({table.first_age, age, *(x for x in table.ages[:-1] if x % 20 == 0)})
    return {
        "first_age": table.first_age,
        "last_age": table.last_age,
        "death_probabilities": deaths.tolist(),
        "life_expectancy": {"age": age, "years": years},
        "summary": [
            title,
            *(f"  death probability at {x:>3}  {deaths[x - table.first_age]:.6f}" for x in shown),
            f"  life expectancy at {age}: {years:.2f} years",
        ],
        **_origin(origins[0], [note for origin in origins for note in origin.notes]),
    }


def _scenarios(path: _Path, options: _Options) -> _Record:
    from .scenarios import describe_scenarios

    return describe_scenarios(path, options)


def _shown(count: int) -> list[int]:
    """All positions if they are few, or else some that lie closer at the short end."""
    if count <= _MOST_SHOWN:
        return list(range(count))
    return sorted({round(x) - 1 for x in np.geomspace(1, count, _MOST_SHOWN)})


def _origin(read: Any, notes: list[str], doubts: list[str] | None = None) -> _Record:
    return {"doubts": doubts or [], "notes": notes, "source": read.source, "sha256": read.sha256}


_READERS: dict[str, Callable[[_Path, _Options], _Record]] = {
    "series": _series,
    "curve": _curve,
    "yields": _yields,
    "life-table": _life_table,
    "scenarios": _scenarios,
}
