"""A sweep's charts, tables and files."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...._report import Chart, DataTable, Number, Report, Section, free_name, label
from ..grids import MARKET, shown
from .charts import RISKS, response_chart, risk_return_chart
from .compute import SweepResult, rows_of
from .opening import opening

_TERMINAL_ROWS = 25
_REPORT_ROWS = 250
_TABLE_COLUMNS = 4


def sweep_report(result: SweepResult) -> Report:
    own, *rivals = result.datasets.values()
    wanted, sections = result.statistics, []
    if "mean_return" in wanted and any(risk in wanted for risk in RISKS):
        sections.append(Section("Return against risk", [_against_risk(result)], leads=True))
    sections.append(Section("What the parameters do", [response_chart(own, wanted)]))
    for number, (name, found) in enumerate(result.datasets.items()):
        size = math.prod(found.sizes.values())
        if size > _REPORT_ROWS:
            sections.append(Section(f"Sweep: {name}", [f"The {size:,} rows are in sweep.csv."]))
        elif found.dims:
            tables = _tables(f"sweep-compare-{number}" if number else "sweep-design", found)
            in_terminal = number == 0 and size <= _TERMINAL_ROWS
            sections.append(Section(f"Sweep: {name}", [*tables], in_terminal))
    settings = own[wanted[0]].size // own.sizes.get(MARKET, 1)
    datasets = {f"sweep-compare-{number}": x for number, x in enumerate(rivals, start=1)}
    return Report(
        answer=opening(result),
        warnings=result.warnings,
        sections=sections,
        summary={"sweep": {"settings": settings, "paths": own.attrs["paths"]}},
        tables={"sweep": result.to_pandas()},
        datasets={"sweep": own, **datasets},
    )


def _against_risk(result: SweepResult) -> Chart:
    if MARKET not in result.design.dims:
        return risk_return_chart(result.datasets)
    chart = risk_return_chart({k: x.isel({MARKET: 0}) for k, x in result.datasets.items()})
    chart.caption = f"In {result.design[MARKET].values[0]}. {chart.caption}"
    return chart


def _tables(name: str, found: xr.Dataset) -> Iterator[DataTable]:
    """In parts that fit a page, each headed by the values that tell its rows apart."""
    rows = rows_of(found).to_dict("records")
    keys = [str(key) for key in found[next(iter(found))].dims]
    headings: dict[str, None] = {}
    for row in rows:
        headings[free_name(", ".join(shown(key, row[key]) for key in keys), headings)] = None
    others = [str(x) for x in found.coords if x not in keys]
    others += [str(x) for x in found if f"{x}_se" in found]
    heading = ", ".join([label(keys[0]), *(label(key).lower() for key in keys[1:])])
    for number, names in enumerate(np.array_split(others, math.ceil(len(others) / _TABLE_COLUMNS))):
        cells = [
            {label(x): Number.of(x, row[x], row.get(f"{x}_se")) for x in map(str, names)}
            for row in rows
        ]
        yield DataTable(f"{name}-{number + 1}", dict(zip(headings, cells, strict=True)), heading)
