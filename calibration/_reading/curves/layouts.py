"""Where a table keeps its terms or Svensson parameters: across the top, or down a column."""

import itertools
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxalm._core import InputError

from ..cells import listed, quoted
from ..tables import Table
from .rows import date_columns, named, texts
from .yields import term_of

SVENSSON = ("beta0", "beta1", "beta2", "beta3", "tau1", "tau2")
TERM_UNITS = {"years": 1.0, "months": 12.0, "days": 365.0}

_PARAMETER = re.compile(r"(?<![a-z])(?:(beta|β|b)[ _]?([0-3])|(tau|τ|t)[ _]?([12]))(?![a-z\d])")
_UNIT_WORDS = {"years": r"year|jahr|\byrs?\b", "months": r"month|monat", "days": r"days|tage"}
_TERM_WORD = re.compile(r"term|matur|tenor|laufzeit|^(years?|jahre?|months|monate|days|t)$")
_OTHER_RATES = re.compile(
    r"discount|diskont|abzins|forward|termin|price|(?<![a-z])(par|swap)", re.I
)
_LONGEST_YEARS = 150


class Entry(NamedTuple):
    """The number for a term in years, or for a Svensson parameter, and where it stands."""

    key: Any
    value: float
    line: int
    column: str


def entries(
    table: Table, rows: np.ndarray, options: Mapping[str, Any]
) -> tuple[list[Entry], list[str]]:
    """What these rows hold, and notes on the layout."""
    taken = {*date_columns(table), *(named(table, "where", x) for x in options.get("where", ()))}
    numeric = [name for name in table.values if name not in taken]
    if not options.keys() & {"column", "term_column"} and (across := _across(numeric, options)):
        found = [
            Entry(key, table.values[name].iat[row], table.lines[row], name)
            for name, key in across[0].items()
            for row in rows
        ]
        return found, [f"Read the columns {listed(across[0], 8)}.", *across[1]]
    key_column = _key_column(table, rows, numeric, options)
    column = _value_column(table, [name for name in numeric if name != key_column], options)
    keys, notes = _keys(table, rows, key_column, options.get("term_unit"))
    if not isinstance(next(key for key in keys if key is not None), str):
        _check_one_curve(table, rows, np.array(keys), taken | {key_column})
    found = [
        Entry(key, table.values[column].iat[row], table.lines[row], column)
        for key, row in zip(keys, rows, strict=True)
        if key is not None
    ]
    return found, [f"Read the column {quoted(column)}, by {quoted(key_column)}.", *notes]


def _check_one_curve(table: Table, rows: np.ndarray, terms: np.ndarray, known: set[str]) -> None:
    """Refuse stacked curves even if they share no term. A label for a stretch of terms is fine."""
    for name in (name for name in table.labels if name not in known):
        cells = table.labels[name].to_numpy()[rows]
        spans = sorted((terms[cells == x].min(), terms[cells == x].max(), x) for x in set(cells))
        curves = [span for span in spans if span[0] < span[1] and span[2]]
        if any(first[1] > second[0] for first, second in itertools.pairwise(curves)):
            raise InputError(
                f"The rows hold several curves, told apart by {quoted(name)} "
                f"({listed(dict.fromkeys(cells))}). Set `where` to pick one."
            )


def _parameter(text: str) -> str | None:
    # Publishers end a series' key with the parameter, and may have a T1 or B2 elsewhere in it.
    found = _PARAMETER.findall(text.casefold())
    if not found:
        return None
    _, beta, _, tau = max(found, key=lambda match: len(match[0] + match[2]))
    return f"beta{beta}" if beta else f"tau{tau}"


def _is_svensson(names: Iterable[str]) -> bool:
    return len(set(map(_parameter, names)) - {None}) >= 3


