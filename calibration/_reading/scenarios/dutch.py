"""The scenario sets of De Nederlandsche Bank (CP2022), as a workbook or as one CSV file."""

import itertools
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from jaxalm._core import InputError, check_choice
from jaxalm._scenario_sets import AffineCurves, check_rates, check_returns
from jaxalm.rates import ZeroCurve

from ..cells import as_cell, decimal_mark, errors_about, letter, parse_numbers, sample
from ..files import split_text
from ..options import Options
from .cache import Arrays, cached
from .lines import Parser
from .sheets import head_of
from .source import File, check_values

SHEETS = {
    0: "0_Parameters",
    1: "1_Toestandsvariabele_1",
    2: "2_Toestandsvariabele_2",
    3: "3_Toestandsvariabele_3",
    4: "4_Aandelenrendement",
    5: "5_Prijsinflatie_EU",
    6: "6_Prijsinflatie_NL",
    7: "7_Renteparameter_phi_N",
    8: "8_Renteparameter_Psi_N",
}
_INFLATION = {"nl": 6, "eu": 5}
_PARAMETERS = 47


class _Run(NamedTuple):
    """Neighbouring lines with equally many fields."""

    first_line: int
    width: int
    parts: list[np.ndarray]


def is_dutch(file: File) -> bool:
    """Only a workbook shows it."""
    return {7, 8} <= _sheet_names(file).keys()


