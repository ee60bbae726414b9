"""The keys of `[scenarios]`. Its result is the dataset of `rates.scenarios`."""

from typing import Any, ClassVar, Literal

import xarray as xr

from jaxalm import InputError
from jaxalm.rates import _MAX_SCENARIO_VALUES as MAX_SCENARIO_VALUES
from jaxalm.rates import _USUAL_TERMS as USUAL_TERMS
from jaxalm.rates import _plan_scenarios as plan_scenarios
from jaxalm.rates import _risk_neutral as risk_neutral
from jaxalm.rates import scenarios

from ...._report import Report
from ...._study import Job, Setting
from ..common import market_model
from .report import scenarios_report

_MAX_CSV_VALUES = 100_000_000
_USUAL_PATHS = 1000


class Scenarios(Job):
    """Horizon, steps, seed and sampling are those of `[simulation]`.

    Attributes:
        paths: By default those of `[simulation]`, or 1,000.
        terms: Of the zero rates, in years.
        measure: "risk-neutral" sets all risk premia to zero.
        formats: Any of "netcdf", "csv" and "parquet".
    """

    writes: ClassVar[tuple[str, ...]] = ("scenarios-model.json", "scenarios.parquet")

    paths: int | None = None
    terms: list[float] = list(USUAL_TERMS)  # noqa: RUF012 (pydantic copies defaults)
    measure: Literal["real-world", "risk-neutral"] = "real-world"
    formats: list[Literal["netcdf", "csv", "parquet"]] = ["netcdf"]  # noqa: RUF012

    def check(self, setting: Setting) -> None:
        if not self.formats:
            raise InputError(
                'formats = [] is not valid: give any of "netcdf", "csv" and "parquet".'
            )
        if market_model(setting) is not None:
            limit = _MAX_CSV_VALUES if "csv" in self.formats else MAX_SCENARIO_VALUES
            plan_scenarios(setting.market, self.terms, self._options(setting), limit)

    def run(self, setting: Setting) -> xr.Dataset:
        self.check(setting)
        market = risk_neutral(setting.market) if self.measure == "risk-neutral" else setting.market
        with setting.progress("Generating scenarios"):
            found = scenarios(market, terms=self.terms, **self._options(setting))
        return found.assign_attrs(measure=self.measure)

    def report(self, result: xr.Dataset, setting: Setting) -> Report:
        return scenarios_report(result, self.formats)

    def _options(self, setting: Setting) -> Any:
        paths = setting.options.get("paths", _USUAL_PATHS) if self.paths is None else self.paths
        return {**setting.options, "paths": paths}
