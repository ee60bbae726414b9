"""Find the tables in a sheet whose rows start with an age, a term or another number."""

import dataclasses
import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from jaxalm._core import InputError

from ..cells import is_number, is_placeholder, parse_stamp, quoted, sample
from ..files import Grid, NotHereError, Row, cell
from .columns import SUMMARY, Column, header_rows, holds_units, make_columns, skipped_note

_MOST_ROWS_ABOVE = 60


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Block:
    """One table: its columns, each row's line, and the titles and headings `above` it."""

    lines: Sequence[int]
    columns: Sequence[Column]
    above: Sequence[Row]
    title: str
    notes: tuple[str, ...]
    below: Row = ()

    @property
    def captions(self) -> list[str]:
        """What stands above the whole table and not above one column, the nearest first."""
        rows = [[text for text in row if text] for row in self.above if any(row)]
        return [" ".join(row) for row in rows[-2::-1] if len(row) <= 2]


class Signs(NamedTuple):
    """How to tell the cell that starts a row, the heading of such cells, and a value."""

    is_key: Callable[[str], object] = lambda text: is_number(text) or parse_stamp(text)
    is_heading: Callable[[str], bool] = lambda text: False
    is_value: Callable[[str], bool] = is_number


B = TypeVar("B", bound=Block)


def one_of(blocks: Sequence[B], number: int | None, default: int | None = None) -> B:
    """The table with this number, counted from 1."""
    if len(blocks) == 1 and number in (None, 1):
        return blocks[0]
    described = "; ".join(
        f"{i} from line {block.lines[0]}" + f" ({quoted(block.title, 60)})" * bool(block.title)
        for i, block in enumerate(blocks[:12], 1)
    )
    number = number or default
    if number is None:
        raise InputError(f"There are {len(blocks)} tables: {described}. Set `block` to one.")
    if number > len(blocks):
        raise InputError(f"block = {number} does not exist. The tables are: {described}.")
    block = blocks[number - 1]
    note = f"Read table {number} of {len(blocks)}; `block` chooses among: {described}."
    return dataclasses.replace(block, notes=(note, *block.notes))


def rows_above(grid: Grid, first: int, floor: int = 0) -> Sequence[Row]:
    return grid.rows[max(floor, first - _MOST_ROWS_ABOVE) : first]


def find_block(grid: Grid, number: int | None, signs: Signs) -> Block:
    """The sheet's table, or the one with this number of several below one another."""
    finder = _Finder(grid, signs)
    runs = finder.runs()
    floors = [0, *(run[-1] + 1 for run in runs)]
    blocks = [
        _block(grid, finder.key, run, floor, run is runs[-1])
        for run, floor in zip(runs, floors, strict=False)
    ]
    return one_of(blocks, number)


def _block(grid: Grid, key: int, run: list[int], floor: int, is_last: bool) -> Block:
    columns = make_columns(grid, header_rows(grid, run[0], [key], floor), run, [key])
    lines, inside = [grid.lines[index] for index in run], set(run)
    others = [i for i in range(run[0], len(grid.rows) if is_last else run[-1]) if i not in inside]
    above = rows_above(grid, run[0], floor)
    return Block(
        lines=lines,
        columns=[column for column in columns if column.headings or any(column.cells)],
        above=above,
        title=" ".join(row[0] for row in above if any(row) and not any(row[1:])),
        notes=(
            f"The table is in lines {lines[0]} to {lines[-1]}.",
            *skipped_note(grid, others, "in or below the table"),
        ),
        below=grid.rows[run[-1] + 1] if run[-1] + 1 < len(grid.rows) else (),
    )


