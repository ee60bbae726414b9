"""Tables that hold numbers, and are formatted only when they are shown."""

import dataclasses
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from jaxalm._core import is_fraction, is_sampled

from .wording import label

if TYPE_CHECKING:
    import pandas as pd

    from jaxalm import Result

_HUNDREDTHS = ("%", "points")
_MISSING = "–"


class Number(NamedTuple):
    """A figure with its standard error and unit.

    Attributes:
        unit: "%" and "points" show a fraction times 100; "money" shows a sum; any other text
            follows the figure.
        decimals: As shown. By default as many as the standard error warrants.
        scientific: Show it with an exponent, as a rounding error is.
    """

    value: float
    se: float | None = None
    unit: str = ""
    decimals: int | None = None
    scientific: bool = False

    @classmethod
    def of(cls, name: str, value: Any, se: Any = None) -> "Number":
        """A statistic or parameter, in the unit that goes with its name."""
        return cls(float(value), None if se is None else float(se), "%" * is_fraction(name))

    def __str__(self) -> str:
        if math.isnan(self.value):
            return _MISSING
        if self.scientific:
            return f"{self.value:.1e}"
        scale = 100 if self.unit in _HUNDREDTHS else 1
        figures = [self.value * scale]
        if self.se is not None and is_sampled(self.value, self.se):
            figures.append(self.se * scale)
        decimals = self._decimals(*figures) if self.decimals is None else self.decimals
        if (
            len(figures) > 1
            and self.unit == "%"
            and 0 < figures[0] < 10**-decimals / 2 > figures[1]
        ):
            return f"< {10**-decimals:.{decimals}f} %"
        if len(figures) > 1 and not round(figures[1], decimals):
            del figures[1]
        text = " ± ".join(f"{round(x, decimals) + 0:,.{decimals}f}" for x in figures)
        return text if self.unit in ("", "money") else f"{text} {self.unit}"

    def _decimals(self, shown: float, se: float | None = None) -> int:
        if se is not None:
            return min(max(-math.floor(math.log10(se / 2)), 0), 4)
        if abs(shown) >= (100 if self.unit == "money" else 1000):
            return 0
        return 2 if self.unit or abs(shown) >= 10 else 3


Cell: TypeAlias = Number | str | int | float | None


@dataclasses.dataclass(frozen=True)
class DataTable:
    """A table of a report that is also data: NAME.csv, and a sheet of the workbook.

    Attributes:
        name: Lower-case words joined by hyphens.
        rows: For each row's heading, its cells by column heading. A cell may be left out.
        heading: Of the first column.
    """

    name: str
    rows: Mapping[Any, Mapping[str, Cell]]
    heading: str = ""

    @classmethod
    def of_columns(
        cls, name: str, columns: Mapping[str, Mapping[Any, Cell]], heading: str = ""
    ) -> "DataTable":
        """From each column's cells by row heading."""
        rows = dict.fromkeys(row for cells in columns.values() for row in cells)
        cells = {row: {key: column.get(row) for key, column in columns.items()} for row in rows}
        return cls(name, cells, heading)

    @classmethod
    def of_results(cls, name: str, results: "Mapping[str, Result]") -> "DataTable":
        """One column for each result, and one row for each statistic."""
        columns = {
            heading: {label(key): Number.of(key, *estimate) for key, estimate in result.items()}
            for heading, result in results.items()
        }
        return cls.of_columns(name, columns)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for cells in self.rows.values() for column in cells))

    def as_text(self) -> tuple[list[str], list[list[str]]]:
        """The header and the rows, as they are shown."""
        columns = self.columns
        rows = [
            [str(heading), *(_shown(cells.get(column)) for column in columns)]
            for heading, cells in self.rows.items()
        ]
        return [self.heading, *map(str, columns)], rows

    def to_pandas(self) -> "pd.DataFrame":
        """Unrounded, with percentages as fractions. `X se` and `X unit` follow a column `X`."""
        import pandas as pd

        columns: list[tuple[str, list[Any]]] = [(self.heading or "row", list(self.rows))]
        for column in self.columns:
            cells = [row.get(column) for row in self.rows.values()]
            columns.append((str(column), [x.value if isinstance(x, Number) else x for x in cells]))
            numbers = [x if isinstance(x, Number) else Number(math.nan) for x in cells]
            if any(x.se is not None and not math.isnan(x.se) for x in numbers):
                columns.append((f"{column} se", [x.se for x in numbers]))
            if any(x.unit for x in numbers):
                units = ["fraction" if x.unit in _HUNDREDTHS else x.unit or None for x in numbers]
                columns.append((f"{column} unit", units))
        named: dict[str, list[Any]] = {}
        for name, values in columns:
            named[free_name(name, named)] = values
        return pd.DataFrame(named)


def free_name(name: str, taken: Any, pattern: str = "{} ({})") -> str:
    """The name, numbered from 2 if it is among those taken."""
    number, found = 1, name
    while found in taken:
        number += 1
        found = pattern.format(name, number)
    return found


def _shown(cell: Cell) -> str:
    if isinstance(cell, float):
        return str(Number(cell))
    return _MISSING if cell is None else str(cell)
