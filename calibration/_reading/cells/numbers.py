"""Numbers as people write them: decimal commas, thousands marks, signs, flags, placeholders."""

import dataclasses
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from jaxalm._core import InputError

from .text import Number, counted, listed, quoted, sample

_PLACEHOLDER = re.compile(
    r"|[-–—.…:/x?*_]+|: ?[a-z@]{1,3}|n\.?[/ ]?[adv]\.?|k\.? ?a\.?|nan|nat|null|none|nil|<na>"
    r"|missing|#(n/a|nv|na|value!|wert!|div/0!|ref!|bezug!|num!|zahl!|name\?)( n/a)?",
    re.I,
)
_SENTINELS = (-99.99, -999.0, -999.99, -9999.0, -9999.99)
_CURRENCY = r"(?:[€$£¥]|US\$|EUR|USD|GBP|CHF|JPY|DEM|DM|Euro|Fr\.)"
_NUMBER = re.compile(
    rf"""(?P<open>\()?(?P<sign>[-+]?)[ ]?(?:{_CURRENCY}[ ]*(?P<inner_sign>[-+]?))?
    (?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)
    (?:[eE](?P<exponent>[-+]?[0-9]{{1,3}})|(?P<scale>[KMB]))?
    [ ]?(?P<percent>%)?[ ]*{_CURRENCY}?(?P<last_sign>-)?(?(open)\))
    (?P<flag>[ ][bcdefnprsuz]{{1,3}}|[ ]?\([a-z]\)|[ ]?\*+|\+)?""",
    re.VERBOSE,
)
_PLAIN = str.maketrans({"\u2212": "-", "–": "-", "’": "'"} | dict.fromkeys("\xa0\u202f\u2009", " "))
# The second grouping is the Indian one: 12,34,567.
_DIGITS = {
    mark: re.compile(
        rf"([1-9]\d{{0,2}}([{other}' ]\d{{3}})+|[1-9]\d?([{other}]\d\d)+[{other}]\d{{3}}|\d*)"
        rf"([{mark}]\d*)?"
    )
    for mark, other in ((".", ","), (",", "."))
}
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclasses.dataclass(frozen=True)
class Numbers:
    """A column's values, with NaN for placeholders."""

    values: np.ndarray
    percent: bool
    notes: tuple[str, ...]


def is_placeholder(text: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(text))


def is_number(text: str) -> bool:
    return bool(_possible_marks(text))


def is_numeric(cells: Sequence[str]) -> bool:
    """Whether a column holds numbers, even if with a few stray words."""
    filled = sample([text for text in cells if text], 400)
    filled = [text for text in filled if not is_placeholder(text)] or [
        text for text in set(cells) if not is_placeholder(text)
    ]
    return bool(filled) and sum(map(is_number, filled)) >= len(filled) / 2


def decimal_mark(
    cells: Sequence[str],
    lines: Sequence[int],
    others: Iterable[str],
    separator: str | None,
    *,
    are_small: bool = False,
) -> str:
    """The decimal mark that the column shows, or else the one the other columns show."""
    marks = [_possible_marks(text) for text in cells]
    written = [i for i, text in enumerate(cells) if not isinstance(text, Number)]
    proofs = {marks[i]: i for i in reversed(written) if marks[i] in (".", ",")}
    if len(proofs) == 2:
        point, comma = (f"{quoted(cells[proofs[m]])} in line {lines[proofs[m]]}" for m in ".,")
        raise InputError(f"The column mixes decimal marks: {point} and {comma}. Make them alike.")
    if proofs:
        return next(iter(proofs))
    doubtful = [i for i in written if marks[i] == ".," and re.search(r"\d[.,]\d", cells[i])]
    if not doubtful:
        return "."
    used = {mark for mark in ".," if any(mark in cells[i] for i in doubtful)}
    if are_small and len(used) == 1:
        return used.pop()
    elsewhere = {_possible_marks(text) for text in others if not isinstance(text, Number)}
    if len(elsewhere & {".", ","}) == 1:
        return "." if "." in elsewhere else ","
    # Where commas separate the fields, a point is a decimal point, unless the column runs from
    # 998 to 1.002.
    crosses = any(re.fullmatch(r"-?[1-9]\d\d", text) for text in cells)
    if separator == "," and not crosses and not any("," in cells[i] for i in doubtful):
        return "."
    raise InputError(
        f"{quoted(cells[doubtful[0]])} in line {lines[doubtful[0]]} may hold a decimal mark or a "
        'thousands mark, and no other number tells. Set `decimal` to "." or ",".'
    )


