"""What a cell says as an age, or as a calendar year beside one."""

import functools
import re
from typing import NamedTuple

from .stamps import FIRST_YEAR, LAST_YEAR
from .text import fold

_AGE = re.compile(
    r"(?P<lead>y ge|y|age|alter|ab|>=|≥)? ?(?P<years>\d{1,3}(?:[.,]\d+)?)"
    r"(?: ?(?:[-–]|to|bis(?: unter)?) ?\d{1,3})?(?P<rest>[^\d]{0,25})"
)
_INFANT = re.compile(r"(y lt|<|under|unter|less than) ?1( years?| jahr)?")
_AND_OLDER = re.compile(r"\+|over|older|more|above|älter|mehr|plus|ouder|^(y ge|ab|>=|≥)")
_AGE_HEADING = re.compile(
    r"x|row\\column|.{0,25}\b(ages?|âges?|\w*alter|altersjahre?|leeftijd|edad|età)\b.{0,25}"
)


class Age(NamedTuple):
    """A band of ages counts as its first. `is_open` for one without end, such as 100+."""

    years: float
    is_open: bool = False


@functools.lru_cache(maxsize=2**12)
def parse_age(text: str) -> Age | None:
    """The age in 65, "65 Jahre", "65-66", "Y65", "under 1" or "100 and over"."""
    text = fold(text[:60])
    if _INFANT.fullmatch(text):
        return Age(0.0)
    match = _AGE.fullmatch(text)
    if not match or "%" in text:
        return None
    return Age(float(match["years"].replace(",", ".")), bool(_AND_OLDER.search(text)))


def is_age_heading(text: str) -> bool:
    return bool(_AGE_HEADING.fullmatch(fold(text))) and not parse_age(text)


def parse_year(text: str) -> int | None:
    match = re.fullmatch(r"([0-9]{4})([.,]0+)?", text)
    return int(match[1]) if match and FIRST_YEAR <= int(match[1]) <= LAST_YEAR else None
