"""What one cell says as a date. Its column settles the rest (see `dates`)."""

import datetime
import functools
import re
from typing import NamedTuple

from .text import fold

FIRST_YEAR, LAST_YEAR = 1700, 2199

_MONTH_NAMES = (
    "january januar jänner jaenner jän",
    "february februar feber",
    "march märz maerz marz mrz mär",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september sept",
    "october oktober",
    "november",
    "december dezember",
)
MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_TIME = re.compile(
    r"(t|,? | / )\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m|uhr)?"
    r" ?(z|utc|gmt|[ce]e?[sd]?t|[-+][\d:]{2,5})?$"
)
_WEEKDAY = re.compile(
    r"^((mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|(mon|diens|donners|frei|sams|sonn)tag"
    r"|mittwoch|mo|di|mi|do|fr|sa|so)\.?,? "
)
_PARTS = {
    "Y": r"(?P<year>\d{4})",
    "Z": r"'?(?P<year>\d{4}|\d\d)",
    "M": r"(?P<month>\d\d?)",
    "N": r"(?P<name>[a-zä]{3,9})\.?",
    "D": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "Q": r"(?P<quarter>[1-4])",
    "_": r"(?:[-/. ]|[.,] )",
}
# "either" has day and month in an order that is still open. "decimal" is 1871.1, which a
# spreadsheet makes of 1871.10.
_FORMS = [
    (form, re.compile("".join(_PARTS.get(sign, sign) for sign in pattern), re.ASCII))
    for form, pattern in (
        ("day", "Y_M_D"),
        ("decimal", r"Y[.,]1"),
        ("month", r"Y(?:[-/.,: ]|[- ]?m)M"),
        ("year", r"Y(?:[.,]0+)?"),
        ("either", r"D_M_Z"),
        ("month", r"M[-/. ]Y"),
        ("month", r"(?P<month>\d\d)/(?P<year>\d\d)"),
        ("day", "D_?N_?Z"),
        ("day", "N_?D_Z"),
        ("day", "Y_?N_?D"),
        ("month", "N_?Z"),
        ("month", "Y_?N"),
        ("quarter", "Y[-/: ]?qQ"),
        ("quarter", "qQ_?Z"),
        ("quarter", r"Q(?:\. ?quartal|q)_?Z"),
        ("week", r"Y-?w(?P<week>\d\d)"),
    )
]
_DATE_WORD = re.compile(
    r"(?<![a-z])(dates?|datum|time|zeit(raum|punkt)?|period[eo]?|month|monat|year|yr|jahr|day|tag"
    r"|stichtag|quarter|quartal|week|woche|timestamp|datetime|yyyy(mm|q)?(dd)?)(?![a-z])"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)?(?:\.0)?", re.ASCII)


class Stamp(NamedTuple):
    """A year below 100 is a two-digit one. `numeric` says that the cell may also be a number."""

    form: str
    year: int
    month: int = 12
    day: int = 0
    numeric: bool = False

    @property
    def precision(self) -> str:
        return {"either": "day", "decimal": "month"}.get(self.form, self.form)


@functools.lru_cache(maxsize=2**15)
def parse_stamp(text: str) -> Stamp | None:
    if not 4 <= len(text) <= 50:
        return None
    text = _WEEKDAY.sub("", _TIME.sub("", fold(text))).replace("–", "-")
    if compact := _COMPACT.fullmatch(text):
        year, month, day = (int(part or 0) for part in compact.groups())
        return _checked(Stamp("day" if compact[3] else "month", year, month, day, True))
    for form, pattern in _FORMS:
        if (match := pattern.fullmatch(text)) and (stamp := _stamp(form, match)):
            return stamp
    return None


def _stamp(form: str, match: re.Match[str]) -> Stamp | None:
    parts = match.groupdict()
    year = int(parts["year"])
    if len(parts["year"]) == 4 and year < FIRST_YEAR:
        return None
    if form == "week":
        try:
            friday = datetime.date.fromisocalendar(year, int(parts["week"]), 5)
        except ValueError:
            return None
        return _checked(Stamp("day", friday.year, friday.month, friday.day))
    if "name" in parts:
        month = MONTHS.get(parts["name"], 0)
    else:
        month = int(parts.get("month") or 3 * int(parts.get("quarter", 4)))
    numeric = bool(re.fullmatch(r"\d+([.,]\d+)?", match[0]))
    return _checked(Stamp(form, year, month, int(parts.get("day", 0)), numeric))


def _checked(stamp: Stamp) -> Stamp | None:
    short = stamp.year < 100 and not stamp.numeric
    possible = short or FIRST_YEAR <= stamp.year <= LAST_YEAR
    if stamp.form != "either":
        possible = possible and 1 <= stamp.month <= 12
    if stamp.form == "day":
        possible = possible and 1 <= stamp.day <= 31
    return stamp if possible else None


def part_of_year(text: str) -> str | None:
    """A month ("Januar", "M01") or a quarter ("Q1") as the text that follows a year: "01", "Q1"."""
    text = fold(text).rstrip(".")
    if text in MONTHS:
        return f"{MONTHS[text]:02d}"
    if month := re.fullmatch(r"m(?:onat)?(0[1-9]|1[0-2])", text):
        return month[1]
    quarter = re.fullmatch(r"q(?:uart|tr)?([1-4])|([1-4])\. ?(?:quartal|vierteljahr)", text)
    return f"Q{quarter[1] or quarter[2]}" if quarter else None


def is_date_heading(text: str) -> bool:
    return len(text) < 40 and bool(_DATE_WORD.search(text.casefold()))


def serial_date(text: str) -> str | None:
    match = re.fullmatch(r"([1-6][0-9]{4}|[3-9][0-9]{3})([.,][0-9]+)?", text)
    return str(datetime.date(1899, 12, 30) + datetime.timedelta(int(match[1]))) if match else None