def parse_numbers(cells: Sequence[str], lines: Sequence[int], mark: str) -> Numbers:
    """Read a column. A cell that is neither a number nor a placeholder is refused."""
    values = np.full(len(cells), np.nan)
    placeholders: Counter[str] = Counter()
    forms: dict[str, int] = {}
    for i, text in enumerate(cells):
        match = _match(text)
        if match is None and is_placeholder(text):
            placeholders[text] += 1
            continue
        value = math.nan if match is None else _value(match, text, mark)
        if match is None or not math.isfinite(value):
            hint = f" with a decimal {_MARK_NAMES[mark]}" if is_number(text) else ""
            raise InputError(
                f"{quoted(text)} in line {lines[i]} is not a number{hint}. Correct it, or empty "
                "the cell if the value is missing."
            )
        if value in _SENTINELS:
            placeholders[text] += 1
            continue
        values[i] = value
        for form in ("percent", "open", "flag", "scale"):
            if match[form]:
                forms.setdefault(form, i)
        if value and not match["percent"]:
            forms.setdefault("bare", i)
        if value < 0 and not match["open"]:
            forms.setdefault("minus", i)
    _check_forms(
        {form: f"{quoted(cells[i])} in line {lines[i]}" for form, i in forms.items()}, mark
    )
    notes = [_FORM_NOTES[form] for form in forms if form in _FORM_NOTES]
    if any(mark in text and not isinstance(text, Number) for text in sample(cells)):
        notes.insert(0, f"Numbers have a decimal {_MARK_NAMES[mark]}.")
    if placeholders:
        shown = listed(placeholders, 5).replace("''", "empty")
        notes.append(f"No value in {counted(placeholders.total(), 'cell')} ({shown}).")
    return Numbers(values, "percent" in forms, tuple(notes))


_FORM_NOTES = {
    "percent": "Values carry percent signs and are kept in percent.",
    "open": "Numbers in brackets are negative.",
    "flag": "Flags after some numbers were dropped.",
    "scale": "K, M and B stand for thousands, millions and billions.",
}


def _check_forms(examples: dict[str, str], mark: str) -> None:
    if "percent" in examples and "bare" in examples:
        raise InputError(
            f"{examples['percent']} has a percent sign but {examples['bare']} has none. "
            "Make them alike."
        )
    # Accountants bracket negative numbers; German statistics bracket uncertain ones.
    if "open" in examples and (mark == "," or "minus" in examples):
        raise InputError(
            f"The brackets of {examples['open']} may mean negative or uncertain. "
            "Write the number without them."
        )


def _match(text: str) -> re.Match[str] | None:
    if len(text) > 60:
        return None
    match = _NUMBER.fullmatch(text if text.isascii() else text.translate(_PLAIN))
    signs = ("open", "sign", "inner_sign", "last_sign")
    return match if match and sum(map(bool, match.group(*signs))) <= 1 else None


def _possible_marks(text: str) -> str:
    match = _match(text)
    return "".join(m for m in ".," if _DIGITS[m].fullmatch(match["digits"])) if match else ""


def _value(match: re.Match[str], text: str, mark: str) -> float:
    mark = "." if isinstance(text, Number) else mark
    if not _DIGITS[mark].fullmatch(match["digits"]):
        return math.nan
    digits = re.sub(rf"[^0-9{mark}]", "", match["digits"]).replace(",", ".")
    exponent = match["exponent"] or {"K": 3, "M": 6, "B": 9}.get(match["scale"], 0)
    negative = match["open"] or "-" in match.group("sign", "inner_sign", "last_sign")
    return float(f"{'-' if negative else ''}{digits}e{exponent}")
