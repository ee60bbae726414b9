"""The options that settle what a source leaves open: one set, for all readers and studies."""

import dataclasses
import datetime
import os
from collections.abc import Mapping
from typing import Any, TypedDict

from jaxalm._core import InputError, check_choice, check_count

SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}


class FileOptions(TypedDict, total=False):
    """What every reader takes; `read_series` describes them."""

    sheet: str | int
    block: int
    where: Mapping[str, str | int | float]
    decimal: str
    separator: str
    encoding: str


class SeriesOptions(FileOptions, total=False):
    """What every reader of dated rows takes; `read_series` describes them."""

    date_column: str
    day_first: bool
    time_zone: str
    duplicates: str


class YieldOptions(SeriesOptions, total=False):
    """What the readers of a curve and of a history of curves take; `read_curve` describes them."""

    column: str
    kind: str
    unit: str
    term_column: str
    term_unit: str


class CurveOptions(YieldOptions, total=False):
    """Keyword options of `read_curve`, which describes them."""

    date: str | datetime.date


class LifeTableOptions(FileOptions, total=False):
    """Keyword options of `read_life_table`, which describes them."""

    age_column: str
    year_column: str
    year_kind: str
    kind: str
    per: float
    trend: str
    trend_file: str | os.PathLike[str]
    trend_sheet: str | int
    trend_sign: str
    base_year: int
    birth_year: int
    year: int
    age_shift: int
    last_age: int


def _keys(options: type, **more: Any) -> Any:
    """A base class that gives a study's table each of these options as an optional key."""
    hints = {name: hint | None for name, hint in (options.__annotations__ | more).items()}
    return type("Keys", (), {"__annotations__": hints, **dict.fromkeys(hints)})


SeriesKeys: Any = _keys(SeriesOptions)
CurveKeys: Any = _keys(CurveOptions, compounding=str)
LifeTableKeys: Any = _keys(LifeTableOptions, column=str, trend_file=str)


def given_options(options: Mapping[str, Any], valid: type, *more: str) -> dict[str, Any]:
    """The options that are set. One that `valid` lacks is refused."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        check_choice("option", name, [*more, *valid.__annotations__])
    return given


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """`SeriesOptions`, checked."""

    sheet: str | int | None = None
    block: int | None = None
    where: Mapping[str, object] | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    date_column: str | None = None
    day_first: bool | None = None
    time_zone: str | None = None
    duplicates: str | None = None

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> "Options":
        return cls(**{name: options.get(name) for name in SeriesOptions.__annotations__})

    def __post_init__(self) -> None:
        if self.sheet is not None and not isinstance(self.sheet, str):
            check_count("sheet", self.sheet, 1, 10_000)
        if self.block is not None:
            check_count("block", self.block, 1, 10_000)
        if not isinstance(self.where, Mapping | None):
            raise InputError(
                f'where = {self.where!r} is not valid: give columns and values, {{"geo": "AT"}}.'
            )
        if self.day_first is not None and not isinstance(self.day_first, bool):
            raise InputError(f"day_first = {self.day_first!r} is not valid: give true or false.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal = {self.decimal!r} is not valid: give "." or ",".')
        if self.duplicates is not None:
            check_choice("duplicates", self.duplicates, ("first", "last"))
        for field in ("date_column", "time_zone", "separator", "encoding"):
            if not isinstance(getattr(self, field), str | None):
                raise InputError(f"{field} = {getattr(self, field)!r} is not valid: give text.")
        mark = self.separator_mark
        if mark is not None and (len(mark) != 1 or mark in '"\r\n'):
            raise InputError(
                f"separator = {self.separator!r} is not valid: give one character, or one of "
                f"{', '.join(SEPARATOR_NAMES.values())}."
            )

    @property
    def separator_mark(self) -> str | None:
        marks = {name: mark for mark, name in SEPARATOR_NAMES.items()} | {"\\t": "\t"}
        return None if self.separator is None else marks.get(self.separator, self.separator)
