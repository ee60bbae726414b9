"""The keys of one fit, and the problem they describe."""

from typing import TYPE_CHECKING, Any, Literal

import xarray as xr
from pydantic import ConfigDict, Field

from jaxalm._core import InputError, check_choice
from jaxalm.calibration import Series, read_table
from jaxalm.calibration._inference import Model
from jaxalm.calibration._models import (
    DISTRIBUTIONS,
    MODELS,
    equity_bond_data,
    inflation_data,
    inflation_model,
    rates_data,
    returns_data,
)
from jaxalm.calibration._reading import choose_columns

from ..._study import DataSource, Table, _relative_to

if TYPE_CHECKING:
    from ..._study import Run

_OWN_KEYS = {
    "black-scholes": {"kind", "money_rate", "money_rate_kind", "money_rate_unit", "safe_rate"},
    "lognormal": {"kind", "bond", "distribution"},
    "vasicek": {"kind", "method", "seasonal"},
    "g2": {"columns", "terms", "compounding", "real"},
}


class Variant(Table):
    """What may differ between fits of the same data."""

    distribution: str | None = None
    seasonal: bool | None = None
    priors: dict[str, Any] | None = None
    fixed: dict[str, Any] | None = None


class Rival(Variant):
    """One entry of `compare`: the same fit with these keys changed."""

    label: str


class Fit(Variant, DataSource):
    """One fit. Keys that are not described here are arguments of the `fit_` functions.

    Attributes:
        column: The equities or the inflation series.
        columns: For "g2": each term's column, if the headings do not say the terms.
        real: For "g2": false keeps the rates nominal although the study fits inflation.
        expanding_window: The last months of earlier fits, or the first of them; false for none.
        compare: Variants to rank against this fit by LOO.
    """

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    model: str | None = None
    start: str | None = None
    end: str | None = None
    kind: str | None = None
    unit: str | None = None

    money_rate: str | DataSource | None = None
    money_rate_kind: str | None = None
    money_rate_unit: str | None = None
    safe_rate: float | None = None
    bond: str | DataSource | None = None
    method: str | None = None
    columns: dict[str, str | DataSource] | None = None
    terms: list[float] | None = None
    compounding: str | None = None
    real: bool | None = None

    chains: int | None = None
    warmup: int | None = None
    draws: int | None = None
    target_acceptance: float | None = None
    seed: int | None = None

    expanding_window: list[str] | str | Literal[False] | None = None
    compare: list[Rival] | None = Field(None, max_length=10)

    def statistical_model(self) -> Model:
        """The model that the keys select. Keys of other models are refused."""
        if self.model is None:
            raise InputError(f"model is missing. Valid: {', '.join(_OWN_KEYS)}.")
        check_choice("model", self.model, _OWN_KEYS)
        foreign = set().union(*_OWN_KEYS.values()) - _OWN_KEYS[self.model]
        for key in sorted(foreign | ({"column"} if self.model == "g2" else set())):
            if getattr(self, key) is not None:
                raise InputError(f"{key} does not apply to model = {self.model!r}: remove it.")
        if self.model == "vasicek":
            return inflation_model(self.method or "year-on-year", self.seasonal)
        if self.model == "lognormal":
            check_choice("distribution", self.distribution or "normal", DISTRIBUTIONS)
            return DISTRIBUTIONS[self.distribution or "normal"]
        return MODELS[self.model]

    def read_all(self, run: "Run") -> dict[Any, Series]:
        """Every series of the fit, as the source has it."""
        columns: dict[Any, Any] = {"column": None, "money_rate": self.money_rate, "bond": self.bond}
        if self.model == "lognormal" and self.bond is None:
            raise InputError("bond is missing: name the column of the bond fund.")
        if self.model == "g2":
            columns = self.columns or {name: name for name in self._yield_headings(run)}
        wanted = {key: x for key, x in columns.items() if x is not None or key == "column"}
        read = {key: self.read(column, run.base) for key, column in wanted.items()}
        for series in read.values():
            run.note_data(series)
        return read

    def prepared(self, read: dict[Any, Series], start: str | None, end: str | None) -> xr.Dataset:
        """The data of these months, as the model takes them. Yields are still nominal."""
        model = self.statistical_model()
        keys: dict[str, Any] = {"start": start, "end": end, "unit": self.unit}
        if self.model == "g2":
            compounding = self.compounding or "continuous"
            return rates_data(read, terms=self.terms, compounding=compounding, **keys)
        keys["kind"] = self.kind
        if self.model == "black-scholes":
            money = self.model_dump(include={"safe_rate", "money_rate_kind", "money_rate_unit"})
            return returns_data(read["column"], money_rate=read.get("money_rate"), **money, **keys)
        if self.model == "lognormal":
            return equity_bond_data(read["column"], read["bond"], **keys)
        return inflation_data(model, read["column"], **keys)

    def _yield_headings(self, run: "Run") -> list[str]:
        if self.file is None:
            raise InputError("Give the yields as a `file`, or each term's source in `columns`.")
        options = self.model_dump(include={"sheet", "decimal", "separator", "encoding"})
        table = read_table(_relative_to(run.base, self.file), **options)
        return list(choose_columns(table.values.columns, self.terms).values())