def dutch_fields(file: File, options: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `ScenarioSet`."""
    country = options.get("inflation", "nl")
    country = country.lower() if isinstance(country, str) else country
    check_choice("inflation", country, _INFLATION)
    numbers, layout = [1, 2, 3, 4, _INFLATION[country], 7, 8], Options.among(options)

    def parse() -> Arrays:
        read = (
            _from_workbook(file, numbers) if file.kind == "workbook" else _from_text(file, layout)
        )
        _check_shapes({number: read[number] for number in numbers})
        states = np.stack([read.pop(number) for number in numbers[:3]], axis=-1)
        return {"states": states} | {str(number): read[number] for number in numbers[3:]}

    arrays = cached(file, ["dnb", numbers, layout], options.get("cache"), parse)
    equity, inflation, phi, psi = (arrays[str(number)] for number in numbers[3:])
    for number, values in ((4, equity), (numbers[4], inflation)):
        check_returns(SHEETS[number], values, 1, _place)
    curves = AffineCurves(np.arange(1.0, len(psi) + 1), np.ascontiguousarray(phi.T), psi)
    safe_rates = -(phi[0] + arrays["states"] @ psi[0])
    advice = "Check the order of the three state variables."
    check_rates("The one-year rate", safe_rates, _place, advice)
    file.note(
        f"Read as a set of De Nederlandsche Bank, with inflation from {SHEETS[numbers[4]]}.",
        f"Cash earns the one-year rate. The curves run to {len(psi)} years.",
    )
    return {
        "equity_returns": equity,
        "inflation": np.log1p(inflation),
        "safe_rates": safe_rates[:, :-1],
        "steps_per_year": 1,
        "_prices": curves,
        "_states": arrays["states"],
    }


def dutch_opening_curve(path: str | os.PathLike[str]) -> ZeroCurve | None:
    """The curve at the outset, from sheets 0, 7 and 8; `None` if this is no such workbook."""
    file = File(path)
    if not is_dutch(file):
        return None
    read = _from_workbook(file, [7, 8])
    _check_shapes(read)
    rows = file.sheet_rows(_named(file, 0))
    values = [row[2] for row in rows[2 : 2 + _PARAMETERS] if len(row) > 2]
    if len(values) != _PARAMETERS or not all(isinstance(x, float | int) for x in values):
        raise InputError(f"Sheet {SHEETS[0]} lacks its {_PARAMETERS} numbers in C3 to C49.")
    terms: Any = np.arange(1.0, len(read[8]) + 1)
    return ZeroCurve(terms=terms, rates=-(read[7][:, 0] + read[8] @ values[-3:]) / terms)


def _place(row: int, column: int) -> str:
    return f"path {row + 1}, column {letter(column)}"


def _sheet_names(file: File) -> dict[int, str]:
    """By the number that a name starts with. Of a sheet and its copy, the first counts."""
    matches = (re.match(r"(\d+)[_ ]", name) for name in reversed(file.sheet_names))
    return {int(match[1]): match.string for match in matches if match}


def _named(file: File, number: int) -> str:
    names = _sheet_names(file)
    if number not in names:
        raise InputError(
            f"The sheet {SHEETS[number]} is missing. A whole set has sheets 1 to 8. Without the "
            "paths, `read_curve` still gives the opening curve; without the curves, name a sheet "
            'for each series, as in equity = {sheet = "4_Aandelenrendement", kind = "return"}.'
        )
    return names[number]


def _from_workbook(file: File, numbers: list[int]) -> dict[int, np.ndarray]:
    names, read = {number: _named(file, number) for number in numbers}, {}
    for number, name in names.items():
        rows = file.sheet_rows(name)
        check_values(len(rows) * len(rows[0] if rows else ()) * len(names))
        try:
            values = np.array(rows, float, ndmin=2)
        except (ValueError, TypeError):
            with errors_about(f"sheet {name}"):
                values = np.array([_row(row, line) for line, row in enumerate(rows, 1)])
        filled = np.nonzero(~np.isnan(values))
        read[number] = values[tuple(slice(x.max(initial=-1) + 1) for x in filled)]
    return read


def _row(row: list[Any], line: int) -> np.ndarray:
    if all(isinstance(value, float) for value in row):
        return np.array(row)
    cells = [as_cell(value) for value in row]
    lines = [line] * len(cells)
    return parse_numbers(cells, lines, decimal_mark(cells, lines, (), ",")).values


def _from_text(file: File, options: Options) -> dict[int, np.ndarray]:
    """The sheets stand below one another without labels, so their widths tell them apart."""
    runs = _runs(file, options)
    dates = runs[0].width if runs else 0
    widths = [run.width for run in runs[:5]]
    # A line between two equally wide stretches is the odd one, wherever it stands.
    odd = [
        (run, before)
        for run, before, after in zip(runs[1:], widths, widths[2:], strict=False)
        if before == after and sum(map(len, run.parts)) == 1
    ]
    for run, width in (*odd, *zip(runs, (dates, dates - 1, dates, 3), strict=False)):
        if run.width != width:
            raise InputError(
                f"Line {run.first_line:,} has {run.width} values where {width} are due. Give every "
                "path the same years."
            )
    sizes = [sum(map(len, run.parts)) for run in runs[:4]]
    if len(sizes) < 4 or sizes[0] != sizes[1] or sizes[0] % 3:
        found = "; ".join(
            f"{size:,} lines of {run.width} values from line {run.first_line:,}"
            for size, run in zip(sizes, runs, strict=False)
        )
        raise InputError(
            "A Dutch CSV file has three blocks of states, three equally long blocks of returns "
            f"with one value fewer in a line, then φ and Ψ. This file has {found or 'no numbers'}."
        )
    blocks = []
    for index, run in enumerate(runs[:4]):
        blocks += np.split(np.concatenate(run.parts), 3 if index < 2 else 1)
        run.parts.clear()
    return dict(enumerate(blocks, 1))


def _runs(file: File, options: Options) -> list[_Run]:
    runs: list[_Run] = []
    count = 0
    for line, width, text, (separator, decimal) in _stretches(file, options):
        parser = Parser(separator=separator, decimal=decimal, width=width, values=range(width))
        for table in filter(len, parser.tables(text, line)):
            if not runs or runs[-1].width != width:
                runs.append(_Run(line, width, []))
            check_values(count := count + len(table) * width)
            runs[-1].parts.append(_matrix(table))
    return runs


def _matrix(table: pa.Table) -> np.ndarray:
    return np.stack([column.to_numpy() for column in table.columns], axis=1)


def _stretches(file: File, options: Options) -> Iterator[tuple[int, int, str, tuple[str, str]]]:
    """First line, width, text and marks of equally wide lines, without any padding."""
    line, marks = 1, None
    for piece in file.pieces(options):
        marks = marks or _marks(piece, options)
        separator = marks[0]
        lines = [
            text.rstrip(f'{separator} "' if '""' in text else f"{separator} ")
            for text in piece.split("\n")[:-1]
        ]

        def width(text: str, separator: str = separator) -> int:
            return len(text.split()) if separator == " " else text.count(separator) + 1

        for size, group in itertools.groupby(lines, width):
            stretch = list(group)
            if size > 1:
                yield line, size, "\n".join(stretch) + "\n", marks
            line += len(stretch)


def _marks(text: str, options: Options) -> tuple[str, str]:
    """The separator and the decimal mark."""
    head = "\n".join(head_of(text).split("\n")[:10])
    grid = split_text(head, options.separator_mark)
    cells = sample([text for row in grid.rows for text in row], 500)
    decimal = options.decimal or decimal_mark(cells, [1] * len(cells), (), grid.separator)
    return grid.separator or ",", decimal


def _check_shapes(read: dict[int, np.ndarray]) -> None:
    terms, dates = read[7].shape
    paths = len(read.get(4, ()))
    for number, values in read.items():
        shape = {7: (terms, dates), 8: (terms, 3)}.get(number, (paths, dates - (number > 3)))
        if values.shape != shape or not values.size:
            raise InputError(
                f"{SHEETS[number]} has {len(values):,} rows of {values.shape[1]} values, where "
                f"the other sheets call for {shape[0]:,} of {shape[1]}."
            )
        for row, column in np.argwhere(~np.isfinite(values))[:1]:
            place = _place(row, column) if number < 7 else f"row {row + 1}, column {letter(column)}"
            raise InputError(f"{SHEETS[number]} has no number in {place}. Fill the gap.")
