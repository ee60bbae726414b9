"""A member's contributions from a file: by age, by date, or in the order of its rows."""

import collections
import dataclasses
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from jaxalm import InputError
from jaxalm._core import check_choice
from jaxalm.calibration import _reading as reading

from ...._study import Table, _relative_to

_OWN_KEYS = {"file", "column", "age_column"}


class Schedule(Table):
    """`[member.contributions]`. The keys from `sheet` on are those of `read_series`.

    Attributes:
        column: The amounts, if several columns hold numbers.
        age_column: By default the one that is headed like "age", if there is one.
    """

    file: str
    column: str | None = None
    age_column: str | None = None
    sheet: str | int | None = None
    block: int | None = None
    where: dict[str, str | int | float] | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None

    def read(self, base: Path, ages: range) -> tuple[np.ndarray, Any]:
        """An amount for each of these ages or for each of their months, and what was read."""
        path, options = _relative_to(base, self.file), self.model_dump(exclude=_OWN_KEYS)
        table = reading.read_table(path, **options)
        with reading.errors_about(str(path)):
            age_column = self._age_column(table)
            keys = [x for x in table.values if x != self.column and _counts(table.values[x])]
            column = self._amount_column(table, [age_column, *keys])
            rows, note = list(range(len(table.lines))), "The first amount is due today."
            if age_column is not None:
                rows, note = _by_age(table, age_column, ages)
            elif keys:
                rows = _in_order(table, keys[0])
            amounts = _amounts(table, column, rows)
        if age_column is not None or keys or not len(table.labels.columns):
            return amounts, dataclasses.replace(table, notes=(*table.notes, note))
        # Text beside the amounts can only be their dates, which may run backwards.
        series = reading.read_series(path, column, **options).window()
        due = {"monthly": 12 * len(ages), "yearly": len(ages)}.get(series.frequency)
        if len(series.values) != due:
            raise InputError(
                f"{path} has {len(series.values)} {series.frequency} amounts: give "
                f"{12 * len(ages)} monthly or {len(ages)} yearly ones, from today to retirement."
            )
        return series.values.to_numpy(), dataclasses.replace(series, notes=(*series.notes, note))

    def _age_column(self, table: reading.Table) -> str | None:
        names = [str(name) for name in (*table.values, *table.labels)]
        if self.age_column is not None:
            check_choice("age_column", self.age_column, names)
        found = (name for name in names if name != self.column and reading.is_age_heading(name))
        return self.age_column or next(found, None)

    def _amount_column(self, table: reading.Table, keys: list[Any]) -> str:
        numeric = [str(name) for name in table.values]
        if self.column is not None:
            check_choice("column", self.column, numeric)
        left = [self.column] if self.column else [name for name in numeric if name not in keys]
        if len(left) != 1:
            raise InputError(
                f"The amounts are not clear: set `column`. Numbers stand in {', '.join(numeric)}."
                if numeric
                else "No column holds numbers. Check `separator` and `decimal`."
            )
        if left[0] in table.percent:
            raise InputError(f"column {left[0]!r} holds percentages: give amounts of money.")
        return left[0]


def _counts(values: Any) -> bool:
    """Whether a column numbers the rows, as years or months do, be it with a gap."""
    steps = np.diff(np.sort(values))
    return len(steps) > 0 and 2 * np.sum(steps == 1) >= len(steps)


def _in_order(table: reading.Table, counter: str) -> list[int]:
    numbers = table.values[counter].to_numpy()
    for before, after in itertools.pairwise(np.sort(numbers)):
        if after != before + 1:
            raise InputError(
                f"In {counter!r}, {after:g} follows {before:g}: give one row for {before + 1:g}, "
                "with 0 if nothing is paid. If this column holds the amounts, set `column`."
            )
    return np.argsort(numbers).tolist()


def _by_age(table: reading.Table, column: str, ages: range) -> tuple[list[int], str]:
    cells = (
        table.labels[column] if column in table.labels else table.values[column].map("{:g}".format)
    )
    found, rows = [reading.parse_age(text) for text in cells], collections.defaultdict(list)
    for row, age in enumerate(found):
        if age is None:
            raise InputError(f"{cells[row]!r} in line {table.lines[row]} is not an age.")
        rows[int(age.years)].append((age.years, row))
    each = len(rows[ages[0]])
    for year in ages:
        if len(rows[year]) != each or each not in (1, 12):
            raise InputError(
                f"Age {year} has {len(rows[year])} rows: give one for each age from {ages[0]} to "
                f"{ages[-1]}, or twelve for each. Write 0 where nothing is paid."
            )
    # Where the ages run backwards, so do the months within each.
    order = 1 if rows[ages[0]][0][1] <= rows[ages[-1]][0][1] else -1
    kept = [
        row for year in ages for _, row in sorted(rows[year], key=lambda x: (x[0], order * x[1]))
    ]
    others = f"; {len(found) - len(kept)} rows of other ages are not used" * (
        len(kept) < len(found)
    )
    return kept, f"Took the ages {ages[0]} to {ages[-1]} from {column!r}{others}."


def _amounts(table: reading.Table, column: str, rows: list[int]) -> np.ndarray:
    amounts = table.values[column].to_numpy()[rows]
    for row, amount in zip(rows, amounts, strict=True):
        if not amount >= 0:
            shown = "missing" if np.isnan(amount) else f"{amount:g}"
            raise InputError(
                f"The amount in line {table.lines[row]} is {shown}: give a sum of 0 or more."
            )
    return amounts
