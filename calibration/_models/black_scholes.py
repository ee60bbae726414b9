"""Normal returns: the Black-Scholes market."""

from typing import ClassVar

import numpy as np
import xarray as xr
from jax import Array

from jaxalm import BlackScholes, Vasicek

from .._inference import Arrays, Draws, Parameter, Values, lognormal, normal_log_density
from .equity import RISK_PREMIUM, EquityModel


class BlackScholesModel(EquityModel):
    """A step's excess log return is normal, with mean (λ - σ²/2) dt and variance σ² dt."""

    name = "black-scholes"
    title = "Equity returns, normal"
    finding = (
        "With normal returns, equities earn {effective_risk_premium} a year more than the money "
        "account on average, as an effective rate. Their volatility is {volatility}."
    )
    joins_rates = True
    parameters: ClassVar[dict[str, Parameter]] = {
        "risk_premium": RISK_PREMIUM,
        "volatility": lognormal(0.2, high=2),
    }

    def market(self, data: xr.Dataset, inflation: Vasicek | None) -> BlackScholes:
        return BlackScholes(inflation=inflation)

    def log_likelihood(self, values: Values, data: Arrays) -> Array:
        variance = values["volatility"] ** 2 * self.step
        mean = values["risk_premium"] * self.step - variance / 2
        return normal_log_density(data["observed"] - mean, variance)

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        excess = data["observed"].values
        mean, variance = excess.mean() / self.step, excess.var() / self.step
        return {"risk_premium": mean + variance / 2, "volatility": variance**0.5}

    closed_form = guess

    def derive(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator | None) -> Draws:
        sharpe_ratio = draws["risk_premium"] / draws["volatility"]
        return {"sharpe_ratio": sharpe_ratio} | super().derive(draws, data, rng)

    def simulate(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        premium, volatility = draws["risk_premium"][:, None], draws["volatility"][:, None]
        shocks = rng.standard_normal((len(premium), data.sizes["date"]))
        return (premium - volatility**2 / 2) * self.step + volatility * self.step**0.5 * shocks
