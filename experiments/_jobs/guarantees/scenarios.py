"""`[scenarios]`: a scenario set for other software, as netCDF or CSV."""

import functools
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from jaxalm import InputError
from jaxalm.rates import _MAX_SCENARIO_VALUES as MAX_SCENARIO_VALUES
from jaxalm.rates import _USUAL_TERMS as USUAL_TERMS
from jaxalm.rates import _plan_scenarios as plan_scenarios
from jaxalm.rates import _risk_neutral as risk_neutral
from jaxalm.rates import scenarios

from ..._report import FAN_CAPTION, Chart, drawing, fan, label, listed, percent
from ..._study import Run, Stage
from .common import market_model

_FILES = {"netcdf": "scenarios.nc", "csv": "scenarios.csv"}
_MAX_CSV_VALUES = 100_000_000
_CSV_ROWS_AT_ONCE = 20_000
_CHART_PATHS = 2000
_USUAL_PATHS = 1000


class ScenariosStage(Stage):
    """Horizon, steps, seed and sampling are those of `[simulation]`.

    Attributes:
        paths: By default those of `[simulation]`, or 1,000.
        terms: Of the zero rates, in years.
        measure: "risk-neutral" sets all risk premia to zero.
        formats: Any of "netcdf" and "csv".
    """

    paths: int | None = None
    terms: list[float] = list(USUAL_TERMS)  # noqa: RUF012 (pydantic copies defaults)
    measure: Literal["real-world", "risk-neutral"] = "real-world"
    formats: list[Literal["netcdf", "csv"]] = ["netcdf"]  # noqa: RUF012

    def check(self, run: Run) -> None:
        if not self.formats:
            raise InputError('formats = [] is not valid: give "netcdf", "csv" or both.')
        if market_model(run) is not None:
            limit = _MAX_CSV_VALUES if "csv" in self.formats else MAX_SCENARIO_VALUES
            plan_scenarios(run.market, self.terms, self._options(run), limit)

    def run(self, run: Run) -> None:
        self.check(run)
        market = risk_neutral(run.market) if self.measure == "risk-neutral" else run.market
        with run.progress("Generating scenarios"):
            found = scenarios(market, terms=self.terms, **self._options(run))
        found.attrs["measure"] = self.measure
        if "netcdf" in self.formats:
            run.datasets["scenarios"] = found
        if "csv" in self.formats:
            run.files[_FILES["csv"]] = functools.partial(write_scenarios, found)
        files = [name for kind, name in _FILES.items() if kind in self.formats]
        paths, steps = found.sizes["path"], found.sizes["time"] - 1
        run.summary["scenarios"] = {"paths": paths, "steps": steps, "files": files}
        run.answer.append(
            f"{paths:,} {self.measure} scenarios of {steps:,} steps over "
            f"{float(found['time'][-1]):g} years are in {listed(files)}."
        )
        meanings = "; ".join(f"{name}: {x.attrs['long_name']}" for name, x in found.items())
        run.add("Scenarios", _chart(found), f"The set holds {meanings}.")

    def _options(self, run: Run) -> Any:
        paths = run.options.get("paths", _USUAL_PATHS) if self.paths is None else self.paths
        return {**run.options, "paths": paths}


def _columns(found: xr.Dataset) -> dict[str, np.ndarray]:
    columns = {str(name): x.values for name, x in found.items() if name != "zero_rate"}
    for index, term in enumerate(found["term"].values if "zero_rate" in found else ()):
        columns[f"zero_rate_{term:.12g}y"] = found["zero_rate"].values[..., index]
    return columns


def write_scenarios(found: xr.Dataset, path: Path) -> None:
    """One row for each path and date, with the digits that give each number back exactly."""
    columns, times = _columns(found), found["time"].values
    number = "%.9g" if found["x"].dtype == np.float32 else "%.17g"
    # One format for all rows of a path is several times as fast as pandas' writer.
    rows = "".join(f"PATH,{time:.12g}{f',{number}' * len(columns)}\n" for time in times)
    size = max(_CSV_ROWS_AT_ONCE // len(times), 1)
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(["path", "time", *columns]) + "\n")
        for first in range(0, found.sizes["path"], size):
            block = np.stack([x[first : first + size] for x in columns.values()], axis=-1)
            for name, values in enumerate(block.reshape(len(block), -1).tolist(), first + 1):
                file.write(rows.replace("PATH", str(name)) % tuple(values))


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
