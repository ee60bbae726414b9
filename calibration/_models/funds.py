"""Correlated equity and bond returns, normal or Student-t: the Lognormal market."""

import dataclasses
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
import pandas as pd
import xarray as xr
from jax import Array

from jaxalm import Lognormal, Vasicek

from .._inference import (
    CORRELATION,
    DEGREES_OF_FREEDOM,
    Arrays,
    Draws,
    Parameter,
    Values,
    lognormal,
    normal,
)
from .equity import AssetModel
from .misfits import PERIODS

FUNDS = ("equity", "bond")
_MOMENTS = {
    "equity_mean": normal(0.06, 0.05),
    "equity_volatility": lognormal(0.2, high=2),
    "bond_mean": normal(0.04, 0.04),
    "bond_volatility": lognormal(0.05, high=2),
    "correlation": CORRELATION,
}
_CENTRES = {"equity_centre": normal(0.06, 0.1), "bond_centre": normal(0.04, 0.1)}
_NOTABLE_GAP = 0.005


class NormalFunds(AssetModel):
    """Each step's two log returns are jointly normal. The moments are yearly."""

    name = "lognormal"
    title = "Equity and bond returns, normal"
    finding = (
        "Equities typically grow by {effective_equity_mean} a year and bonds by "
        "{effective_bond_mean}, as effective rates. Their correlation is {correlation}."
    )

    @property
    def parameters(self) -> dict[str, Parameter]:
        return _MOMENTS

    def market(self, data: xr.Dataset, inflation: Vasicek | None) -> Lognormal:
        return Lognormal(inflation=inflation)

    def returns(self, data: xr.Dataset) -> pd.DataFrame:
        """As in the market, cash earns the bonds' mean."""
        equity, bond = data["observed"].values.T
        columns = {"excess": equity - bond.mean(), "safe": bond.mean(), "bond": bond}
        return pd.DataFrame(columns, data.indexes["date"])

    def log_likelihood(self, values: Values, data: Arrays) -> Array:
        equity, bond = (
            (data["observed"][:, column] - self._centre(values, fund) * self.step)
            / (values[f"{fund}_volatility"] * self.step**0.5)
            for column, fund in enumerate(FUNDS)
        )
        own = 1 - values["correlation"] ** 2
        distance = (equity - values["correlation"] * bond) ** 2 / own + bond**2
        area = values["equity_volatility"] * values["bond_volatility"] * self.step * jnp.sqrt(own)
        return self._log_kernel(distance, values) - jnp.log(2 * np.pi * area)

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        returns, moments = data["observed"].values, {}
        for fund, column in zip(FUNDS, returns.T, strict=True):
            moments[f"{fund}_mean"] = column.mean() / self.step
            moments[f"{fund}_volatility"] = column.std() / self.step**0.5
        return moments | {"correlation": np.corrcoef(returns.T)[0, 1]}

    def closed_form(self, data: xr.Dataset) -> dict[str, float] | None:
        return self.guess(data)

    def simulate(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        x = {name: values[:, None] for name, values in draws.items()}
        shape = (len(x["correlation"]), data.sizes["date"])
        own, bond = rng.standard_normal((2, *shape)) * self._scale(x, shape, rng) * self.step**0.5
        equity = x["correlation"] * bond + np.sqrt(1 - x["correlation"] ** 2) * own
        returns = [
            self._centre(x, fund) * self.step + x[f"{fund}_volatility"] * shocks
            for fund, shocks in zip(FUNDS, (equity, bond), strict=True)
        ]
        return np.stack(returns, axis=-1)

    def _centre(self, values: Values, fund: str) -> Any:
        return values.get(f"{fund}_centre", values[f"{fund}_mean"])

    def _log_kernel(self, distance: Array, values: Values) -> Array:
        return -distance / 2

    def _scale(self, draws: Draws, shape: tuple[int, int], rng: np.random.Generator) -> Any:
        return 1.0


@dataclasses.dataclass(frozen=True)
class StudentFunds(NormalFunds):
    """The same moments, with the heavy tails of a joint Student-t distribution.

    The centre of a symmetric law lies above the mean of a sample with crashes, so the means learn
    from the sample's averages alone. A stored fit whose data are not marked so has no centres.
    """

    name = "student-t"
    title = "Equity and bond returns, Student-t"
    outside_likelihood = ("equity_mean", "bond_mean")

    has_centres: bool = True

    @property
    def parameters(self) -> dict[str, Parameter]:
        centres = _CENTRES if self.has_centres else {}
        return _MOMENTS | {"degrees_of_freedom": DEGREES_OF_FREEDOM} | centres

    def for_data(self, data: xr.Dataset) -> Self:
        has_centres = data.attrs.get("means") == "sample"
        return dataclasses.replace(super().for_data(data), has_centres=has_centres)

    def log_target(self, values: Values, data: Arrays, weights: Array) -> Array:
        target = super().log_target(values, data, weights)
        if not self.has_centres:
            return target
        count = weights.sum()
        averages = weights @ data["observed"] / count
        moves = data["observed"] - averages
        (first, shared), (_, second) = (weights * moves.T) @ moves / count**2
        equity, bond = (values[f"{x}_mean"] * self.step - averages[i] for i, x in enumerate(FUNDS))
        distance = second * equity**2 - 2 * shared * equity * bond + first * bond**2
        return target - distance / (first * second - shared**2) / 2

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        moments = super().guess(data)
        centres = {f"{fund}_centre": moments[f"{fund}_mean"] for fund in FUNDS}
        return moments | centres | {"degrees_of_freedom": 8.0}

    def closed_form(self, data: xr.Dataset) -> None:
        return None

    def simulate_market(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> Any:
        return self.simulate({k: x for k, x in draws.items() if k not in _CENTRES}, data, rng)

    def notes(self, data: xr.Dataset) -> list[str]:
        return [
            "The market's mean returns come from the sample's averages, as in the normal fit, and "
            "not from the centres of the Student-t law. So the fits differ in risk alone.",
            f"The tails are those of a {PERIODS[self.steps_per_year]}: simulate with "
            f"steps_per_year = {self.steps_per_year}.",
        ]

    def market_doubts(self, draws: Draws, data: xr.Dataset) -> list[str]:
        fitted, average = draws["equity_mean"].mean(), self.guess(data)["equity_mean"]
        if self.has_centres or fitted - average < _NOTABLE_GAP:
            return []
        return [
            f"This Student-t fit takes the centre of the returns for their mean: "
            f"{100 * fitted:.1f} % a year, where the data averaged {100 * average:.1f} %. Fit "
            "again, or set `equity_mean` in the market."
        ]

    def _log_kernel(self, distance: Array, values: Values) -> Array:
        # In two dimensions the ratio of gamma functions is just ν / 2.
        freedom = values["degrees_of_freedom"]
        tail = (freedom / 2 + 1) * jnp.log1p(distance / (freedom - 2))
        return jnp.log(freedom / (freedom - 2)) - tail

    def _scale(self, draws: Draws, shape: tuple[int, int], rng: np.random.Generator) -> Any:
        freedom = draws["degrees_of_freedom"]
        return np.sqrt((freedom - 2) / rng.chisquare(freedom, shape))


DISTRIBUTIONS = {"normal": NormalFunds(), "student-t": StudentFunds()}
