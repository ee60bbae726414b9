"""Statements of Kling (2022), and how they fare in a study's cases."""

import collections
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from ..._report import Report, Section, listed

_VERDICTS = {"holds": "hold", "holds in part": "hold in part", "is unsettled": "are unsettled"}
_VERDICTS |= {"does not hold": "do not hold"}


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


def claims_report(name: str, claims: Iterable[Claim], method: str) -> Report:
    """The verdicts, with their count as the answer."""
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
    paragraphs = [
        f"{number}. {claim.statement} This {claim.verdict}{_tally(claim)}. {claim.evidence}"
        for number, claim in enumerate(claims, start=1)
    ]
    counts = collections.Counter(claim.verdict for claim in claims)
    parts = [f"{n} {x if n == 1 else _VERDICTS[x]}" for x in _VERDICTS if (n := counts[x])]
    return Report(
        answer=[f"Of {len(claims)} claims of Kling (2022), {listed(parts)}."],
        sections=[Section("The claims of Kling (2022)", [*paragraphs, method], True, leads=True)],
        summary={name: {"claims": records}},
        tables={f"{name}-claims": pd.DataFrame(records)},
    )


def _tally(claim: Claim) -> str:
    count = len(claim.cases)
    if count == 1:
        return ""
    if all(claim.cases):
        return " in both cases" if count == 2 else f" in all {count} cases"
    kinds = {True: "for", False: "against", None: "too close to call"}
    counts = (f"{n} {word}" for kind, word in kinds.items() if (n := claim.cases.count(kind)))
    return f" (cases: {', '.join(counts)})"
