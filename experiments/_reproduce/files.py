"""Every figure of a paper with its verdict, as CSV and as a report."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from jaxalm.calibration._writing import writing

from .._report import Section, render_html
from .._study import check_free, write_csv
from .display import HEADINGS, Rows, approximation, by_table, headline, with_verdict
from .reproduction import Reproduction
from .verdicts import STANDARD_ERRORS

_RULE = (
    f"A figure agrees if ours lies within {STANDARD_ERRORS} standard errors of the difference, "
    "plus half a printed unit and any allowance for rounded inputs or other data. Figures are "
    "fractions, not percent."
)


def check_out(folder: Path, papers: Iterable[str], *, overwrite: bool) -> None:
    names = [f"{paper}.{kind}" for paper in papers for kind in ("csv", "html")]
    check_free(folder, overwrite=overwrite, names=names)


def save(results: Sequence[Reproduction], folder: Path) -> list[Path]:
    """Write all files or none, and return the reports."""
    with writing(folder) as staging:
        for result in results:
            write_csv(result.to_pandas(), staging / f"{result.paper}.csv")
            (staging / f"{result.paper}.html").write_text(_as_html(result), encoding="utf-8")
    return [folder / f"{result.paper}.html" for result in results]


def _as_html(result: Reproduction) -> str:
    sections = [Section("Verdicts by table", [_frame(by_table(result)), _RULE])]
    for verdict, heading in HEADINGS.items():
        figures = with_verdict(result, verdict)
        if figures.rows:
            sections.append(Section(heading, [*figures.remarks, _frame(figures)]))
    answer = [headline(result), *approximation(result)]
    return render_html(result.title, answer, sections, failed=not result.passed)


def _frame(table: Rows) -> pd.DataFrame:
    return pd.DataFrame(table.rows, columns=list(table.header)).set_index(table.header[0])
