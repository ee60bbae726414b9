"""A table as the template lays it out, with the room that it needs.

A report runs no script, so it cannot measure itself. Widths are estimated here, in widths of a
digit, and a table that does not fit is shown row by row instead of being cut off.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from jaxalm._core import unbroken

_FIGURE = re.compile(r"[-+−–<>≤≥(\s]*(\d|$)")
_LONGEST_FIGURE, _LONGEST_WORD = 32, 24
# A column of phrases is at least this wide, so that it has more than one word to a line.
_PHRASE = 12
_PADDING, _BOLD = 2.0, 1.15
_ROUNDED_TO = 4


class HtmlCell(NamedTuple):
    """`kind` is the cell's class: a "figure" never wraps, and "unspaced" text wraps anywhere."""

    text: str
    kind: str
    width: float


class HtmlTable(NamedTuple):
    """`is_prose` marks the columns that are set flush left."""

    header: list[HtmlCell]
    rows: list[list[HtmlCell]]
    is_prose: list[bool]
    width: int


def html_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> HtmlTable:
    head = [_words(text) for text in header]
    body = [[_words(first), *map(_cell, others)] for first, *others in rows]
    columns = [[row[index] for row in body] for index in range(len(head))]
    width = sum(
        max([_BOLD * top.width, *(cell.width for cell in cells)]) + _PADDING
        for top, cells in zip(head, columns, strict=True)
    )
    is_prose = [all(x.kind != "figure" or not x.text.strip("–") for x in xs) for xs in columns]
    return HtmlTable(head, body, is_prose, _ROUNDED_TO * math.ceil(width / _ROUNDED_TO))


def _cell(text: str) -> HtmlCell:
    if _FIGURE.match(text) and len(text) <= _LONGEST_FIGURE:
        return HtmlCell(unbroken(text), "figure", _width(text))
    return _words(text)


def _words(text: str) -> HtmlCell:
    text = unbroken(text)
    longest = max(map(_width, text.split(" ")))
    if longest > _LONGEST_WORD:
        return HtmlCell(text, "unspaced", _LONGEST_WORD)
    return HtmlCell(text, "words", max(longest, min(_width(text), _PHRASE)))


def _width(text: str) -> float:
    """On the generous side, for the widest of the usual system fonts."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if character in " \N{NO-BREAK SPACE}.,:;'()-fijlrt":
        return 0.65
    if character in "%mwMW" or ord(character) > 0x2E7F:
        return 1.8
    return 1.35 if character.isupper() or character in "±+−<>≤≥=&" else 1.05
