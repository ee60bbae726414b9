"""What a cell or heading says as a term, or as one of Svensson's parameters."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxalm._core import InputError

from .text import fold

PER_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365 / 7, "days": 365.0}
SVENSSON = ("beta0", "beta1", "beta2", "beta3", "tau1", "tau2")

_SPELLINGS = {
    "years": r"years?|yrs?|y|jahre?n?|j|ans?|années?|jaar|jaren",
    "months": r"months?|mths?|mos?|m|monate?n?|mois|maand(?:en)?",
    "weeks": r"weeks?|wks?|w|wochen?",
    "days": r"days?|d|tage?n?|jours?",
}
_UNIT = "|".join(f"(?P<{unit}>{spellings})" for unit, spellings in _SPELLINGS.items())
_BARE = re.compile(r"(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d\d?)?")
# Not the end of a longer number, of a range such as 1-3Y, or of a fraction.
_PART = re.compile(
    r"(?<!\d)(?<!\d[-–.,/])(?<!\d to )(?<!\d bis )(?<!\d - )(?<!^-)"
    rf"(?P<number>\d+(?:[.,]\d+)?|(?<!\S)[.,]\d+)[- ]?(?:{_UNIT})(?![^\W\d])"
)
_UNIT_FIRST = re.compile(rf"(?:{_UNIT}) ?(?P<number>\d{{1,3}}(?:[.,]\d+)?)")
_JOINT = re.compile(r"[ ,+&]*(and|und|et)? ?")
# The Federal Reserve's codes end with the years.
_CODE = re.compile(r"(?:d?gs|dfii|sven(?:y|py|f)|threefy)(\d\d?)")
_TERM_HEADING = re.compile(
    r"(?<!long.)(?<!short.)(?<![a-z])terms?(?![a-z]| structure)|(?<!to )matur|time to matur|tenor"
    r"|laufzeit|looptijd|échéance|^(years?|yrs|jahre?|months?|monate|days|tage|t):?$"
    r"|(years|months|days) to matur"
)
_PARAMETER = re.compile(r"(?<![a-z])(?:(beta|β|b) ?([0-3])|(tau|τ|t) ?([12]))(?![a-z\d])")
_LONGEST_YEARS = 150


class Term(NamedTuple):
    """`unit` is None for a bare number."""

    number: float
    unit: str | None

    def years(self, bare_unit: str = "years") -> float:
        return self.number / PER_YEAR[self.unit or bare_unit]


@functools.lru_cache(maxsize=2**12)
def parse_term(text: str) -> Term | None:
    """The term in 10, "0,5", "6M", "1Y6M", "10 Jahre" or "zero_10y_pct"."""
    text = fold(text[:400])
    if _BARE.fullmatch(text):
        return Term(_number(text), None)
    if code := _CODE.fullmatch(text):
        return Term(float(code[1]), "years")
    if text in ("on", "o/n", "overnight"):
        return Term(1.0, "days")
    if match := _UNIT_FIRST.fullmatch(text):
        return _term(match)
    found: list[Term] = []
    end = 0
    for match in _PART.finditer(text):
        term, joined = _term(match), _JOINT.fullmatch(text[end : match.start()])
        if found and joined and (found[-1].unit, term.unit) == ("years", "months"):
            found[-1] = Term(12 * found[-1].number + term.number, "months")
        elif found and match.start() == end:
            return None  # 5Y5Y is a period that starts later.
        else:
            found.append(term)
        end = match.end()
    # A heading may repeat its term in a code. In a code such as 4D0, a digit follows the letter.
    return (
        found[0] if len({x.years() for x in found}) == 1 and not text[end:][:1].isdigit() else None
    )


def _term(match: re.Match[str]) -> Term:
    return Term(_number(match["number"]), next(unit for unit in _SPELLINGS if match[unit]))


def _number(text: str) -> float:
    # Spreadsheets that add up twelfths leave 2.000000000000001.
    number = float(text.replace(",", "."))
    return float(round(number)) if abs(number - round(number, 0)) < 1e-9 else number


def parse_parameter(text: str) -> str | None:
    """The Svensson parameter in "BETA0", "Tau 1" or a series' key."""
    found = _PARAMETER.findall(fold(text))
    if not found:
        return None
    # A key may have a T1 or B2 beside the parameter's full name.
    _, beta, _, tau = max(found, key=lambda match: len(match[0] + match[2]))
    return f"beta{beta}" if beta else f"tau{tau}"


def is_term_heading(text: str) -> bool:
    return len(text) < 50 and bool(_TERM_HEADING.search(fold(text))) and not parse_term(text)


def unit_named(text: str) -> str | None:
    """The one unit of time that a heading such as "Maturity (months)" names."""
    words = [word for word in re.findall(r"[^\W\d_]+", fold(text)) if len(word) > 2]
    units = {u for u, form in _SPELLINGS.items() if any(re.fullmatch(form, w) for w in words)}
    return units.pop() if len(units) == 1 else None


def in_years(
    terms: Sequence[Term], named: str | None, given: str | None
) -> tuple[list[float], list[str]]:
    """The terms in years, and a note on the unit of the bare numbers among them."""
    bare = np.unique([term.number for term in terms if term.unit is None])
    if not len(bare):
        return [term.years() for term in terms], []
    if given or named:
        unit, reason = given or named or "", "as set" if given else "the heading says so"
    elif any(term.unit for term in terms):
        unit, reason = "years", "the others name their unit"
    else:
        unit, reason = _evident_unit(bare)
    return [term.years(unit) for term in terms], [f"Terms are in {unit} ({reason})."]


def _evident_unit(terms: np.ndarray) -> tuple[str, str]:
    longest, long = terms[-1], terms[terms > 12]
    monthly = {12, 24} & {*terms} and not {5, 7, 10} & {*terms} and not np.any(terms % 1)
    if 60 <= longest <= 1200 and monthly and not np.any(long % 6):
        return "months", "they run in half years and years of twelve"
    evenly = len(set(np.diff(long))) == 1
    like_months = longest % 12 == 0 and (evenly or not np.any(long % 3))
    like_months |= {3, 6} <= {*terms} and not np.any(terms[terms > 3] % 3)
    if longest <= _LONGEST_YEARS and (np.any(terms % 1) or not like_months):
        return "years", "months would not be quoted like this"
    raise InputError(
        f"The terms ({terms[0]:g} to {longest:g}) do not show their unit. Set `term_unit` to "
        '"years", "months" or "days".'
    )
