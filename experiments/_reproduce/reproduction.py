"""Recompute a paper's printed figures and collect the verdicts."""

import dataclasses
import importlib
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from jaxalm._core import InputError, check_choice

from .cells import Cell, read_cells
from .verdicts import (
    AGREE,
    DISAGREE,
    MISPRINT,
    NOT_COMPARABLE,
    SKIPPED,
    VERDICTS,
    Check,
    Figure,
    Progress,
    is_reproduced,
)


@dataclasses.dataclass(frozen=True, repr=False)
class Reproduction:
    """The verdicts on one paper's printed figures.

    Attributes:
        paper: Its name, such as "goecke2012".
        title: Its authors, year and subject.
    """

    paper: str
    title: str
    _checks: tuple[Check, ...]

    @property
    def counts(self) -> dict[str, int]:
        """Figures by verdict. `checked` is `agree` plus `disagree`; the others stand apart."""
        found = {name: sum(check.verdict == name for check in self._checks) for name in VERDICTS}
        return {
            "checked": found[AGREE] + found[DISAGREE],
            "agree": found[AGREE],
            "disagree": found[DISAGREE],
            "misprints": found[MISPRINT],
            "not_comparable": found[NOT_COMPARABLE],
            "skipped": found[SKIPPED],
        }

    @property
    def passed(self) -> bool:
        """Whether no more figures disagree than chance and the recorded exceptions explain."""
        return is_reproduced(self._checks)

    def to_pandas(self) -> pd.DataFrame:
        """One row for each figure, with `printed`, `ours`, `tolerance` and `verdict`.

        `se` is the standard error of `ours` minus `printed`. Rates are fractions, not percent.
        With estimated dividends there is also a column `approximate`.
        """
        return pd.DataFrame([_row(check) for check in self._checks])

    def __repr__(self) -> str:
        counts = ", ".join(f"{name}={n}" for name, n in self.counts.items())
        return f"Reproduction({self.paper}: {counts})"


def _row(check: Check) -> dict[str, object]:
    cell, figure = check.cell, check.figure
    numbers = (math.nan,) * 3
    if isinstance(figure, Figure):
        numbers = (float(figure.value), check.se, check.tolerance)
    return {
        "table": cell.table,
        "case": cell.case,
        "statistic": cell.statistic,
        "printed": cell.printed,
        "decimals": cell.decimals,
        **dict(zip(("ours", "se", "tolerance"), numbers, strict=True)),
        "verdict": check.verdict,
        "remark": check.remark,
    } | ({} if check.approximate is None else {"approximate": check.approximate})


def reproduce(
    paper: str,
    *,
    data: str | os.PathLike[str] | None = None,
    dividends: str | os.PathLike[str] | None = None,
    tables: Iterable[str | int] | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Recompute each figure that a paper prints from its inputs, and compare the two.

    Args:
        paper: "goecke2012", "goecke2013", "deprez2001", "schmeiser2003" or "ifa2022".
        data: A file with the history that some figures rest on. Without it they are skipped.
        dividends: For "goecke2013" with `data`, a file with a `log_correction` to the DAX for each
            `year`. Figures that are not comparable get an approximate value, but no verdict.
        tables: Only these tables, such as `[17, "section_3.1"]`.
        progress: Called with the share of the work that is done.
    """
    cells = read_cells(paper)
    if tables is not None:
        names = [str(name) for name in ([tables] if isinstance(tables, str | int) else tables)]
        if not names:
            raise InputError("tables = [] is not valid: name at least one, or leave it out.")
        for name in names:
            check_choice("table", name, dict.fromkeys(cell.table for cell in cells))
        cells = [cell for cell in cells if cell.table in names]
    if dividends is not None and (paper != "goecke2013" or data is None):
        raise InputError("dividends corrects the DAX in the data of goecke2013: give both.")
    files = {} if dividends is None else {"dividends": _existing("dividends", dividends)}
    return judge(paper, cells, None if data is None else _existing("data", data), progress, **files)


def _existing(name: str, file: str | os.PathLike[str]) -> Path:
    if not (path := Path(file).expanduser()).is_file():
        raise InputError(f"{name} = {str(path)!r} is not valid: give a file that exists.")
    return path


def judge(
    paper: str,
    cells: Sequence[Cell],
    data: Path | None = None,
    progress: Progress | None = None,
    **files: Path,
) -> Reproduction:
    """The verdicts on any of a paper's cells. `files` are further ones that this paper reads."""
    module = importlib.import_module(f".{paper}", __package__)
    figures = module.recompute(cells, data, progress or (lambda share: None), **files)
    return Reproduction(paper, module.TITLE, tuple(Check(cell, figures[cell]) for cell in cells))
