"""A scenario set in a few figures, by which a reader can tell that it was read rightly."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxalm import InputError, ScenarioSet

from ..cells import errors_about, listed
from ..options import Options
from .exported import UnnamedSeriesError
from .panels import column_panels, key_columns
from .read import load_scenarios
from .sheets import open_sheet
from .source import File

_SAMPLE_VALUES = 2_000_000
_MOST_COLUMNS = 20


def yearly_figures(market: ScenarioSet) -> dict[str, dict[str, float]]:
    """Each series' effective yearly growth and its volatility, over up to two million values."""
    paths = slice(None, None, market.paths * market.max_steps // _SAMPLE_VALUES + 1)
    series = market._assets | {"cash": market.cash_returns, "bond": market.bond_returns}
    logs = {name: np.log1p(x[paths]) for name, x in series.items() if x is not None}
    rates = market._implied_rates if market.safe_rates is None else market.safe_rates
    if "cash" not in logs and rates is not None:
        logs["cash"] = (rates[paths] if rates.ndim else rates) / market.steps_per_year
    if market.inflation is not None:
        logs["inflation"] = market.inflation[paths]
    return {
        name: {
            "growth": float(np.expm1(x.mean(dtype=float) * market.steps_per_year)),
            "volatility": float(x.std(dtype=float) * market.steps_per_year**0.5),
        }
        for name, x in logs.items()
    }


def describe_scenarios(path: str | os.PathLike[str], options: Mapping[str, Any]) -> dict[str, Any]:
    """What was found and how it was read, in plain types."""
    try:
        market, files, doubts = load_scenarios(path, options)
    except UnnamedSeriesError as unnamed:
        return _survey(File(path), options, unnamed)
    figures, years = yearly_figures(market), market.max_steps / market.steps_per_year
    summary = [f"{market.paths:,} paths of {years:g} years, in {market.max_steps:,} steps"]
    summary += [
        f"  {name}: {100 * x['growth']:.2f} % a year, volatility {100 * x['volatility']:.2f} %"
        for name, x in figures.items()
    ]
    record: dict[str, Any] = {"paths": market.paths, "steps": market.max_steps}
    record |= {"steps_per_year": market.steps_per_year, "series": figures}
    if market.zero_rates is not None or market._prices is not None:
        terms: Any = np.array([1.0, 10.0, 30.0])
        rates = np.expm1(market.initial_curve.zero_rate(terms))
        record["opening_rates"] = {f"{t:g}": float(x) for t, x in zip(terms, rates, strict=True)}
        shown = ", ".join(f"{100 * rate:.4f}" for rate in rates)
        summary.append(f"  opening yearly rates at 1, 10 and 30 years: {shown} %")
    return record | {"summary": summary, "doubts": doubts} | _origin(files)


def _survey(file: File, options: Mapping[str, Any], unnamed: InputError) -> dict[str, Any]:
    """The columns of a long table, so that a user can name them."""
    sheet = open_sheet(file, Options.among(options), False)
    try:
        keys = key_columns(sheet, options.get("path_column"), options.get("time_column"))
    except InputError:
        raise unnamed from None
    names = [x.name for x in sheet.columns if x not in keys and (x.numeric or not x.cells)]
    if not names:
        raise unnamed
    with errors_about(file.source):
        panels = column_panels(sheet, names[:_MOST_COLUMNS], options)
    (paths, dates), times = panels[0].values.shape, panels[0].dates
    summary = [f"{paths:,} paths with {dates:,} dates, from {times[0]} to {times[-1]}"]
    for name, panel in zip(names, panels, strict=False):
        start = ", ".join(f"{x:g}" for x in panel.values[0, :3])
        summary.append(f"  {name}: the first path starts {start}")
    if rest := names[_MOST_COLUMNS:]:
        summary.append(f"  and {listed(rest)}")
    summary.append(
        "To read it as a market, name its series, as in --option equity.column=NAME --option "
        "equity.kind=level --option cash.column=NAME --option cash.kind=level."
    )
    record = {"paths": paths, "dates": dates, "columns": names, "summary": summary, "doubts": []}
    return record | _origin([file])


def _origin(files: list[File]) -> dict[str, Any]:
    notes = [note for file in files for note in file.notes]
    return {"notes": notes, "source": files[0].source, "sha256": files[0].sha256}
