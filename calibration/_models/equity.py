"""What the models of one equity's excess returns share."""

import abc
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
import pandas as pd
import xarray as xr
from jax import Array

from .._inference import Arrays, Draws, Model, Values, normal, normal_log_density
from .misfits import HISTORIES, missed_features

RISK_PREMIUM = normal(0.04, 0.04)


def excess_table(data: xr.Dataset) -> pd.DataFrame:
    columns = {"excess": data["observed"].values, "safe": data["safe"].values}
    return pd.DataFrame(columns, data.indexes["date"])


class AssetModel(Model):
    """A model of returns. If `observed` has several series, the first is the equity."""

    role = "assets"

    def has_returns(self, data: xr.Dataset) -> bool:
        return True

    def misfits(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> list[str]:
        chosen = rng.integers(len(next(iter(draws.values()))), size=HISTORIES)
        made = self.simulate_market({name: x[chosen] for name, x in draws.items()}, data, rng)
        observed = pd.Series(self._risky(data["observed"].values, data), data.indexes["date"])
        return missed_features(observed, self._risky(made, data), self.steps_per_year)

    def _risky(self, returns: np.ndarray, data: xr.Dataset) -> np.ndarray:
        """The log returns of what a strategy holds as equities."""
        return returns[..., 0] if "series" in data.dims else returns


class EquityModel(AssetModel):
    """`observed` is each step's log return beyond that of the money account, `safe`."""

    def returns(self, data: xr.Dataset) -> pd.DataFrame:
        return excess_table(data)

    def derive(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator | None) -> Draws:
        safe_rate = data["safe"].values.mean() / self.step
        return {"safe_rate": np.full(len(draws["risk_premium"]), safe_rate)}


class TiedMeanModel(EquityModel):
    """A model that gives the shape of the risk, and leaves the mean to the sample's average.

    Its likelihood has a centre of its own, which discounts the crashes: as the market's mean, that
    would hand out return which the data never paid. `risk_premium` learns from the average alone,
    just as in the normal model.
    """

    outside_likelihood = ("risk_premium",)
    fewest_observations = 60
    sampler_options: ClassVar[dict[str, Any]] = {"warmup": 300}

    @abc.abstractmethod
    def centre(self, values: Values) -> Any:
        """The mean excess log return a year under the likelihood."""

    def log_target(self, values: Values, data: Arrays, weights: Array) -> Array:
        count = weights.sum()
        average = weights @ data["observed"] / count
        variance = weights @ (data["observed"] - average) ** 2 / count
        mean = values["risk_premium"] * self.step - variance / 2
        of_average = normal_log_density(average - mean, variance / count)
        return jnp.sum(weights * self.log_likelihood(values, data)) + of_average

    def simulate_market(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> Any:
        return self.simulate(draws, data, rng) + self.step * self._shift(draws, data)[:, None]

    def notes(self, data: xr.Dataset) -> list[str]:
        return [
            "The market's mean return comes from the sample's average, as in the normal fit, and "
            "not from the likelihood's centre. So the fits differ in risk alone."
        ]

    def _shift(self, draws: Draws, data: xr.Dataset) -> np.ndarray:
        """What takes the likelihood's mean to the market's, a year."""
        variance = data["observed"].values.var() / self.step
        return draws["risk_premium"] - variance / 2 - self.centre(draws)

    def _moments(self, data: xr.Dataset) -> tuple[float, float, float]:
        """The sample's mean log return, volatility and risk premium, each a year."""
        excess = data["observed"].values
        mean, variance = excess.mean() / self.step, excess.var() / self.step
        return mean, variance**0.5, mean + variance / 2
