"""The `historical` and `bootstrap` markets of a study, read from monthly series."""

import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import ConfigDict

from jaxalm import Bootstrap, Historical, InputError
from jaxalm.calibration._reading import Series

from ..._report import Number
from ..._study import Built, DataSource, ModelTable, Setting

Kind = Literal["level", "return", "log_return"]
Unit = Literal["percent", "fraction"]

# Beyond these forces of interest a year, on average, a wrong unit is likelier than the truth.
_PLAUSIBLE = {"equity": 0.4, "bond": 0.25, "money_rate": 0.25, "inflation": 0.2}
# Where the reader's messages name its options, which a study spells with the series in front.
_OPTION = re.compile(r"(?<=`)(?:unit|kind)(?=`)|\b(?:unit|kind)(?= = )")


class History(NamedTuple):
    """A market with the month ends of its steps, and the series it was made from."""

    market: Historical
    dates: pd.DatetimeIndex
    series: dict[str, Series]
    warnings: list[str]


class HistoricalTable(ModelTable, DataSource):
    """`[market] model = "historical"`. A series is a column, or a table that says where it is.

    Attributes:
        equity, bond: Total-return indices or returns. Without `bond` the mix holds money.
        money_rate: A rate a year that holds for its month, or one constant as a fraction.
        money_rate_kind: "return" if the column holds each month's own return instead.
        inflation: A price index, or its change from month to month.
        start, end: The months of the first and last return; by default all that the series share.
    """

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    equity: str | DataSource
    equity_kind: Kind | None = None
    equity_unit: Unit | None = None
    bond: str | DataSource | None = None
    bond_kind: Kind | None = None
    bond_unit: Unit | None = None
    money_rate: str | DataSource | float
    money_rate_kind: Literal["rate", "return"] | None = None
    money_rate_unit: Unit | None = None
    inflation: str | DataSource | None = None
    inflation_kind: Kind | None = None
    inflation_unit: Unit | None = None
    start: str | None = None
    end: str | None = None

    def build(self, setting: Setting, where: str) -> Built:
        history = self.history(setting.base)
        return Built(
            history.market,
            data=list(history.series.values()),
            warnings=history.warnings,
            description=_described(history),
            origin=history,
        )

    def history(self, base: Path) -> History:
        self._check_unused()
        series = dict(self._read_all(base))
        first, last = max(s.values.index[0] for s in series.values()), _last_month(series)
        if first > last:
            spans = (
                f"{name} {x.values.index[0]:%Y-%m} to {x.values.index[-1]:%Y-%m}"
                for name, x in series.items()
            )
            raise InputError(f"The series have no month in common: {', '.join(spans)}.")
        if self.start is None or self.end is None:
            shared = self.model_copy(update={"start": f"{first:%Y-%m}", "end": f"{last:%Y-%m}"})
            return shared.history(base)
        logs = {name: x.values.to_numpy() for name, x in series.items()}
        if isinstance(self.money_rate, float):
            logs["money_rate"] = np.full(len(logs["equity"]), self._constant_rate())
        market = Historical(
            equity_returns=np.expm1(logs["equity"]),
            bond_returns=np.expm1(logs["bond"]) if "bond" in logs else None,
            safe_rates=12 * logs["money_rate"],
            inflation=logs.get("inflation"),
        )
        return History(market, series["equity"].values.index, series, list(_doubts(logs)))

    def _check_unused(self) -> None:
        if self.column is not None:
            raise InputError("column does not apply: name one under equity, bond or money_rate.")
        for name in _PLAUSIBLE:
            for key in (f"{name}_kind", f"{name}_unit"):
                if getattr(self, key) and not isinstance(getattr(self, name), str | DataSource):
                    raise InputError(f"{key} does not apply, as {name} names no column: remove it.")

    def _read_all(self, base: Path) -> Iterator[tuple[str, Series]]:
        """Each series as the log change in each month."""
        for name in _PLAUSIBLE:
            column = getattr(self, name)
            if not isinstance(column, str | DataSource):
                continue
            kind, unit = getattr(self, f"{name}_kind"), getattr(self, f"{name}_unit")
            try:
                series = self.read(column, base)
                if name == "money_rate" and (kind or series.kind) != "return":
                    yield name, _accrued(series.monthly(self.start, self.end).as_fraction(unit))
                else:
                    kind = "return" if name == "money_rate" else kind
                    yield (
                        name,
                        series.monthly_log_returns(self.start, self.end, kind=kind, unit=unit),
                    )
            except InputError as error:
                advice = _OPTION.sub(rf"{name}_\g<0>", str(error))
                raise InputError(f"{name}: {advice}") from None

    def _constant_rate(self) -> float:
        assert isinstance(self.money_rate, float)
        if not -0.25 <= self.money_rate <= 0.5:
            raise InputError(
                f"money_rate = {self.money_rate:g} is not valid: give a column, or a fraction from "
                "-0.25 to 0.5, such as 0.03 for 3 % a year."
            )
        return np.log1p(self.money_rate) / 12


class BootstrapTable(HistoricalTable):
    """`[market] model = "bootstrap"`: the same history, resampled in blocks."""

    block_years: float = 5.0

    def build(self, setting: Setting, where: str) -> Built:
        built = super().build(setting, where)
        blocks = f"They are resampled in blocks of {self.block_years:g} years on average."
        return dataclasses.replace(
            built,
            model=Bootstrap(built.model, block_years=self.block_years),
            description=f"{built.description} {blocks}",
        )


def _described(history: History) -> str:
    forces = (12 * history.series["equity"].values.mean(), np.mean(history.market.safe_rates))
    equity, money = (Number(np.expm1(force), unit="%", decimals=1) for force in forces)
    return (
        f"The months from {history.dates[0]:%Y-%m} to {history.dates[-1]:%Y-%m} of "
        f"{history.series['equity'].source}, in which equities earned an effective {equity} a year "
        f"and money {money}."
    )


def _last_month(series: dict[str, Series]) -> pd.Timestamp:
    return min(x.values.index[-1] for x in series.values())


def _accrued(rates: Series) -> Series:
    """What a money account earns in a month at that month's rate a year."""
    wrong = rates.values[(rates.values <= -0.39) | (rates.values >= 1.7)]
    if len(wrong):
        raise InputError(
            f"the rate of {wrong.index[0]:%Y-%m} is {100 * wrong.iloc[0]:g} % a year, outside "
            "-39 % to 170 %. Check the column and `unit`."
        )
    note = "Took ln(1 + rate) as the force of interest known at the start of the same month."
    return rates._with(note, values=np.log1p(rates.values) / 12)


def _doubts(logs: dict[str, np.ndarray]) -> Iterator[str]:
    for name, values in logs.items():
        if abs(yearly := 12 * values.mean()) > _PLAUSIBLE[name]:
            yield (
                f"{name} averages {100 * yearly:.0f} % a year as it was read. If that is wrong, "
                f"set {name}_kind and {name}_unit."
            )
