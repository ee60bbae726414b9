"""What a file says its rates are, so that no other kind passes for zero rates."""

import functools
import re
from collections.abc import Iterable, Sequence

from jaxalm._core import InputError

from ..cells import fold, listed, quoted
from .layouts import Quote

_WORDS = {
    "zero": r"zero|\bspot|\bnull ?kupon|kassa|\bsveny\d|\bsr \d",
    "par": r"\bpar\b|\bpari\b|constant.maturit|\bcmt\b|coupon payments|kuponzahlung|\bpy \d"
    r"|\b(svenpy|d?gs|dfii)\d|\bbc \d|yields?.to.maturity|\bytm\b",
    "forward": r"(?<!ultimate )forward|\bfwd|\btermin(zins|satz|sätze|rate)|\bif \d|\bsvenf\d",
    "discount_factor": r"discount(?! (rate|curve|yield))|(diskont|abzins)\w*fakt|^df\b|^prices?\b",
}
_INSTANTANEOUS = re.compile(r"instantan|momentan|\bins fwd|\bif \d|\bsvenf\d")
# The US Treasury's downloads do not say that they hold par yields, but no others look like them.
_TREASURY = (
    {"3 Mo", "6 Mo", "1 Yr", "2 Yr", "3 Yr", "5 Yr", "7 Yr", "10 Yr"},
    {"5 YR", "7 YR", "10 YR", "20 YR"},
)
_UNCLEAR = "unclear"
_REMEDIES = {
    "par": 'Set `kind` to "par" to bootstrap them, with `compounding` "semiannual" for the US '
    'Treasury\'s or "annual" for yearly coupons.',
    "forward": 'Set `kind` to "forward" if each holds from the term before it to its own, or to '
    '"instantaneous_forward".',
    "instantaneous_forward": 'Set `kind` to "instantaneous_forward" to convert them.',
    "discount_factor": 'Set `kind` to "discount_factor" to convert them.',
    _UNCLEAR: 'Set `kind` to "par", "forward", "instantaneous_forward" or "discount_factor".',
}


def of_one_kind(
    quotes: Sequence[Quote], captions: Sequence[str], given: str | None
) -> tuple[list[Quote], str]:
    """The quotes of the kind given, or else of zero rates, and a note on it."""
    names = {quote.name for quote in quotes}
    if any(headings <= names for headings in _TREASURY):
        captions = [*captions, "the headings of the US Treasury's par yields"]
    said = {quote: _said([*quote.evidence, *captions]) for quote in quotes}
    kinds, wanted = {kind for kind, _ in said.values()} - {None}, given or "zero"
    if wanted == "instantaneous_forward" and wanted not in kinds and "forward" in kinds:
        wanted = "forward"
    note = f"The rates are of the kind {given or 'zero'!r} ({'as set' if given else 'by default'})."
    if kinds <= {wanted}:
        return list(quotes), note
    if wanted in kinds:
        return [q for q in quotes if said[q][0] == wanted], f"{note} The others were left out."
    if given and len(kinds) > 1:
        raise InputError(
            f"kind = {given!r} is not valid: the file has {listed(sorted(map(str, kinds)))}."
        )
    if given and (given, *kinds) != ("forward", "instantaneous_forward"):
        return list(quotes), note
    kind, text = next((kind, text) for kind, text in said.values() if kind)
    raise InputError(
        f"The table does not seem to hold {given or 'zero'} rates, going by {quoted(text)}. "
        f'{_REMEDIES[kind]} If they are zero rates after all, set it to "zero".'
    )


def _said(texts: Iterable[str]) -> tuple[str | None, str]:
    """The kind in the nearest text that names exactly one, and that text."""
    naming = [text for text in texts if _kinds(text)]
    for text in naming:
        if len(_kinds(text)) == 1:
            (kind,) = _kinds(text)
            if kind == "forward" and any(_INSTANTANEOUS.search(fold(x)) for x in naming):
                kind = "instantaneous_forward"
            return kind, text
    return (_UNCLEAR, naming[0]) if naming else (None, "")


@functools.lru_cache(maxsize=2**10)
def _kinds(text: str) -> frozenset[str]:
    text = fold(text)
    kinds = {kind for kind, words in _WORDS.items() if re.search(words, text)}
    # Swaps are quoted at par, but zero rates are also made from them.
    return frozenset(kinds or ["par"] * bool(re.search(r"\bswap", text)))
