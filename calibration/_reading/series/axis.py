"""Find the column of dates, or the columns of year, month and day."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from jaxalm._core import InputError

from ..cells import (
    Stamp,
    fold,
    is_date_heading,
    letter,
    parse_stamp,
    part_of_year,
    sample,
    serial_date,
)
from ..files import Row, cell

_OTHER_DATE = re.compile(r"update|stand\b|realtime|release|publish|vintage|download|revis|matur")
_SERIAL_HEADING = re.compile(r"(\w+ ){0,2}(date|datum|stichtag)|month|monat|period|time")
_PART_HEADINGS = {
    "month": ("month", "monat", "mm", "mon", "mo"),
    "quarter": ("quarter", "quartal", "qtr"),
    "day": ("day", "tag", "dd"),
}
_SEARCHED_COLUMNS = 100


@dataclasses.dataclass(frozen=True)
class Axis:
    """Each row's date as text and as a stamp, and the columns these came from."""

    positions: tuple[int, ...]
    texts: Sequence[str]
    stamps: Sequence[Stamp | None]
    notes: tuple[str, ...] = ()
    rivals: tuple[int, ...] = ()

    @property
    def distinct(self) -> int:
        return len(set(self.stamps) - {None})


class _Rank(NamedTuple):
    """What speaks for a column as the time axis, the weightiest first."""

    distinct: int
    named: bool
    unlike_numbers: bool
    about_the_data: bool  # and not about its release


def find_axis(rows: Sequence[Row], wanted: str | None = None) -> Axis | None:
    """The likeliest dates, in the column named `wanted` if that is given."""
    probe = [*rows[:60], *sample(rows[60:], 100)]
    width = min(max(map(len, probe), default=0), _SEARCHED_COLUMNS)
    columns = {i: [cell(row, i) for row in probe] for i in range(width)}
    searched = list(columns)
    if wanted is not None:
        searched = [i for i in columns if fold(wanted) in map(fold, columns[i][:60])]
        searched = searched or [
            i for i in columns if letter(i) == wanted.split("[")[-1].rstrip("]")
        ]
    ranks = {i: rank for i in searched if (rank := _rank(columns[i], wanted is not None))}
    if all(rank.distinct < 3 for rank in ranks.values()):
        serials = _serial_axis(rows, {i: columns[i] for i in searched}, wanted is not None)
        if serials or not ranks:
            return serials
    position = max(ranks, key=ranks.__getitem__)
    texts = [cell(row, position) for row in rows]
    rivals = tuple(i for i in ranks if i != position and _is_rival(ranks[i], ranks[position]))
    axis = Axis((position,), texts, [parse_stamp(text) for text in texts], rivals=rivals)
    if _mostly(axis, "year"):
        axis = _with_part(axis, rows, columns, ("month", "quarter"))
    return _with_part(axis, rows, columns, ("day",)) if _mostly(axis, "month") else axis


def _rank(cells: list[str], wanted: bool) -> _Rank | None:
    """How much a column looks like the time axis, or None if it holds no dates."""
    parsed = [parse_stamp(text) for text in cells]
    dated = [i for i, stamp in enumerate(parsed) if stamp]
    if not dated:
        return None
    stamps = [stamp for stamp in parsed if stamp]
    headings = [text for text in cells[: dated[0]] if text]
    named = wanted or any(map(is_date_heading, headings[-3:]))
    numeric = sum(stamp.numeric for stamp in stamps) > len(stamps) / 2
    rest = cells[dated[0] :] if numeric else cells[dated[0] : dated[-1] + 1]
    share = len(stamps) / sum(bool(re.match(r"[-+]?\d", t) or parse_stamp(t)) for t in rest)
    if share < (0.8 if numeric else 0.5):
        return None
    compact = all(len(cells[i]) >= 6 and cells[i].isdigit() for i in dated)
    if numeric and not (named or compact) and not _ordered([stamp[1:4] for stamp in stamps]):
        return None
    heading = headings[-1].casefold() if headings and not wanted else ""
    about_the_data = len(heading) > 30 or not _OTHER_DATE.search(heading)
    return _Rank(min(len(set(stamps)), 3), named and about_the_data, not numeric, about_the_data)


def _is_rival(rank: _Rank, best: _Rank) -> bool:
    plausible = rank.named or rank.unlike_numbers or rank == best
    return rank.distinct > 1 and rank.about_the_data and plausible


def _ordered(dates: list[tuple]) -> bool:
    """Years run one way, unlike prices that happen to be near 2000."""
    rises = [after > before for before, after in itertools.pairwise(dates) if after != before]
    return not rises or abs(sum(rises) / len(rises) - 0.5) >= 0.3


def _mostly(axis: Axis, precision: str) -> bool:
    found = [stamp.precision == precision for stamp in axis.stamps if stamp]
    return sum(found) > len(found) / 2


def _with_part(
    axis: Axis, rows: Sequence[Row], columns: dict[int, list[str]], parts: tuple[str, ...]
) -> Axis:
    """Join a column of months or quarters to the years, or one of days to the months."""
    first = next(index for index, stamp in enumerate(axis.stamps) if stamp)
    data = sample(rows[first:], 100)
    for position, cells in columns.items():
        headings = set(map(fold, cells[:60]))
        part = next((part for part in parts if headings & set(_PART_HEADINGS[part])), None)
        if position in axis.positions or (part is None and "day" in parts):
            continue
        found = [_part(cell(row, position), part) for row in data if cell(row, position)]
        if sum(map(bool, found)) >= max(len(found) / 2, 1):
            texts = _joined(axis, [cell(row, position) for row in rows], part)
            stamps = [parse_stamp(text) for text in texts]
            return Axis((*axis.positions, position), texts, stamps, rivals=axis.rivals)
    return axis


def _part(text: str, part: str | None) -> str | None:
    if part and re.fullmatch(r"[0-9][0-9]?", text):
        return f"Q{text}" if part == "quarter" else text.zfill(2)
    return None if part == "day" else part_of_year(text)


def _joined(axis: Axis, cells: list[str], part: str | None) -> list[str]:
    """A year written only on its first row also holds for the rows below."""
    texts, start, run = [], "", list[str]()
    for text, stamp, own in zip(axis.texts, axis.stamps, cells, strict=True):
        if text:
            month = f"-{stamp.month:02d}" if stamp and part == "day" else ""
            start, run = f"{stamp.year}{month}" if stamp else "", []
        found = _part(own, part)
        if not (start and found):
            texts.append(f"{text} {own}".strip())
            continue
        run = [*run[-2:], found]
        if run not in (sorted(run), sorted(run, reverse=True)):
            raise InputError(
                f"The rows below {start} have no year of their own and are not in order "
                f"({own!r}). Write the year in every row."
            )
        texts.append(f"{start}-{found}")
    return texts


def _serial_axis(rows: Sequence[Row], columns: dict[int, list[str]], wanted: bool) -> Axis | None:
    """Dates that lost their format in a spreadsheet, under a heading that says they are dates."""
    for position, cells in columns.items():
        serials = [serial_date(text) for text in cells if text]
        named = wanted or any(_SERIAL_HEADING.fullmatch(fold(text)) for text in cells[:60])
        if named and sum(map(bool, serials)) >= max(len(serials) / 2, 1):
            texts = [serial_date(cell(row, position)) or cell(row, position) for row in rows]
            note = "Dates are spreadsheet day numbers, counted from 1900."
            return Axis((position,), texts, [parse_stamp(text) for text in texts], (note,))
    return None
