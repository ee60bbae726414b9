"""A table of any size, from a text file, a workbook, Parquet or a data frame."""

import abc
import dataclasses
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from jaxalm._core import InputError

from ..cells import as_cell, counted, decimal_mark, sample
from ..files import Grid, Row, from_sheet, read_bytes, split_text
from ..options import Options
from ..tables import Block, Column, Signs, find_block, named_column
from . import source
from .cache import Arrays, cached
from .lines import Parser
from .source import File, check_values

_HEAD_CHARACTERS = 100_000
_HEAD_LINES = 10


class Labels(NamedTuple):
    """A column of few different texts: each row's position in `texts`."""

    codes: np.ndarray
    texts: list[str]


class Cells(NamedTuple):
    """Some columns of a table, by position, and those among them that carry percent signs."""

    keys: dict[int, Labels]
    values: dict[int, np.ndarray]
    percent: set[int]


class Sheet(abc.ABC):
    """`columns` have their names and first cells; `margins` are the rows just above and below."""

    columns: Sequence[Column]
    decimal: str = "."
    margins: tuple[Row, Row] = ((), ())

    @abc.abstractmethod
    def read(self, keys: Sequence[Column], values: Sequence[Column]) -> Cells:
        """All rows: `keys` as labels, and `values` as numbers."""


def open_sheet(file: File | Any, options: Options, cache: Any, column: str | None = None) -> Sheet:
    """`column` helps to find the right one of several sheets."""
    if not isinstance(file, File) or file.kind == "parquet":
        return _Typed(file, options)
    if file.kind == "netcdf":
        raise InputError("This is netCDF, whose series go by their own names: name none.")
    is_small = file.size <= source.SMALL_BYTES
    return _Small(file, options, column) if is_small else _Large(file, options, cache)


class _Text(Sheet):
    file: File
    options: Options
    grid: Grid
    block: Block

    def _take(self, grid: Grid, block: Block) -> None:
        self.grid, self.block, self.columns = grid, block, block.columns
        self.margins = (block.above[-1] if block.above else (), block.below)

    def _parser(self, keys: Sequence[Column], values: Sequence[Column]) -> Parser:
        """With one decimal mark for the whole table."""
        lines, rows = self.block.lines, sample(range(len(self.block.lines)), 50)
        cells = [(column.cells[row], lines[row]) for column in sample(values, 40) for row in rows]
        texts, numbers = [text for text, _ in cells], [line for _, line in cells]
        separator = self.grid.separator
        self.decimal = self.options.decimal or decimal_mark(texts, numbers, (), separator)
        return Parser(
            separator=separator or ",",
            decimal=self.decimal,
            width=len(self.grid.rows[list(self.grid.lines).index(lines[0])]),
            keys=[column.position for column in keys],
            values=[column.position for column in values],
            names={column.position: column.name for column in values},
            header=self.block.above,
        )


class _Small(_Text):
    def __init__(self, file: File, options: Options, column: str | None) -> None:
        def find(grid: Grid) -> tuple[Grid, Block]:
            block = find_block(grid, options.block, Signs())
            if column is not None:
                named_column(block.columns, column, "column")
            return grid, block

        self.file, self.options = file, options
        self._take(*from_sheet(read_bytes(file.path), options, find, column))
        file.note(*self.grid.notes, *self.block.notes)

    def read(self, keys: Sequence[Column], values: Sequence[Column]) -> Cells:
        parser, lines = self._parser(keys, values), self.block.lines
        numbers = {x.position: parser.numbers(x.position, x.cells, lines) for x in values}
        self.file.note(*(x for each in numbers.values() for x in each.notes if "No value" not in x))
        labels = {x.position: _labels(pa.chunked_array([list(map(str, x.cells))])) for x in keys}
        return Cells(labels, {i: x.values for i, x in numbers.items()}, parser.percent)


