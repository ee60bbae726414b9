"""Several strategies through one history, and the design at other parameter values."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

import jaxalm
from jaxalm import AbstractStrategy, Historical

from ...._study import Comparison


class Variation(NamedTuple):
    """The design's statistics over `setting`, for each row of parameter `values`."""

    values: pd.DataFrame
    figures: xr.Dataset

    def to_pandas(self) -> pd.DataFrame:
        return self.values.join(self.figures.to_dataframe().reset_index(["plan", "years"]))


@dataclasses.dataclass(frozen=True)
class BacktestResult:
    """What a study's backtest found.

    Attributes:
        datasets: As `jaxalm.backtest` gives them, by strategy. The design comes first.
        variations: One for each entry of `vary`.
        comparison: The study's own statistics, plan and further markets, if it has any.
    """

    datasets: Mapping[str, xr.Dataset]
    variations: Sequence[Variation] = ()
    comparison: Comparison | None = None

    @property
    def design(self) -> xr.Dataset:
        return next(iter(self.datasets.values()))

    def to_pandas(self, *dimensions: str) -> pd.DataFrame:
        """Every strategy's variables that have just these dimensions, by default `date`."""
        dimensions = dimensions or ("date",)
        frames = {
            name: found[[key for key in found if found[key].dims == dimensions]].to_dataframe()
            for name, found in self.datasets.items()
        }
        return pd.concat(frames, names=["strategy"]).reset_index()


def backtest_each(
    history: Historical, strategies: Mapping[str, AbstractStrategy], **keywords: Any
) -> dict[str, xr.Dataset]:
    return {
        name: jaxalm.backtest(history, strategy, **keywords).assign_attrs(strategy=name)
        for name, strategy in strategies.items()
    }


def vary(
    history: Historical, strategy: AbstractStrategy, values: pd.DataFrame, **keywords: Any
) -> Variation:
    varied = (strategy._adjusted(row) for row in values.to_dict("records"))
    found = [jaxalm.backtest(history, each, **keywords).drop_dims("date") for each in varied]
    return Variation(values, xr.concat(found, "setting"))


def whole_history(found: xr.Dataset) -> list[str]:
    """The names of the statistics that describe the whole history."""
    names = (str(name) for name in found if not found[name].dims)
    return [x for x in names if not x.endswith(("_low", "_high")) and "resampled" not in x]


def dates_of_extremes(found: xr.Dataset) -> dict[str, str]:
    """The first and last month, and those of the lowest and highest reserve and declaration."""
    dates = {"first": found.indexes["date"][0], "last": found.indexes["date"][-1]}
    for name in ("reserve_ratio", "declaration"):
        if name in found:
            series = found[name].to_series()
            dates |= {f"min_{name}": series.idxmin(), f"max_{name}": series.idxmax()}
    return {name: f"{date:%Y-%m}" for name, date in dates.items()}