class _Finder:
    """Sorts a grid's rows into data and the rest. `key` is the column that starts the data."""

    def __init__(self, grid: Grid, signs: Signs) -> None:
        self.grid, self.rows, self.signs = grid, grid.rows, signs
        self.headers = self._numeric_headers()
        candidates = [i for i in range(len(self.rows)) if i not in self.headers]
        starts = Counter(self._start(self.rows[index]) for index in sample(candidates))
        key = next((position for position, _ in starts.most_common() if position is not None), None)
        if key is None:
            start = next((" | ".join(row) for row in self.rows if any(row)), "")
            raise NotHereError(f"No numbers were found. The table starts {quoted(start)}.")
        self.key = key
        self.keyed = {i for i in candidates if signs.is_key(cell(self.rows[i], key))}

    def runs(self) -> list[list[int]]:
        """The rows of each table."""
        # A number alone in a title or footer, such as a year, does not belong to the table.
        full = sorted(filter(self._has_value, self.keyed)) or sorted(self.keyed)
        runs = [[full[0]]]
        for before, index in itertools.pairwise(full):
            gap = range(before + 1, index)
            if gap and self._starts_anew(runs[-1], gap):
                runs.append([index])
            else:
                runs[-1] += [*(i for i in gap if self._is_data(i, runs[-1][0])), index]
        for run in runs:
            while self._adjoins(run[0] - 1, leads=True):
                run.insert(0, run[0] - 1)
            while self._adjoins(run[-1] + 1, leads=False, is_last=run is runs[-1]):
                run.append(run[-1] + 1)
        return runs

    def _start(self, row: Row) -> int | None:
        return next((i for i, text in enumerate(row) if self.signs.is_key(text)), None)

    def _numeric_headers(self) -> set[int]:
        """Rows such as "Age, 2020, 2021". If most rows are like that, the word is a label."""
        found = {
            index
            for index, row in enumerate(self.rows)
            if any(map(self.signs.is_heading, row[: self._start(row) or 0]))
        }
        return found if len(found) <= max(len(self.rows) / 4, 2) else set()

    def _has_value(self, index: int) -> bool:
        return any(self.signs.is_value(t) for i, t in enumerate(self.rows[index]) if i != self.key)

    def _repeats_header(self, index: int, first: int) -> bool:
        return self.rows[index] in rows_above(self.grid, first)

    def _is_data(self, index: int, first: int) -> bool:
        if self._repeats_header(index, first) or SUMMARY.search(cell(self.rows[index], self.key)):
            return False
        return index in self.keyed or self._has_value(index)

    def _starts_anew(self, run: list[int], gap: range) -> bool:
        """Whether the rows in between head another table. A repeated header does not."""
        new = [i for i in gap if any(self.rows[i]) and not self._repeats_header(i, run[0])]
        new = [i for i in new if not SUMMARY.search(cell(self.rows[i], self.key))]
        words = [i for i in new if i not in self.keyed and not self._has_value(i)]
        named = any(sum(not is_placeholder(text) for text in self.rows[i]) > 1 for i in words)
        first, second, following = (
            cell(self.rows[index], self.key) for index in (run[0], run[:2][-1], gap.stop)
        )
        titled = any(i not in self.keyed for i in new) and following == first != second
        return named or titled or bool(self.headers.intersection(new))

    def _adjoins(self, index: int, leads: bool, is_last: bool = True) -> bool:
        """A first or last row that is mistyped or empty is data, and no title or footer."""
        if not 0 <= index < len(self.rows) or index in self.headers:
            return False
        row, key = self.rows[index], cell(self.rows[index], self.key)
        if index in self.keyed:
            others = (text for i, text in enumerate(row) if i != self.key)
            lacks_value = any(map(is_placeholder, others)) and not self._has_value(index)
            is_blank = all(map(is_placeholder, row[self.key + 1 :])) and len(row) > self.key + 1
            return is_blank and lacks_value
        mistyped = key[:1].isdigit() or (not leads and is_last and bool(key))
        if leads and not mistyped and index > 0:
            # Numbers right below a full row of names are data, whatever their first cell holds.
            names = [text for text in self.rows[index - 1] if text]
            mistyped = len(names) >= len(row) and not any(map(is_number, names))
            mistyped = mistyped and not holds_units(row) and (len(key) < 4 or is_placeholder(key))
        return mistyped and self._has_value(index) and not SUMMARY.search(" ".join(row))
