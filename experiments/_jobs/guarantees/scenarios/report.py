"""What a scenario set holds, and in which files."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from jaxalm.calibration._reading import companion_path, companion_text, table_columns

from ...._report import (
    FAN_CAPTION,
    Chart,
    DataTable,
    Number,
    Report,
    Section,
    drawing,
    fan,
    label,
    listed,
    percent,
)
from .long_table import write_csv, write_parquet

_FILES = {"netcdf": "scenarios.nc", "csv": "scenarios.csv", "parquet": "scenarios.parquet"}
_WRITERS = {"csv": write_csv, "parquet": write_parquet}
_CHART_PATHS = 2000
_INDICES = {
    "equity_index": "Equities",
    "bond_index": "Bonds",
    "money_account": "Cash",
    "price_index": "Prices",
}
_MEASURES = {
    "real-world": "Real-world: the paths show what a saver may get.",
    "risk-neutral": "Risk-neutral: all risk premia are zero, so the paths serve for prices only.",
}


def scenarios_report(found: xr.Dataset, formats: Sequence[str]) -> Report:
    names = [name for kind, name in _FILES.items() if kind in formats]
    paths, steps, years = found.sizes["path"], found.sizes["time"] - 1, float(found["time"][-1])
    meanings = "; ".join(f"{name}: {x.attrs['long_name']}" for name, x in found.items())
    files: dict[str, Callable[[Path], object]] = {
        _FILES[kind]: functools.partial(write, found)
        for kind, write in _WRITERS.items()
        if kind in formats
    }
    reading = 'A study reads the set back with model = "scenarios" and the name of a file.'
    if files:
        companion = companion_path(Path(_FILES["csv"])).name
        files[companion] = lambda path: path.write_text(companion_text(found), encoding="utf-8")
        reading += f" Keep {companion} beside a table: it holds the model that prices bonds."
    table = _spread(found, years)
    medians = [
        f"{row.removesuffix(', effective growth a year').lower()} {cells['Median']}"
        for row, cells in table.rows.items()
        if "growth" in row
    ]
    return Report(
        answer=[
            f"{paths:,} {found.attrs['measure']} scenarios of {steps:,} steps over {years:g} years "
            f"are in {listed(names)}.",
            f"The median effective growth a year is: {listed(medians)}.",
        ],
        assumptions={"Measure": _MEASURES[found.attrs["measure"]]},
        sections=[
            Section("Scenarios", [table, _chart(found), f"The set holds {meanings}.", reading])
        ],
        summary={"scenarios": {"paths": paths, "steps": steps, "files": names}},
        datasets={"scenarios": found} if "netcdf" in formats else {},
        files=files,
    )


def _spread(found: xr.Dataset, years: float) -> DataTable:
    rows = {}
    for name, values in table_columns(found.isel(time=[-1])).items():
        if name in _INDICES:
            rows[f"{_INDICES[name]}, effective growth a year"] = values ** (1 / years) - 1
        elif term := name.partition("zero_rate_")[2]:
            rows[f"Final {term[:-1]}-year zero rate, effective"] = np.expm1(values)
    levels = {"5th percentile": 0.05, "Median": 0.5, "95th percentile": 0.95}
    cells = {
        row: {name: Number(float(np.quantile(x, q)), unit="%") for name, q in levels.items()}
        for row, x in rows.items()
    }
    return DataTable("scenarios-spread", cells, f"Over {years:g} years")


def _chart(found: xr.Dataset) -> Chart:
    some = found.isel(path=slice(_CHART_PATHS))
    terms = sorted(some["term"].values) if "zero_rate" in some else []
    rates = {f"{x:g}-year zero rate": some["zero_rate"].sel(term=x) for x in terms[:1] + terms[-1:]}
    rates |= {"Inflation a year": some["inflation_rate"]} if "inflation_rate" in some else {}
    names = [name for name in ("equity_index", "money_account", "price_index") if name in some]
    panels = rates | {f"{label(name)}, log scale": some[name] for name in names}
    caption = f"{some.sizes['path']:,} paths. {FAN_CAPTION}"
    with drawing(caption, panels=len(panels), columns=3, height=2.6) as chart:
        for ax, (title, values) in zip(chart.axes, panels.items(), strict=True):
            fan(ax, some["time"].values, values.values)
            ax.set(title=title, xlabel="Years")
            if title in rates:
                percent(ax.yaxis)
            else:
                ax.set_yscale("log", base=2)
                ax.yaxis.set_major_formatter("{x:g}")
    return chart
