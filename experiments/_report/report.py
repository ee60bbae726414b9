"""What one job has to say, and how the reports of several become one."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from .charts import Chart
from .data_table import DataTable, free_name

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# A data frame is shown as it is, with its index as the first column: it is for text alone.
Block: TypeAlias = "str | Chart | DataTable | pd.DataFrame"


@dataclasses.dataclass(frozen=True)
class Section:
    """Paragraphs, charts and tables under a title. One that `leads` comes before the others."""

    title: str
    blocks: Sequence[Block]
    in_terminal: bool = False
    leads: bool = False


@dataclasses.dataclass(frozen=True, kw_only=True)
class Report:
    """A job's part of a study's report and result.

    Attributes:
        answer: The sentences that open the report and the terminal output.
        leads: Put the answer before those of earlier jobs.
        assumptions: What drives the answer: one sentence for each topic, such as "Mortality".
        warnings: What the reader must know before trusting the answer.
        summary: Keys of the object that `--json` prints.
        tables, datasets: Stored as NAME.csv and NAME.nc, beside the tables of the sections.
        files: Further files by name, each with a function that writes it to a given path.
        data: What was read, each with `source`, `sha256`, `notes` and perhaps `name`.
        resolved: Defaults that the job filled in, under the names of the study's tables.
        status: Anything but "ok" ends the study, and the answer's first sentence says why.
    """

    answer: Sequence[str] = ()
    leads: bool = False
    assumptions: Mapping[str, str] = dataclasses.field(default_factory=dict)
    warnings: Sequence[str] = ()
    sections: Sequence[Section] = ()
    summary: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    tables: "Mapping[str, pd.DataFrame]" = dataclasses.field(default_factory=dict)
    datasets: "Mapping[str, xr.Dataset]" = dataclasses.field(default_factory=dict)
    files: Mapping[str, Callable[[Path], object]] = dataclasses.field(default_factory=dict)
    data: Sequence[Any] = ()
    resolved: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    status: str = "ok"

    def __or__(self, later: "Report") -> "Report":
        """Both as one. Where they give the same key or topic, the later holds."""
        fails = self.status == "ok" != later.status
        first, second = (later, self) if later.leads or fails else (self, later)
        message = {"message": later.answer[0]} if fails and later.answer else {}
        return Report(
            answer=(*first.answer, *second.answer),
            leads=self.leads or later.leads,
            assumptions={**self.assumptions, **later.assumptions},
            warnings=tuple(dict.fromkeys([*self.warnings, *later.warnings])),
            sections=sorted([*self.sections, *later.sections], key=lambda x: not x.leads),
            summary=_merged(self.summary, {**message, **later.summary}),
            tables={**self.tables, **later.tables},
            datasets={**self.datasets, **later.datasets},
            files={**self.files, **later.files},
            data=(*self.data, *later.data),
            resolved=_merged(self.resolved, later.resolved),
            status=later.status if fails else self.status,
        )

    def shown_tables(self) -> "dict[str, pd.DataFrame]":
        """The tables of the sections as data, under names that differ from all others."""
        found: dict[str, pd.DataFrame] = {}
        for section in self.sections:
            for block in section.blocks:
                if isinstance(block, str | Chart):
                    continue
                if isinstance(block, DataTable):
                    name, frame = block.name, block.to_pandas()
                else:
                    name = "-".join(["table", *re.findall(r"[a-z\d]+", section.title.lower())])[:60]
                    frame = block.reset_index(
                        names=block.index.name or "row", allow_duplicates=True
                    )
                found[free_name(name, {*found, *self.tables}, "{}-{}")] = frame
        return found


def as_json(estimates: Iterable[tuple[str, tuple[Any, Any]]]) -> dict[str, dict[str, Any]]:
    """Pairs of a name and (value, standard error), as `--json` has statistics."""
    return {
        name: {"value": float(value), "se": None if se is None else float(se)}
        for name, (value, se) in estimates
    }


def _merged(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    found = dict(earlier)
    for key, value in later.items():
        is_nested = isinstance(value, Mapping) and isinstance(found.get(key), Mapping)
        found[key] = _merged(found[key], value) if is_nested else value
    return found
