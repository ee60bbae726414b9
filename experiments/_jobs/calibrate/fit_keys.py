"""The keys of one fit, and the model and data that they describe."""

from pathlib import Path
from typing import Any, Literal, NamedTuple

import xarray as xr
from pydantic import ConfigDict, Field

from jaxalm._core import InputError, check_asset_names, check_choice
from jaxalm.calibration import Series
from jaxalm.calibration._inference import Model
from jaxalm.calibration._models import (
    DISTRIBUTIONS,
    EQUITY_MODELS,
    MODELS,
    assets_data,
    equity_bond_data,
    inflation_data,
    inflation_model,
    returns_data,
    yields_data,
)
from jaxalm.calibration._reading import SeriesOptions, load_yields

from ..._study import DataSource, Table, _relative_to

_MONEY_OPTIONS = {"money_rate_kind", "money_rate_unit", "safe_rate", "excess"}
_YIELD_OPTIONS = {"compounding", "term_column", "term_unit"}
_OWN_KEYS = {
    **{name: {"money_rate", *_MONEY_OPTIONS} for name in EQUITY_MODELS},
    "assets": {"assets", "bond", "money_rate", *_MONEY_OPTIONS},
    "lognormal": {"bond", "distribution"},
    "vasicek": {"method", "seasonal"},
    "g2": {"columns", "terms", "real", *_YIELD_OPTIONS},
}


class Prepared(NamedTuple):
    """The data as a model takes them, and the series that they come from."""

    data: xr.Dataset
    sources: list[Series]


class Variant(Table):
    """What may differ between fits of the same data."""

    model: str | None = None
    distribution: str | None = None
    seasonal: bool | None = None
    priors: dict[str, Any] | None = None
    fixed: dict[str, Any] | None = None


class Rival(Variant):
    """One entry of `compare` or `alternatives`: the same fit with these keys changed."""

    label: str


class Fit(Variant, DataSource):
    """One fit. Keys that are not described here are arguments of the `fit_` functions.

    Attributes:
        column: The equities or the inflation series.
        assets: For "assets": their columns, as a list or as a table by name. `bond` is then the
            name of one.
        columns: For "g2": each term's column, if the headings do not say the terms.
        real: For "g2": false keeps the rates nominal although the study fits inflation.
        expanding_window: The last months of earlier fits, or the first of them; false for none.
        compare: Variants to rank against this fit by LOO.
    """

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    start: str | None = None
    end: str | None = None
    kind: str | None = None
    unit: str | None = None

    money_rate: str | DataSource | None = None
    money_rate_kind: str | None = None
    money_rate_unit: str | None = None
    safe_rate: float | None = None
    excess: bool | None = None
    assets: list[str] | dict[str, str | DataSource] | None = None
    bond: str | DataSource | None = None
    method: str | None = None
    columns: dict[str, str | DataSource] | None = None
    terms: list[float] | None = None
    compounding: str | None = None
    term_column: str | None = None
    term_unit: str | None = None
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
        for key in sorted(set().union(*_OWN_KEYS.values()) - _OWN_KEYS[self.model]):
            if getattr(self, key) is not None:
                raise InputError(f"{key} does not apply to model = {self.model!r}: remove it.")
        if self.model == "vasicek":
            return inflation_model(self.method or "year-on-year", self.seasonal)
        if self.model == "assets" and (not self.assets or self.column is not None):
            raise InputError('model = "assets" takes its columns as `assets`, and no `column`.')
        if self.model == "lognormal":
            if self.bond is None:
                raise InputError("bond is missing: name the column of the bond fund.")
            check_choice("distribution", self.distribution or "normal", DISTRIBUTIONS)
            return DISTRIBUTIONS[self.distribution or "normal"]
        return MODELS[self.model]

    def varied(self, variant: Variant) -> Model:
        """The model with a variant's changes. It must take the same data."""
        changes = variant.model_dump(
            include={"model", "distribution", "seasonal"}, exclude_none=True
        )
        if "model" in changes:
            same_data = EQUITY_MODELS if self.model in EQUITY_MODELS else [str(self.model)]
            check_choice("model", variant.model, same_data)
        return self.model_copy(update=changes).statistical_model()

    def read_all(self, base: Path) -> dict[Any, Series]:
        """Every series that the keys name, as the source has it."""
        if self.model == "g2":
            if self.columns and self.column is not None:
                raise InputError("column and columns are both given: remove one.")
            return {key: self.read(x, base) for key, x in (self.columns or {}).items()}
        columns: dict[Any, Any] = {"column": None, "bond": self.bond}
        if self.assets is not None:
            is_list = isinstance(self.assets, list)
            if is_list:
                check_asset_names("assets", list(self.assets))
            columns = {("asset", x): x if is_list else self.assets[x] for x in self.assets}  # type: ignore[call-overload]
        columns["money_rate"] = self.money_rate
        wanted = {key: x for key, x in columns.items() if x is not None or key == "column"}
        return {key: self.read(column, base) for key, column in wanted.items()}

    def prepared(self, read: dict[Any, Series], base: Path, end: str | None) -> Prepared:
        """The data up to this month. Yields are still nominal."""
        if self.model == "g2":
            return self._yields(read, base, end)
        keys = self.model_dump(include={"start", "kind", "unit"}) | {"end": end}
        if self.model == "vasicek":
            data = inflation_data(self.statistical_model(), read["column"], **keys)
        elif self.model == "lognormal":
            data = equity_bond_data(read["column"], read["bond"], **keys)
        else:
            keys |= self.model_dump(include=_MONEY_OPTIONS) | {"money_rate": read.get("money_rate")}
            assets = {name: read["asset", name] for name in self.assets or ()}
            data = (
                assets_data(assets, self.bond, **keys)
                if assets
                else returns_data(read["column"], **keys)
            )
        return Prepared(data, list(read.values()))

    def _yields(self, read: dict[Any, Series], base: Path, end: str | None) -> Prepared:
        names = {"kind", "unit", *_YIELD_OPTIONS}
        if not read:
            if self.file is None or isinstance(self.column, DataSource):
                raise InputError("Give the yields as a `file`, or each term's source in `columns`.")
            names |= {"column", *SeriesOptions.__annotations__}
        source = read or _relative_to(base, str(self.file))
        options = self.model_dump(include=names, exclude_none=True)
        history = load_yields(source, self.terms, self.start, end, options)
        sources = {series.name: series for series in (read or history.yields).values()}
        return Prepared(yields_data(history), list(sources.values()))
