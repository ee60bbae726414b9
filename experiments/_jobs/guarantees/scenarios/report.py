"""What a scenario set holds, and in which files."""

import functools
from collections.abc import Sequence

import xarray as xr

from ...._report import FAN_CAPTION, Chart, Report, Section, drawing, fan, label, listed, percent
from .long_csv import write_scenarios

_FILES = {"netcdf": "scenarios.nc", "csv": "scenarios.csv"}
_CHART_PATHS = 2000


def scenarios_report(found: xr.Dataset, formats: Sequence[str]) -> Report:
    files = [name for kind, name in _FILES.items() if kind in formats]
    paths, steps = found.sizes["path"], found.sizes["time"] - 1
    meanings = "; ".join(f"{name}: {x.attrs['long_name']}" for name, x in found.items())
    return Report(
        answer=[
            f"{paths:,} {found.attrs['measure']} scenarios of {steps:,} steps over "
            f"{float(found['time'][-1]):g} years are in {listed(files)}."
        ],
        sections=[Section("Scenarios", [_chart(found), f"The set holds {meanings}."])],
        summary={"scenarios": {"paths": paths, "steps": steps, "files": files}},
        datasets={"scenarios": found} if "netcdf" in formats else {},
        files={_FILES["csv"]: functools.partial(write_scenarios, found)}
        if "csv" in formats
        else {},
    )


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