class _Large(_Text):
    """The first lines show the layout, and the others are read in pieces."""

    def __init__(self, file: File, options: Options, cache: Any) -> None:
        if options.block not in (None, 1):
            raise InputError("block is set, but so large a file must hold a single table.")
        if file.kind == "workbook":
            options = dataclasses.replace(options, separator=",", decimal=".")
        self.file, self.options, self.cache = file, options, cache
        pieces = file.pieces(options)
        first = next(pieces, "")
        self._pieces: Iterator[str] = itertools.chain([first], pieces)
        grid = split_text(head_of(first), options.separator_mark)
        self._take(grid, find_block(grid, 1, Signs()))
        file.note(*self.grid.notes, f"The table starts in line {self.block.lines[0]}.")

    def read(self, keys: Sequence[Column], values: Sequence[Column]) -> Cells:
        parser = self._parser(keys, values)
        request = [dataclasses.replace(self.options, where=None), parser.keys, parser.values]
        arrays = cached(self.file, request, self.cache, lambda: self._parse(parser))
        return Cells(
            {i: Labels(arrays[f"codes{i}"], arrays[f"texts{i}"].tolist()) for i in parser.keys},
            {i: arrays[f"values{i}"] for i in parser.values},
            set(arrays["percent"].tolist()),
        )

    def _parse(self, parser: Parser) -> Arrays:
        tables, line, count = [], 1, 0
        for piece in self._pieces:
            if line == 1:
                line = self.block.lines[0]
                piece = piece.split("\n", line - 1)[-1]
            for table in parser.tables(piece, line):
                check_values(count := count + len(table) * len(parser.values))
                tables.append(table)
            line += piece.count("\n")
        if parser.skipped:
            lines = counted(len(parser.skipped), "line")
            self.file.note(
                f"Left out {lines} without data, starting at line {parser.skipped[0]:,}."
            )
        whole, arrays = pa.concat_tables(tables), {"percent": np.array(list(parser.percent), int)}
        for position in parser.keys:
            codes, texts = _labels(whole[str(position)])
            arrays |= {f"codes{position}": codes, f"texts{position}": np.array(texts, str)}
        return arrays | {f"values{i}": whole[str(i)].to_numpy() for i in parser.values}


class _Typed(Sheet):
    """Parquet, or a data frame."""

    def __init__(self, file: File | Any, options: Options) -> None:
        from pyarrow import parquet

        self.decimal = options.decimal or "."
        try:
            if isinstance(file, File):
                stored = parquet.ParquetFile(file.path)
                self._fetch, names = stored.read, stored.schema_arrow.names
                self._rows = stored.metadata.num_rows
            else:
                is_keyed = any(name is not None for name in file.index.names)
                frame = file.reset_index() if is_keyed else file
                table = pa.Table.from_pandas(frame.rename(columns=str), preserve_index=False)
                self._fetch, names, self._rows = table.select, table.column_names, len(table)
        except (pa.ArrowException, OSError, ValueError) as error:
            raise InputError(f"The table cannot be read: {error}") from None
        names = [name for name in names if not name.startswith("__index_level_")]
        self.columns = [Column(name, i, (name,), ()) for i, name in enumerate(names)]

    def read(self, keys: Sequence[Column], values: Sequence[Column]) -> Cells:
        check_values(self._rows * len(values))
        try:
            table = self._fetch(list({column.name: None for column in (*keys, *values)}))
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"The table cannot be read: {error}") from None
        names = {column.position: column.name for column in values}
        parser = Parser(separator=",", decimal=self.decimal, width=0, values=(), names=names)

        def numbers(column: Column) -> np.ndarray:
            found = table[column.name]
            if pa.types.is_floating(found.type) or pa.types.is_integer(found.type):
                return found.to_numpy().astype(float, copy=False)
            cells = [as_cell(value) for value in found.to_pylist()]
            return parser.numbers(column.position, cells, range(1, len(cells) + 1)).values

        labels = {column.position: _labels(table[column.name]) for column in keys}
        return Cells(labels, {x.position: numbers(x) for x in values}, parser.percent)


def head_of(text: str) -> str:
    """Enough whole lines to show the layout."""
    end = _HEAD_CHARACTERS
    while end < len(text) and text.count("\n", 0, end) < _HEAD_LINES:
        end *= 2
    return text[: text.rfind("\n", 0, end) + 1]


def _labels(column: pa.ChunkedArray) -> Labels:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    encoded = column.dictionary_encode(null_encoding="encode").combine_chunks()
    texts = [_plain(as_cell(value)) for value in encoded.dictionary.to_pylist()]
    positions = {text: index for index, text in enumerate(dict.fromkeys(texts))}
    merged = np.array([positions[text] for text in texts], np.int32)
    return Labels(merged[encoded.indices.to_numpy()], list(positions))


def _plain(text: str) -> str:
    """The same label, whichever parser read it."""
    return re.sub(r"(?<=\d)[.,]0$", "", text.strip("=\"' "))
