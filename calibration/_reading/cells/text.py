"""Cells as text: how they are made, compared, and quoted in messages."""

import datetime
import numbers
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from jaxalm._core import InputError

T = TypeVar("T")


class Number(str):
    """A cell that its source stores as a number, so that its decimal mark is not in doubt."""

    __slots__ = ()


def as_cell(value: object) -> str:
    """A value from a workbook or an array as a cell."""
    if isinstance(value, str):
        return value.strip()
    if value is None or value != value:
        return ""
    if isinstance(value, datetime.datetime) and value.hour and value.utcoffset() is not None:
        return value.isoformat(timespec="seconds")
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return Number(repr(float(value)).removesuffix(".0"))
    return str(value)


def sample(items: Sequence[T], size: int = 200) -> Sequence[T]:
    """About `size` evenly spaced items, which is enough to tell what a column holds."""
    return items[:: len(items) // size + 1]


def fold(text: str) -> str:
    """Text as it is compared: case, spacing, underscores and Unicode variants do not count."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def letter(position: int) -> str:
    """The spreadsheet's name of a column: A, B, ..., AA."""
    name = ""
    while position >= 0:
        name = chr(ord("A") + position % 26) + name
        position = position // 26 - 1
    return name


def quoted(text: str, longest: int = 120) -> str:
    return repr(text if len(text) <= longest else text[: longest - 1] + "…")


def listed(texts: Iterable[str], most: int = 15) -> str:
    names = list(texts)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def errors_about(subject: str) -> Iterator[None]:
    """Begin each refusal with the file or column it is about."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{subject}: {error}") from None
