"""Yearly returns from a user's series."""

from pathlib import Path

import numpy as np

from jaxalm import InputError
from jaxalm.calibration import Series
from jaxalm.participation import SampledReturns

from ..._study import DataSource

_STEPS_PER_YEAR = {"yearly": 1, "quarterly": 4}
_LEAST_YEARS = 5


class HistoryTable(DataSource):
    """Prices or returns of the fund's assets. Whole years are counted back from the last date."""

    start: str | None = None
    end: str | None = None
    kind: str | None = None
    unit: str | None = None

    def yearly_returns(self, base: Path) -> tuple[SampledReturns, Series]:
        """The returns, and the series that they come from."""
        series = self.read(None, base)
        if series.frequency in _STEPS_PER_YEAR:
            series = series.window(self.start, self.end).log_returns(self.kind, self.unit)
        else:
            series = series.monthly_log_returns(
                self.start, self.end, kind=self.kind, unit=self.unit
            )
        logs = series.values.to_numpy()[: -1 if series.partial_last_month else None]
        steps = _STEPS_PER_YEAR.get(series.frequency, 12)
        years = logs[len(logs) % steps :].reshape(-1, steps).sum(axis=1)
        if len(years) < _LEAST_YEARS:
            raise InputError(
                f"history has {len(years)} whole years of returns in {series.source}: give at "
                f"least {_LEAST_YEARS}."
            )
        return SampledReturns(np.expm1(years)), series