def _across(names: list[str], options: Mapping[str, Any]) -> tuple[dict, list[str]] | None:
    """The key of each heading, if the headings are the keys."""
    if _is_svensson(names):
        return {name: _parameter(name) for name in names if _parameter(name)}, []
    terms = {name: term for name in names if (term := term_of(name.replace(",", "."))) is not None}
    if len(terms) < 2 or any(_TERM_WORD.search(n.casefold()) for n in names if n not in terms):
        return None
    for name in terms:
        _check_zero_rates(name, "Keep only columns of zero rates.")
    if any(re.search("[a-z]", name, re.I) for name in terms):
        return terms, []
    years, note = _in_years(np.array(list(terms.values())), "", options.get("term_unit"))
    return dict(zip(terms, years, strict=True)), [note]


def _key_column(
    table: Table, rows: np.ndarray, numeric: list[str], options: Mapping[str, Any]
) -> str:
    if "term_column" in options:
        return named(table, "term_column", options["term_column"])
    for name in table.labels:
        cells = set(table.labels[name].iloc[rows])
        if _is_svensson(cells) or 2 * sum(term_of(x) is not None for x in cells) > len(cells):
            return name
    headed = [name for name in numeric if _TERM_WORD.search(name.casefold())]
    unheaded = [name for name in numeric[:1] if re.fullmatch(r"\[[A-Z]+\]", name)]
    if len(candidates := headed or unheaded) == 1 and len(numeric) > 1:
        return candidates[0]
    raise InputError(
        f"The terms were not found among the columns {listed([*table.labels, *table.values])}. "
        'Set `term_column`, or head the columns like "6M" and "10Y", or like Svensson\'s '
        f"parameters: {', '.join(SVENSSON)}."
    )


def _value_column(table: Table, numeric: list[str], options: Mapping[str, Any]) -> str:
    if "column" in options:
        name = named(table, "column", options["column"])
        if name not in numeric:
            raise InputError(f"column = {name!r} holds no rates. Choose from {listed(numeric)}.")
        return name
    filled = [name for name in numeric if table.values[name].notna().any()]
    filled = ["OBS_VALUE"] if "OBS_VALUE" in filled else filled
    if not filled:
        raise InputError("No column beside the terms holds numbers. Check `separator`.")
    if len(filled) > 1:
        raise InputError(
            f"Several columns hold numbers: {listed(filled, 30)}. Set `column` to the one with "
            "the zero rates."
        )
    _check_zero_rates(filled[0], "If they are zero rates, set `column` to that heading.")
    return filled[0]


def _check_zero_rates(heading: str, advice: str) -> None:
    if _OTHER_RATES.search(heading):
        raise InputError(f"The column {quoted(heading)} does not seem to hold zero rates. {advice}")


def _keys(table: Table, rows: np.ndarray, name: str, unit: str | None) -> tuple[list, list[str]]:
    every = texts(table, name)
    cells = [every[row] for row in rows]
    if name in table.labels and _is_svensson(set(cells)):
        return list(map(_parameter, cells)), []
    terms = [term_of(text.replace(",", ".")) for text in cells]
    for term, text, row in zip(terms, cells, rows, strict=True):
        if term is None:
            raise InputError(
                f'{quoted(text)} in line {table.lines[row]} is not a term: write one like 10, "6M" '
                'or "10Y", or remove the row.'
            )
    if name in table.labels:
        return terms, []
    years, note = _in_years(np.array(terms), name, unit)
    return years, [note]


def _in_years(terms: np.ndarray, heading: str, unit: str | None) -> tuple[list[float], str]:
    said = [name for name, word in _UNIT_WORDS.items() if re.search(word, heading.casefold())]
    if unit is not None:
        reason = "as set"
    elif len(said) == 1:
        unit, reason = said[0], "the heading says so"
    elif terms.max() <= _LONGEST_YEARS and (np.any(terms % 1) or terms.max() % 12):
        unit, reason = "years", "as months they would not end on a whole year"
    else:
        raise InputError(
            f"The terms ({terms.min():g} to {terms.max():g}) do not show their unit. Set "
            '`term_unit` to "years", "months" or "days".'
        )
    return (terms / TERM_UNITS[unit]).tolist(), f"Terms are in {unit} ({reason})."
