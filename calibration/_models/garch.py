"""GJR-GARCH(1,1) with Student-t surprises: the Garch market."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array
from jax.scipy.special import gammaln

from jaxalm import Garch, Vasicek

from .._inference import (
    DEGREES_OF_FREEDOM,
    Arrays,
    Draws,
    Parameter,
    Values,
    beta,
    lognormal,
    normal,
)
from .equity import RISK_PREMIUM, TiedMeanModel

# The variance before the first date is a mean of the first squared surprises, with these weights.
_OPENING = 0.94 ** np.arange(TiedMeanModel.fewest_observations)


class GarchModel(TiedMeanModel):
    """The weights are sampled as shares, so that every draw has a positive, stationary variance.

    `persistence` is α + γ/2 + β, `shock_share` is the part of it that α + γ/2 makes up, and
    `loss_share` is (α + γ) / (2α + γ): one half if gains and losses count alike.
    """

    name = "garch"
    title = "Equity returns, GARCH"
    finding = (
        "With GARCH, volatility is {volatility} in the long run. A rise in variance persists by a "
        "factor of {persistence} a step, and surprises have {degrees_of_freedom} degrees of "
        "freedom."
    )
    labels: ClassVar[dict[str, str]] = {
        "centre": "Centre of the likelihood",
        "volatility": "Long-run volatility",
        "shock_share": "Share of surprises in persistence",
        "loss_share": "Share of losses in surprises",
        "excess_mean": "Mean excess log return",
        "shock_weight": "Weight of a surprise, α",
        "loss_weight": "Further weight of a loss, γ",
        "variance_weight": "Weight of the last variance, β",
    }
    parameters: ClassVar[dict[str, Parameter]] = {
        "risk_premium": RISK_PREMIUM,
        "centre": normal(0.06, 0.1),
        "volatility": lognormal(0.2, high=2, log_sd=0.5),
        "persistence": beta(4, 1.5),
        "shock_share": beta(1.5, 4),
        "loss_share": beta(2, 2),
        "degrees_of_freedom": DEGREES_OF_FREEDOM,
    }

    def market(self, data: xr.Dataset, inflation: Vasicek | None) -> Garch:
        return Garch(steps_per_year=self.steps_per_year, inflation=inflation)

    def centre(self, values: Values) -> Any:
        return values["centre"]

    def log_likelihood(self, values: Values, data: Arrays) -> Array:
        floor, after_gain, after_loss, kept = self._weights(values)
        surprises = data["observed"] - values["centre"] * self.step
        squares = surprises**2
        added = floor + jnp.where(surprises < 0, after_loss, after_gain) * squares
        before = _OPENING @ squares[: len(_OPENING)] / _OPENING.sum()
        first = floor + values["persistence"] * before
        _, variances = jax.lax.scan(lambda last, new: (kept * last + new, last), first, added)
        freedom = values["degrees_of_freedom"]
        scales = (freedom - 2) * variances
        constant = gammaln((freedom + 1) / 2) - gammaln(freedom / 2) - np.log(np.pi) / 2
        return (
            constant + (freedom * jnp.log(scales) - (freedom + 1) * jnp.log(scales + squares)) / 2
        )

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        mean, volatility, premium = self._moments(data)
        guesses = (premium, mean, volatility, 0.9, 0.15, 0.6, 8.0)
        return dict(zip(self.parameters, guesses, strict=True))

    def derive(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator | None) -> Draws:
        _, after_gain, after_loss, kept = self._weights(draws)
        return {
            "excess_mean": draws["centre"] + self._shift(draws, data),
            "shock_weight": after_gain,
            "loss_weight": after_loss - after_gain,
            "variance_weight": kept,
        } | super().derive(draws, data, rng)

    def simulate(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        floor, after_gain, after_loss, kept = self._weights(draws)
        freedom, variance = draws["degrees_of_freedom"], draws["volatility"] ** 2 * self.step
        surprises = rng.standard_t(freedom, (data.sizes["date"], len(freedom)))
        for surprise in surprises:
            surprise *= np.sqrt(variance * (freedom - 2) / freedom)
            weight = np.where(surprise < 0, after_loss, after_gain)
            variance = floor + weight * surprise**2 + kept * variance
        return (draws["centre"] * self.step + surprises).T

    def _weights(self, values: Values) -> tuple[Any, Any, Any, Any]:
        """ω, α, α + γ and β."""
        persistence, losses = values["persistence"], values["loss_share"]
        shocks = persistence * values["shock_share"]
        floor = (1 - persistence) * values["volatility"] ** 2 * self.step
        return floor, 2 * shocks * (1 - losses), 2 * shocks * losses, persistence - shocks
