"""The options that settle what a source leaves open."""

import dataclasses

from jaxalm._core import InputError, check_choice, check_count

SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """Checked options; `read_series` describes them."""

    sheet: str | int | None = None
    block: int | None = None
    date_column: str | None = None
    day_first: bool | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    duplicates: str | None = None

    def __post_init__(self) -> None:
        if self.sheet is not None and not isinstance(self.sheet, str):
            check_count("sheet", self.sheet, 1, 10_000)
        if self.block is not None:
            check_count("block", self.block, 1, 10_000)
        if self.day_first is not None and not isinstance(self.day_first, bool):
            raise InputError(f"day_first = {self.day_first!r} is not valid: give true or false.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal = {self.decimal!r} is not valid: give "." or ",".')
        if self.duplicates is not None:
            check_choice("duplicates", self.duplicates, ("first", "last"))
        for field in ("date_column", "separator", "encoding"):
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
