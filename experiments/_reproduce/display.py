"""The words and tables in which verdicts are shown, in the terminal and in the report."""

import statistics
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from jaxalm._core import format_table

from .reproduction import Reproduction
from .verdicts import (
    AGREE,
    DISAGREE,
    MISPRINT,
    NOT_COMPARABLE,
    SKIPPED,
    VERDICTS,
    Check,
    Figure,
    chance_misses,
)

HEADINGS = {
    DISAGREE: "Figures that disagree",
    MISPRINT: "Misprints",
    NOT_COMPARABLE: "Figures that are not comparable",
    AGREE: "Figures that agree",
    SKIPPED: "Figures that were skipped",
}


class Rows(NamedTuple):
    """A table of text, and what holds for every row of it."""

    header: Sequence[str]
    rows: list[list[str]]
    remarks: Sequence[str] = ()


def headline(result: Reproduction) -> str:
    """The outcome in a sentence or two."""
    counts, checks = result.counts, result._checks
    text = f"{counts['agree']:,} of {counts['checked']:,} figures agree"
    if not counts["checked"]:
        text = "No figure could be checked"
    if counts["disagree"]:
        known = sum(c.verdict == DISAGREE and c.cell.status == "unexplained" for c in checks)
        allowed = f"chance allows {chance_misses(checks)} among simulated ones"
        allowed += f", and {known} on record as unexplained" if known else ""
        text += f" and {counts['disagree']:,} disagree ({allowed})"
    apart = {
        "misprinted": counts["misprints"],
        "not comparable": counts["not_comparable"],
        "skipped": counts["skipped"],
    }
    others = ", ".join(f"{n:,} {name}" for name, n in apart.items() if n)
    text += f". Listed apart: {others}." if others else "."
    return text if result.passed else f"{text} The paper is NOT reproduced."


def approximation(result: Reproduction) -> list[str]:
    """What estimated dividends do to the returns that are not comparable, if there are any."""
    gaps = [
        (abs(figure.value - check.cell.printed), abs(figure.approximate - check.cell.printed))
        for check in result._checks
        if isinstance(figure := check.figure, Figure) and figure.approximate is not None
        if check.cell.statistic.startswith("annual_return")
    ]
    if not gaps:
        return []
    public, estimated = (100 * statistics.median(column) for column in zip(*gaps, strict=True))
    return [
        f"On the {len(gaps):,} returns that are not comparable, the median gap to the printed "
        f"figure is {public:.2f} percentage points, and {estimated:.2f} with the estimated "
        "dividends. This comparison is approximate: those figures do not count as reproduced."
    ]


def by_table(result: Reproduction) -> Rows:
    """How many figures of each table got each verdict."""
    counts = Counter((check.cell.table, check.verdict) for check in result._checks)
    tables = dict.fromkeys(table for table, _ in counts)
    verdicts = [name for name in VERDICTS if any(counts[table, name] for table in tables)]
    rows = [[table, *(str(counts[table, name]) for name in verdicts)] for table in tables]
    return Rows(("table", *verdicts), rows)


def skip_reasons(result: Reproduction) -> list[str]:
    figures = (check.figure for check in result._checks)
    reasons = Counter(figure.reason for figure in figures if not isinstance(figure, Figure))
    return [f"{n:,} skipped: {reason}" for reason, n in reasons.items()]


def with_verdict(result: Reproduction, verdict: str) -> Rows:
    """The figures with one verdict. Inputs that a whole table shares are left out."""
    shared: dict[str, set[tuple[str, str]]] = {}
    for check in result._checks:
        inputs = set(check.cell.inputs.items())
        shared[check.cell.table] = shared.get(check.cell.table, inputs) & inputs
    checks = [check for check in result._checks if check.verdict == verdict]
    own = {check.own_remark for check in checks}
    common = [remark for remark in own if remark] if len(own) == 1 else []
    rows = [[*_row(c, shared[c.cell.table]), c.cell.note if common else c.remark] for c in checks]
    header = ("table", "statistic", "printed", "ours", "standard error", "case", "remark")
    for row, check in zip(rows, checks, strict=True):
        if check.approximate is not None:
            estimate = f"With estimated dividends: {_shown(check.approximate, check)}."
            row[-1] = f"{estimate} {row[-1]}".strip()
    return Rows(header, rows, common)


def _shown(value: float, check: Check) -> str:
    return f"{value:.{max(check.cell.decimals + 1, 0)}f}"


def _row(check: Check, shared: set[tuple[str, str]]) -> list[str]:
    cell, figure = check.cell, check.figure
    case = ", ".join("=".join(pair) for pair in cell.inputs.items() if pair not in shared)
    ours = _shown(figure.value, check) if isinstance(figure, Figure) else ""
    se = _shown(check.se, check) if check.se else ""
    printed = f"{cell.printed:.{max(cell.decimals, 0)}f}"
    return [cell.table, cell.statistic, printed, ours, se, case]


def as_text(result: Reproduction, *, everything: bool) -> str:
    """The figures that need a look, or all of them; last, so that it stays in view, the count."""
    parts = [result.title]
    for verdict in (AGREE, NOT_COMPARABLE, MISPRINT, DISAGREE):
        header, rows, remarks = with_verdict(result, verdict)
        if rows and (everything or verdict != AGREE):
            first, *lines = format_table(header[:5], [row[:5] for row in rows]).splitlines()
            notes = (". ".join(filter(None, row[5:])) for row in rows)
            lines = [f"{x:<{len(first)}}  {y}".rstrip() for x, y in zip(lines, notes, strict=True)]
            parts.append("\n".join((f"{HEADINGS[verdict]}:", *remarks, first, *lines)))
    parts.append(format_table(*by_table(result)[:2]))
    parts.append("\n".join((*skip_reasons(result), *approximation(result), headline(result))))
    return "\n\n".join(parts)
