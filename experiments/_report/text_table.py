"""Tables that fit a terminal."""

import itertools
import textwrap
from collections.abc import Sequence

_GAP = 2
_WIDEST_FIGURE = 24


def fitted_table(header: Sequence[str], rows: Sequence[Sequence[str]], width: int) -> str:
    """Plain text within `width`: long texts wrap, and then columns move to a table below."""
    columns = list(zip(header, *rows, strict=True))
    widths = [max(map(len, column)) for column in columns]
    # Figures stand to the right, and prose to the left.
    is_prose = [True, *(max(map(len, x[1:]), default=0) > _WIDEST_FIGURE for x in columns[1:])]
    least = [
        min(natural, width // 3)
        if prose
        else max(_longest_word(x[0], width // 3), *map(len, x[1:]), 1)
        for x, natural, prose in zip(columns, widths, is_prose, strict=True)
    ]
    parts = []
    for group in _groups(least, width):
        chosen = _widened([least[x] for x in group], [widths[x] for x in group], width)
        sides = [is_prose[x] for x in group]
        lines = _lines([header[x] for x in group], chosen, sides, from_below=True)
        for row in rows:
            lines += _lines([row[x] for x in group], chosen, sides, from_below=False)
        parts.append("\n".join(lines))
    return "\n\n".join(parts)


def _longest_word(text: str, most: int) -> int:
    return min(max(map(len, text.split(" "))), most)


def _groups(widths: list[int], width: int) -> list[list[int]]:
    """Each has the first column, and as many of the others as fit."""
    groups = [[0]]
    for column in range(1, len(widths)):
        used = sum(widths[x] + _GAP for x in groups[-1])
        if len(groups[-1]) > 1 and used + widths[column] > width:
            groups.append([0])
        groups[-1].append(column)
    return groups


def _widened(widths: list[int], wanted: list[int], width: int) -> list[int]:
    """Give the spare room to the columns that would wrap, from the left."""
    spare, found = max(width - sum(widths) - _GAP * (len(widths) - 1), 0), []
    for least, most in zip(widths, wanted, strict=True):
        found.append(min(least + spare, max(most, least)))
        spare -= found[-1] - least
    return found


def _lines(
    cells: Sequence[str], widths: list[int], to_left: list[bool], *, from_below: bool
) -> list[str]:
    wrapped = [textwrap.wrap(x, max(n, 1)) or [""] for x, n in zip(cells, widths, strict=True)]
    step = -1 if from_below else 1
    lines = itertools.zip_longest(*(cell[::step] for cell in wrapped), fillvalue="")
    return [
        (" " * _GAP)
        .join(
            x.ljust(n) if left else x.rjust(n)
            for x, n, left in zip(line, widths, to_left, strict=True)
        )
        .rstrip()
        for line in lines
    ][::step]
