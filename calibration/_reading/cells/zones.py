"""Local midnights that a program wrote in UTC, which puts them on the day before."""

import datetime
import re
import zoneinfo
from collections.abc import Sequence

from jaxalm._core import InputError, suggestion

from .dates import Dates
from .text import quoted

_CLOCK = re.compile(
    r"[T ](?P<clock>[0-2]\d:[0-5]\d(:[0-5]\d)?)([.,]\d+)? ?"
    r"(?P<zone>Z|UTC|GMT|[-+][01]\d(:?[0-5]\d)?)?$"
)
# Their midnights follow summer time, and no exchange closes then.
_TELLING_ZONES = ("Europe/Berlin", "Europe/London")
_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6


def local_dates(
    dates: Dates, texts: Sequence[str], time_zone: str | None
) -> tuple[Dates, list[str]]:
    """The dates in `time_zone`, or in the zone whose midnights they evidently are, with a note."""
    if time_zone is None and not _CLOCK.search(texts[0]):
        return dates, []
    moments = [_moment(date, text) for date, text in zip(dates, texts, strict=True)]
    name = time_zone or _evident_zone([moment for moment in moments if moment], texts[0])
    if name is None:
        return dates, []
    zone = _zone(name)
    reason = "as set" if time_zone else "each time is midnight there; `time_zone` overrules this"
    local = [m.astimezone(zone).date() if m else d for m, d in zip(moments, dates, strict=True)]
    return local, [f"Dates are those in the time zone {name} ({reason})."]


def _moment(date: datetime.date, text: str) -> datetime.datetime | None:
    """A time without a zone counts as UTC."""
    match = _CLOCK.search(text)
    if not match or match["clock"] >= "24":
        return None
    offset = match["zone"] if (match["zone"] or "Z")[0] in "+-" else "Z"
    return datetime.datetime.fromisoformat(f"{date}T{match['clock']}{offset}")


def _evident_zone(moments: list[datetime.datetime], example: str) -> str | None:
    late = [moment for moment in moments if moment.hour > 10]
    clocks = {moment.time() for moment in moments}
    on_the_dot = all(clock.minute % 30 == clock.second == 0 for clock in clocks)
    if not late or len(clocks) > 2 or not on_the_dot or any(m.utcoffset() for m in moments):
        return None
    weekdays = {moment.weekday() for moment in late}
    if _FRIDAY in weekdays and not weekdays & {_SATURDAY, _SUNDAY} and len(late) > 3:
        return None  # Trading days, with the time of the close.
    for name in _TELLING_ZONES:
        zone = _zone(name)
        if all(moment.astimezone(zone).time() == datetime.time() for moment in moments):
            return name
    eves = all((moment + datetime.timedelta(1)).day == 1 for moment in late)
    if _SUNDAY in weekdays and (eves or not weekdays & {_FRIDAY, _SATURDAY}):
        raise InputError(
            f"Times such as {quoted(example)} may be the next day's midnight further east. Set "
            '`time_zone` to that of the market, such as "Asia/Tokyo", or to "UTC" to keep the '
            "dates."
        )
    return None


def _zone(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggestion(name, zoneinfo.available_timezones())
        raise InputError(
            f'time_zone = {name!r} is not known.{hint} Examples: "Europe/Berlin", "UTC".'
        ) from None
