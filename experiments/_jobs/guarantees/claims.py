"""Statements of Kling (2022), and how they fare in a study's cases."""

import collections
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from ..._report import Report, Section, listed

# Each finding, as said of one claim and of several.
_FINDINGS = {
    "holds": "hold",
    "holds wherever it can be decided": "hold wherever they can be decided",
    "holds more often than it fails": "hold more often than they fail",
    "holds as often as it fails": "hold as often as they fail",
    "fails more often than it holds": "fail more often than they hold",
    "does not hold": "do not hold",
    "is too close to call": "are too close to call",
}


class Claim(NamedTuple):
    """A statement of the talk. In each case it holds, fails, or is too close to call (`None`)."""

    statement: str
    cases: Sequence[bool | None]
    evidence: str

    @property
    def verdict(self) -> str:
        """The coarse class that JSON has."""
        if all(self.cases):
            return "holds"
        if any(self.cases):
            return "holds in part"
        return "does not hold" if False in self.cases else "is unsettled"

    @property
    def finding(self) -> str:
        """What a reader is told."""
        holds, fails = self.cases.count(True), self.cases.count(False)
        if not holds:
            return "does not hold" if fails else "is too close to call"
        if not fails:
            return "holds" if all(self.cases) else "holds wherever it can be decided"
        if holds == fails:
            return "holds as often as it fails"
        more, less = ("holds", "fails") if holds > fails else ("fails", "holds")
        return f"{more} more often than it {less}"


def claims_report(name: str, claims: Iterable[Claim], method: str) -> Report:
    """The findings, with their count as the answer."""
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
        f"{number}. {claim.statement} This {claim.finding}{_tally(claim)}. {claim.evidence}"
        for number, claim in enumerate(claims, start=1)
    ]
    counts = collections.Counter(claim.finding for claim in claims)
    parts = [f"{n} {x if n == 1 else _FINDINGS[x]}" for x in _FINDINGS if (n := counts[x])]
    tally = "all hold" if counts["holds"] == len(claims) else listed(parts)
    table = pd.DataFrame(records).assign(finding=[claim.finding for claim in claims])
    return Report(
        answer=[f"Of {len(claims)} claims of Kling (2022), {tally}."],
        sections=[Section("The claims of Kling (2022)", [method, *paragraphs], True, leads=True)],
        summary={name: {"claims": records}},
        tables={f"{name}-claims": table},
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
