"""Rates by age from the columns of a CSV file or a workbook."""

import dataclasses
import re
from collections.abc import Collection, Mapping

import pandas as pd

from jaxalm._core import InputError, suggestion

from ..cells import fold, listed, quoted
from ..tables import Table
from .xtbml import Rates

_AGE_HEADING = re.compile(r"x|.*\b(ages?|âge|\w*alter|leeftijd|edad|età)\b.*", re.I)
# "65 Jahre", "65-66" or "100 and over". Wider bands then show up as missing ages.
_AGE_IN_WORDS = r"^(\d{1,3})(?: ?[-–] ?\d{1,3})?[^\d.,]*$"
_LEFT_OUT = re.compile(r"not data.*?('(\d+) .*')")


def column_rates(
    table: Table,
    column: str | None,
    field: str,
    age_column: str | None,
    where: Mapping[str, object],
) -> Rates:
    """One column by age, in the rows that match `where`. `field` is the option that names it."""
    table = _with_ages_as_numbers(table)
    rows = pd.Series(True, table.values.index)
    filtered = []
    for name, wanted in where.items():
        filtered.append(_find(str(name), [*table.values, *table.labels], "where"))
        rows &= _matching(table, filtered[-1], wanted, rows)
    numeric = [name for name in table.values if name not in filtered]
    ages = _age_column(table, numeric, age_column)
    candidates = [name for name in numeric if name != ages]
    _check_ends(table, ages, candidates)
    if column is None and len(candidates) != 1:
        raise InputError(
            f"Set `{field}` to one of {listed(candidates, 30)}."
            if candidates
            else "No column beside the ages holds numbers. Check `separator`."
        )
    column = candidates[0] if column is None else _find(column, candidates, field)
    values = table.values[column][rows] / (100 if column in table.percent else 1)
    notes = [*table.notes, f"Read column {quoted(column)} by the ages in {quoted(ages)}."]
    if column in table.percent:
        notes.append("Its percentages were divided by 100.")
    has_others = len(candidates) > 1
    return Rates(table.values[ages][rows].tolist(), values.tolist(), notes, has_others=has_others)


def _with_ages_as_numbers(table: Table) -> Table:
    ages = table.labels.apply(lambda texts: texts.str.extract(_AGE_IN_WORDS, expand=False))
    names = [name for name in ages if ages[name].notna().mean() > 0.5]
    values = pd.concat([ages[names].astype(float), table.values], axis=1)
    return dataclasses.replace(table, values=values, labels=table.labels.drop(columns=names))


def _check_ends(table: Table, ages: str, others: list[str]) -> None:
    """With a mistyped value, the first row passes for headings and the last for a footer."""
    if re.match(_AGE_IN_WORDS, ages):
        raise InputError(
            f"Age {ages} has {listed(others, 5)}: give a single age, and numbers beside it."
        )
    for found in filter(None, map(_LEFT_OUT.search, table.notes)):
        if abs(int(found[2]) - table.values[ages].iloc[-1]) == 1:
            raise InputError(f"The row of age {found[2]} is {found[1]}: give numbers.")


def _age_column(table: Table, numeric: list[str], given: str | None) -> str:
    if given is not None:
        return _find(given, numeric, "age_column")
    for name in numeric:
        is_whole = (table.values[name].dropna() % 1 == 0).mean() > 0.5
        if is_whole and _AGE_HEADING.fullmatch(name.replace("_", " ")):
            return name
    if not numeric:
        raise InputError("No column holds ages. Check `separator`.")
    return numeric[0]


def _find(wanted: str, names: Collection[str], field: str) -> str:
    found = [name for name in names if name == wanted] or [
        name for name in names if fold(name) == fold(str(wanted))
    ]
    if len(found) != 1:
        raise InputError(
            f"{field} = {wanted!r} was not found.{suggestion(str(wanted), names)} "
            f"Choose from {listed(names, 30)}."
        )
    return found[0]


def _matching(table: Table, name: str, wanted: object, rows: pd.Series) -> pd.Series:
    texts = table.labels[name] if name in table.labels else table.values[name].map("{:g}".format)
    text = f"{wanted:g}" if isinstance(wanted, float) else str(wanted)
    return texts == _find(text, list(texts[rows].unique()), f"where: {name}")
