"""The figures that a paper prints, one for each row of `published/PAPER.csv`."""

import csv
import dataclasses
import functools
from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import TypeVar

from jaxalm._core import check_choice

_PUBLISHED = Path(__file__).parents[1] / "published"
_Key = TypeVar("_Key", bound=Hashable)


@dataclasses.dataclass(frozen=True)
class Cell:
    """One printed figure. The attributes are the file's columns; the last two may be left out.

    Attributes:
        table: The paper's table number, or `section_N` for a figure in the text.
        case: The inputs, as `key=value;key=value`.
        statistic: What the figure measures.
        printed: The figure; a fraction, not percent.
        decimals: Its printed precision; -2 is to the hundred.
        paths: How many paths the paper simulated, if it did.
        status: "misprint" if the figure is wrong for a known cause, "unexplained" if it is known
            to differ without one. Any other value has no effect on the verdict.
        slack: How far the rounding of printed inputs can move the figure.
        note: The cause of a misprint, or how the cell was read.
    """

    table: str
    case: str
    statistic: str
    printed: float
    decimals: int
    paths: int | None = None
    status: str = ""
    slack: float = 0.0
    note: str = ""

    @functools.cached_property
    def inputs(self) -> dict[str, str]:
        """The case by key."""
        return dict(pair.split("=", 1) for pair in self.case.split(";") if pair)

    def number(self, key: str, default: float | None = None) -> float:
        """One of the inputs, as a number."""
        return float(self.inputs[key] if default is None else self.inputs.get(key, default))


def papers() -> list[str]:
    """The names of the papers that have both printed figures and a module to recompute them."""
    modules = {path.stem for path in Path(__file__).parent.glob("*.py")}
    return sorted(path.stem for path in _PUBLISHED.glob("*.csv") if path.stem in modules)


def read_cells(paper: str) -> list[Cell]:
    check_choice("paper", paper, papers())
    with (_PUBLISHED / f"{paper}.csv").open(encoding="utf-8", newline="") as file:
        return [
            Cell(
                row["table"],
                row["case"],
                row["statistic"],
                float(row["printed"]),
                int(row["decimals"]),
                int(row["paths"]) if row["paths"] else None,
                row["status"],
                float(row.get("slack") or 0),
                row.get("note") or "",
            )
            for row in csv.DictReader(file)
        ]


def grouped(cells: Iterable[Cell], key: Callable[[Cell], _Key]) -> dict[_Key, list[Cell]]:
    """The cells that share a key, so that one computation can serve them all."""
    groups: dict[_Key, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(key(cell), []).append(cell)
    return groups
