"""What the stages of this package share."""

import collections
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from jaxalm import InputError
from jaxalm._core import Domain, as_numbers
from jaxalm.rates import AbstractRateMarket
from jaxalm.rates import _rate_market as rate_market

from ..._report import listed
from ..._study import Run

_VERDICTS = {"holds": "hold", "holds in part": "hold in part", "is unsettled": "are unsettled"}
_VERDICTS |= {"does not hold": "do not hold"}


def market_model(run: Run, *, needs_inflation: bool = False) -> AbstractRateMarket | None:
    """The study's rate market without its mixture, or `None` while it is still to be fitted."""
    if "market" not in run.study:
        raise InputError('needs a [market], such as model = "cascade".')
    if run.market is None:
        return None
    try:
        model = rate_market(run.market)
    except InputError:
        model = None
    if model is None or (needs_inflation and model._inflation is None):
        models = '"cascade" or "pepp"' if needs_inflation else '"g2", "cascade" or "pepp"'
        fits = "rates and inflation" if needs_inflation else "rates"
        raise InputError(f"needs a [market] with model = {models}, or a posterior of {fits}.")
    return model


def check_values(name: str, values: Sequence[float] | None, most: int, **limits: Any) -> None:
    """Refuse a list that is empty, too long, repeats itself or leaves its limits."""
    if values is None:
        return
    Domain(shape=(None,), **limits).check(name, as_numbers(values))
    if not 0 < len(set(values)) == len(values) <= most:
        raise InputError(f"{name} = {values} is not valid: give 1 to {most} different values.")


def in_percent(value: Any) -> str:
    """A parameter, with the digits it has up to the second decimal."""
    return f"{round(100 * float(value), 2) + 0:g} %"


def in_points(differences: Iterable[float], sign: str = "") -> str:
    """The range of some differences between returns, in percentage points."""
    values = [round(100 * x, 2) + 0 for x in differences]
    sign = "+" if min(values) < 0 else sign
    return " to ".join(dict.fromkeys(f"{x:{sign}.2f}" for x in (min(values), max(values))))


class Claim(NamedTuple):
    """A statement of the talk. In each case it holds, fails, or is too close to call (`None`)."""

    statement: str
    cases: Sequence[bool | None]
    evidence: str

    @property
    def verdict(self) -> str:
        if all(self.cases):
            return "holds"
        if any(self.cases):
            return "holds in part"
        return "does not hold" if False in self.cases else "is unsettled"


def add_claims(run: Run, name: str, claims: Iterable[Claim], method: str) -> str:
    """Record and show the verdicts, and return them as one sentence."""
    claims = [claim for claim in claims if claim.cases]
    records = [
        {
            "claim": claim.statement,
            "verdict": claim.verdict,
            "cases": len(claim.cases),
            "holds": claim.cases.count(True),
            "fails": claim.cases.count(False),
            "evidence": claim.evidence,
        }
        for claim in claims
    ]
    run.summary.setdefault(name, {})["claims"] = records
    run.tables[f"{name}-claims"] = pd.DataFrame(records)
    paragraphs = [
        f"{number}. {claim.statement} This {claim.verdict}{_tally(claim)}. {claim.evidence}"
        for number, claim in enumerate(claims, start=1)
    ]
    run.add("The claims of Kling (2022)", *paragraphs, method, in_terminal=True, leads=True)
    counts = collections.Counter(claim.verdict for claim in claims)
    parts = [f"{n} {x if n == 1 else _VERDICTS[x]}" for x in _VERDICTS if (n := counts[x])]
    return f"Of {len(claims)} claims of Kling (2022), {listed(parts)}."


def _tally(claim: Claim) -> str:
    count = len(claim.cases)
    if count == 1:
        return ""
    if all(claim.cases):
        return " in both cases" if count == 2 else f" in all {count} cases"
    kinds = {True: "for", False: "against", None: "too close to call"}
    counts = (f"{n} {word}" for kind, word in kinds.items() if (n := claim.cases.count(kind)))
    return f" (cases: {', '.join(counts)})"
