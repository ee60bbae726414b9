"""The time axis of a long table: its order, that it has no gap, and the length of a step."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxalm._core import InputError

from ..cells import fold, is_number, parse_numbers, parse_stamp, parse_term, quoted, resolve_dates

_PER_YEAR = {r"years?|yr|jahre?|jaar": 1, r"quarters?|quartale?": 4, r"months?|monate?|maand": 12}
_TIME = re.compile(
    rf"(projection ?)?({'|'.join(_PER_YEAR)}|time ?(step)?|step|period|date|datum|zeit|t)( .*)?"
)
_PATH = re.compile(
    r"(path|trial|scen(ario)?|szenario|sim(ulation)?|pfad|run|iteration)s?"
    r"( ?(id|no|nr|number|#))?\.?"
)
_COUNTED = re.compile(r"([^\d-]+)(\d+)")
# Times that were rounded to two digits still have equal steps.
_ROUNDING = 0.2


class Axis(NamedTuple):
    """The position of each label, a label for each position, and the steps that they imply."""

    ranks: np.ndarray
    labels: list[str]
    steps_per_year: int | None = None


def is_time_heading(text: str) -> bool:
    return bool(_TIME.fullmatch(fold(text)))


def is_path_heading(text: str) -> bool:
    return bool(_PATH.fullmatch(fold(text)))


def are_times(texts: Sequence[str]) -> bool:
    """Whether all are numbers, dates, terms or counted steps such as "Year 3"."""
    kinds = (is_number, parse_stamp, parse_term, _COUNTED.fullmatch)
    return any(all(map(is_kind, texts)) for is_kind in kinds)


def path_axis(texts: Sequence[str]) -> Axis:
    """In the order of their numbers, so that the order of a file's rows does not matter."""
    order = sorted(range(len(texts)), key=lambda index: (len(texts[index]), texts[index]))
    return Axis(np.argsort(order), [texts[index] for index in order])


def time_axis(
    texts: Sequence[str], heading: str, steps_per_year: int | None, day_first: bool | None
) -> Axis:
    """Times may count steps, months or years, or be dates."""
    times, per_year = _times(texts, heading, day_first)
    distinct, firsts, ranks = np.unique(times, return_index=True, return_inverse=True)
    labels = [texts[index] for index in firsts]
    if len(distinct) < 2:
        return Axis(ranks, labels, steps_per_year)
    lengths = np.diff(distinct)
    usual = float(np.quantile(lengths, 0.5, method="lower"))
    for index in np.flatnonzero(np.abs(lengths - usual) > _ROUNDING * usual)[:1]:
        raise InputError(
            f"{quoted(heading)} goes from {labels[index]} to {labels[index + 1]} in every path, "
            "which is not the length of the other steps. Give every date, in equal steps."
        )
    length = float(lengths.mean())
    per_year = per_year or (1 if length < 0.9 else None)
    if per_year is None:
        fits = steps_per_year is None or round(length) == 1
        if fits or any(abs(length * (steps_per_year or 0) / x - 1) < 0.02 for x in (12, 365)):
            return Axis(ranks, labels, steps_per_year)
    elif (
        abs(per_year / length / (steps := steps_per_year or max(round(per_year / length), 1)) - 1)
        < 0.05
    ):
        return Axis(ranks, labels, steps)
    given = (
        "a whole number of steps"
        if steps_per_year is None
        else f"steps_per_year = {steps_per_year}"
    )
    raise InputError(
        f"{quoted(heading)} goes from {labels[0]} to {labels[1]} in a step, which does not fit "
        f"{given} in a year."
    )


def _per_year(words: str) -> int | None:
    named = (n for unit, n in _PER_YEAR.items() if re.search(rf"\b({unit})\b", fold(words)))
    return next(named, None)


def _times(
    texts: Sequence[str], heading: str, day_first: bool | None
) -> tuple[np.ndarray, int | None]:
    """A number for each text, and how many of them make a year, if that shows."""
    stamps, lines = [parse_stamp(text) for text in texts], [0] * len(texts)
    are_numbers = all(map(is_number, texts))
    # 202401 and 20240131 are dates. 2024 and 2024.25 are years either way.
    if all(stamps) and not (are_numbers and not all(x.isdigit() and len(x) > 4 for x in texts)):
        try:
            dates = resolve_dates([x for x in stamps if x], texts, lines, day_first)[0]
        except InputError as error:
            raise InputError(str(error).replace("in line 0", f"in {quoted(heading)}")) from None
        return np.array([date.toordinal() / 365.25 for date in dates]), 1
    if are_numbers:
        mark = "," if any("," in text for text in texts) else "."
        times = parse_numbers(texts, lines, mark).values
        return times, _per_year(heading) or (1 if 1900 < times.min() < 2300 else None)
    terms = [parse_term(text) for text in texts]
    if all(terms):
        return np.array([term.years() for term in terms if term]), 1
    counts = [count for text in texts if (count := _COUNTED.fullmatch(text))]
    if len(counts) == len(texts):
        return np.array([float(count[2]) for count in counts]), _per_year(counts[0][1])
    odd = (x for x, stamp in zip(texts, stamps, strict=True) if not stamp and not is_number(x))
    raise InputError(
        f"{quoted(heading)} has {quoted(next(odd, texts[0]))}, which is not like its other times. "
        "Give the number of each step, years or dates."
    )
