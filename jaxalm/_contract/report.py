"""What the contract checks found."""

import dataclasses
import html
import textwrap
from collections.abc import Mapping
from typing import Literal, NamedTuple

_WIDTH = 100


class Verdict(NamedTuple):
    status: Literal["ok", "failed", "skipped"]
    reason: str = ""


OK = Verdict("ok")


def failed(reason: str) -> Verdict:
    return Verdict("failed", reason)


def skipped(reason: str) -> Verdict:
    return Verdict("skipped", reason)


@dataclasses.dataclass(frozen=True, repr=False)
class ContractReport:
    """The outcome of `check_contract`. It prints as a table, and is true if no check failed.

    Attributes:
        subject: The strategy and the market that were checked.
        checks: By name, each check's `status` ("ok", "failed" or "skipped") and its `reason`.
        statistics: Those whose values and gradients were compared.
    """

    subject: str
    checks: Mapping[str, Verdict]
    statistics: tuple[str, ...]

    @property
    def failures(self) -> dict[str, str]:
        """For each check that failed, what is wrong and how to mend it."""
        return {name: x.reason for name, x in self.checks.items() if x.status == "failed"}

    def __bool__(self) -> bool:
        return not self.failures

    @property
    def _heading(self) -> str:
        return f"{self.subject} {'keeps' if self else 'breaks'} the contract."

    def __repr__(self) -> str:
        width, lines = max(map(len, self.checks)), [self._heading]
        for name, (status, reason) in self.checks.items():
            start = f"  {name:<{width}}  {status:<7}  "
            text = textwrap.fill(start + reason, _WIDTH, subsequent_indent=" " * len(start))
            lines.append(text)
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        rows = (
            "".join(f'<td style="text-align: left">{html.escape(x)}</td>' for x in (name, *verdict))
            for name, verdict in self.checks.items()
        )
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<table><caption>{html.escape(self._heading)}</caption>{body}</table>"
