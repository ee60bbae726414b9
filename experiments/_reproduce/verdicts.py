"""Our value for a printed figure, and the rule that compares the two."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import SupportsFloat, TypeAlias

from scipy import special

from .cells import Cell

AGREE, DISAGREE, MISPRINT = "agree", "disagree", "misprint"
SKIPPED, NOT_COMPARABLE = "skipped", "not comparable"
VERDICTS = (AGREE, DISAGREE, MISPRINT, NOT_COMPARABLE, SKIPPED)

STANDARD_ERRORS = 4
# How often a correct model may fail as a whole by chance, were the cells independent.
_FALSE_ALARM = 0.001
# A value exactly half a printed unit away was rounded correctly, whatever binary makes of it.
_ROUNDING = 1 + 1e-6


@dataclasses.dataclass(frozen=True)
class Figure:
    """Our value for a cell. With no standard error it counts as exact.

    Attributes:
        se: Our own Monte Carlo standard error.
        paper_se: That of the printed figure, by our estimate.
        slack: A further allowance, such as for another vintage of the data.
        comparable: False if our inputs differ from the paper's, so that no verdict is possible.
        remark: Why not, or anything else the reader should know.
        approximate: Our value on data that estimate the paper's. It has no effect on the verdict.
    """

    value: float
    se: float = 0.0
    paper_se: float = 0.0
    slack: float = 0.0
    comparable: bool = True
    remark: str = ""
    approximate: float | None = None


@dataclasses.dataclass(frozen=True)
class Skipped:
    """A cell that could not be recomputed, and what it would take."""

    reason: str


Figures: TypeAlias = Mapping[Cell, Figure | Skipped]
Progress: TypeAlias = Callable[[float], None]


def simulated(cell: Cell, value: SupportsFloat, se: SupportsFloat | None, paths: int) -> Figure:
    """An estimate from `paths` independent paths, whose error is scaled to the paper's count."""
    error = 0.0 if se is None else float(se)
    return Figure(float(value), error, error * math.sqrt(paths / cell.paths) if cell.paths else 0.0)


def counted(cell: Cell, share: SupportsFloat, paths: int) -> Figure:
    """A probability counted on `paths` independent paths.

    Both errors come from the pooled count, as in a test of two proportions: our own count of a
    rare event may be zero, and would then claim to be exact.
    """
    theirs = cell.paths or 0
    pooled = (float(share) * paths + cell.printed * theirs) / (paths + theirs)
    variance = pooled * (1 - pooled)
    paper_se = math.sqrt(variance / theirs) if theirs else 0.0
    return Figure(float(share), math.sqrt(variance / paths), paper_se)


@dataclasses.dataclass(frozen=True)
class Check:
    """A printed figure beside ours."""

    cell: Cell
    figure: Figure | Skipped

    @property
    def se(self) -> float:
        """The standard error of the difference."""
        figure = self.figure
        return 0.0 if isinstance(figure, Skipped) else math.hypot(figure.se, figure.paper_se)

    @property
    def tolerance(self) -> float:
        slack = self.cell.slack + (self.figure.slack if isinstance(self.figure, Figure) else 0)
        return STANDARD_ERRORS * self.se + 0.5 * 10.0**-self.cell.decimals * _ROUNDING + slack

    @property
    def verdict(self) -> str:
        if isinstance(self.figure, Skipped):
            return SKIPPED
        if not self.figure.comparable:
            return NOT_COMPARABLE
        if abs(self.figure.value - self.cell.printed) <= self.tolerance < math.inf:
            return AGREE
        return MISPRINT if self.cell.status == "misprint" else DISAGREE

    @property
    def approximate(self) -> float | None:
        return self.figure.approximate if isinstance(self.figure, Figure) else None

    @property
    def own_remark(self) -> str:
        return self.figure.reason if isinstance(self.figure, Skipped) else self.figure.remark

    @property
    def remark(self) -> str:
        return " ".join(filter(None, (self.cell.note, self.own_remark)))


def chance_misses(checks: Sequence[Check]) -> int:
    """How many of the simulated figures may disagree by chance alone."""
    trials = sum(check.se > 0 and check.verdict in (AGREE, DISAGREE) for check in checks)
    expected = trials * 2 * special.ndtr(-STANDARD_ERRORS)
    return next(n for n in range(trials + 1) if special.pdtrc(n, expected) <= _FALSE_ALARM)


def is_reproduced(checks: Sequence[Check]) -> bool:
    """Whether chance explains every disagreement that is not already on record."""
    misses = [c for c in checks if c.verdict == DISAGREE and c.cell.status != "unexplained"]
    return all(check.se > 0 for check in misses) and len(misses) <= chance_misses(checks)
