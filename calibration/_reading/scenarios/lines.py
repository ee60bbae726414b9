"""Lines of text as columns: by Arrow where they are plain, else by the series reader's rules."""

import dataclasses
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from pyarrow import csv

from jaxalm._core import InputError

from ..cells import Numbers, errors_about, is_number, letter, parse_numbers, parse_stamp, quoted
from ..files import Row, cell, split_text
from ..tables import SUMMARY

# A stretch that Arrow refuses is halved down to this, so that one footer costs little.
_CAREFUL_CHARACTERS = 20_000
_SPACES = re.compile(r"(?<=\S) +(?=\S)")


@dataclasses.dataclass(kw_only=True)
class Parser:
    """Reads the columns at the positions `keys` as text, and those at `values` as numbers.

    Attributes:
        width: How many fields a line has.
        names: Of the columns, by position.
        header: Rows that are no data if they come again.
        percent: Gathers the positions whose cells carry percent signs.
        skipped: Gathers the numbers of the lines that are no data.
    """

    separator: str
    decimal: str
    width: int
    keys: Sequence[int] = ()
    values: Sequence[int]
    names: dict[int, str] = dataclasses.field(default_factory=dict)
    header: Sequence[Row] = ()
    percent: set[int] = dataclasses.field(default_factory=set)
    skipped: list[int] = dataclasses.field(default_factory=list)
    _bare: set[int] = dataclasses.field(default_factory=set)

    def tables(self, text: str, first_line: int) -> Iterator[pa.Table]:
        """The whole lines in `text`, with each column named by its position."""
        try:
            yield self._quickly(text)
        except pa.ArrowInvalid:
            middle = text.find("\n", len(text) // 2) + 1
            if len(text) < _CAREFUL_CHARACTERS or middle in (0, len(text)):
                yield self._carefully(text, first_line)
            else:
                yield from self.tables(text[:middle], first_line)
                yield from self.tables(text[middle:], first_line + text.count("\n", 0, middle))

    def numbers(self, position: int, cells: Sequence[str], lines: Sequence[int]) -> Numbers:
        with errors_about(f"column {self._name(position)}"):
            numbers = parse_numbers(cells, lines, self.decimal)
        self._observe(position, numbers.values, numbers.percent)
        return numbers

    def _observe(self, position: int, values: np.ndarray, has_signs: bool) -> None:
        if (np.abs(values) > 0).any():
            (self.percent if has_signs else self._bare).add(position)
        if position in self.percent and position in self._bare:
            raise InputError(
                f"column {self._name(position)}: some numbers have a percent sign and others have "
                "none. Make them alike."
            )

    def _name(self, position: int) -> str:
        return quoted(self.names.get(position, letter(position)))

    @property
    def _types(self) -> dict[str, pa.DataType]:
        keys = {str(position): pa.string() for position in self.keys}
        return keys | {str(position): pa.float64() for position in self.values}

    def _quickly(self, text: str) -> pa.Table:
        is_spaced, types = self.separator == " ", self._types
        data = (_SPACES.sub("\t", text) if is_spaced else text).encode()
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=list(map(str, range(self.width))), block_size=2**22),
            csv.ParseOptions(delimiter="\t" if is_spaced else self.separator),
            csv.ConvertOptions(
                column_types=types, include_columns=list(types), decimal_point=self.decimal
            ),
        )
        for position in set(self.values) - self._bare:
            self._observe(position, table[str(position)].to_numpy(), False)
        return table

    def _carefully(self, text: str, first_line: int) -> pa.Table:
        grid, rows, lines = split_text(text, self.separator), [], []
        for row, line in zip(grid.rows, grid.lines, strict=True):
            if self._is_data(row):
                rows.append(row)
                lines.append(first_line + line - 1)
            elif any(row):
                self.skipped.append(first_line + line - 1)
        for row, line in zip(rows, lines, strict=True):
            if any(row[self.width :]):
                raise InputError(
                    f"Line {line:,} has {len(row)} fields, but the first have {self.width}. Give "
                    "each line the same, and put numbers that hold the separator in quotes."
                )
        columns: dict[str, object] = {
            str(position): [cell(row, position) for row in rows] for position in self.keys
        }
        for position in self.values:
            cells = [cell(row, position) for row in rows]
            columns[str(position)] = self.numbers(position, cells, lines).values
        return pa.table(columns, schema=pa.schema(self._types))

    def _is_data(self, row: Row) -> bool:
        if row in self.header or SUMMARY.search(cell(row, 0)):
            return False
        return sum(is_number(text) or bool(parse_stamp(text)) for text in row[:20]) > 1
