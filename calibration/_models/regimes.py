"""A calm and a turbulent regime (Hardy 2001): the Regimes market."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

from jaxalm import Regimes, Vasicek

from .._inference import (
    Arrays,
    Draws,
    Parameter,
    Values,
    beta,
    lognormal,
    normal,
    normal_log_density,
)
from .equity import RISK_PREMIUM, TiedMeanModel

# The prior's typical length of a calm and of a turbulent spell, in years.
_SPELLS = (2.0, 0.5)


class RegimesModel(TiedMeanModel):
    """Hamilton's (1989) filter sums over the regimes, from their long-run shares.

    The second regime is the more volatile by definition, so the two cannot swap their names.
    """

    name = "regimes"
    title = "Equity returns, two regimes"
    finding = (
        "With two regimes, volatility is {volatility_0} in calm times and {volatility_1} in "
        "turbulent ones, whose share of the time is {turbulent_probability}."
    )
    labels: ClassVar[dict[str, str]] = {
        f"{name}.{index}": text.format(regime)
        for name, text in {
            "centre": "Centre of the likelihood, {}",
            "volatility": "Volatility, {}",
            "switch_probability": "Probability of leaving {} times",
            "excess_mean": "Mean excess log return, {}",
        }.items()
        for index, regime in enumerate(("calm", "turbulent"))
    } | {"turbulent_probability": "Share of turbulent times"}

    @property
    def parameters(self) -> dict[str, Parameter]:
        leaving = [beta(2, max(2 * (years * self.steps_per_year - 1), 2)) for years in _SPELLS]
        return {
            "risk_premium": RISK_PREMIUM,
            "centre.0": normal(0.08, 0.1, -3, 3),
            "centre.1": normal(-0.05, 0.25, -3, 3),
            "volatility.0": lognormal(0.15, high=1),
            "volatility_ratio": lognormal(2, high=10, log_sd=0.5)._replace(low=1),
            "switch_probability.0": leaving[0],
            "switch_probability.1": leaving[1],
        }

    def market(self, data: xr.Dataset, inflation: Vasicek | None) -> Regimes:
        return Regimes(steps_per_year=self.steps_per_year, inflation=inflation)

    def centre(self, values: Values) -> Any:
        return values["centre.0"] + _turbulent(values) * (values["centre.1"] - values["centre.0"])

    def log_likelihood(self, values: Values, data: Arrays) -> Array:
        calm, turbulent = (
            normal_log_density(data["observed"] - centre * self.step, volatility**2 * self.step)
            for centre, volatility in _regimes(values)
        )
        # Relative to the larger density, so that neither a crash nor a tiny variance underflows.
        is_calm = calm > turbulent
        smaller = jnp.exp(jnp.where(is_calm, turbulent - calm, calm - turbulent))
        densities = jnp.where(is_calm, 1, smaller), jnp.where(is_calm, smaller, 1)
        enters, leaves = values["switch_probability.0"], values["switch_probability.1"]

        @jax.checkpoint
        def advance(chance: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
            known = chance * step[1] / (step[0] + chance * (step[1] - step[0]))
            return enters + (1 - enters - leaves) * known, chance

        _, chances = jax.lax.scan(advance, jnp.asarray(_turbulent(values), float), densities)
        mixed = densities[0] + chances * (densities[1] - densities[0])
        return jnp.where(is_calm, calm, turbulent) + jnp.log(mixed)

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        mean, volatility, premium = self._moments(data)
        leaving = (min(1 / (years * self.steps_per_year), 0.4) for years in _SPELLS)
        guesses = (premium, mean + 0.03, mean - 0.12, 0.75 * volatility, 2.2, *leaving)
        return dict(zip(self.parameters, guesses, strict=True))

    def derive(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator | None) -> Draws:
        shift = self._shift(draws, data)
        return {
            "volatility.1": _regimes(draws)[1][1],
            "excess_mean.0": draws["centre.0"] + shift,
            "excess_mean.1": draws["centre.1"] + shift,
            "turbulent_probability": _turbulent(draws),
        } | super().derive(draws, data, rng)

    def simulate(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        chance, states = _turbulent(draws), []
        enters, stays = draws["switch_probability.0"], 1 - draws["switch_probability.1"]
        for uniform in rng.random((data.sizes["date"], len(chance))):
            states.append(uniform < chance)
            chance = np.where(states[-1], stays, enters)
        shocks = self.step**0.5 * rng.standard_normal(np.shape(states))
        calm, turbulent = (x * self.step + sd * shocks for x, sd in _regimes(draws))
        return np.where(states, turbulent, calm).T


def _regimes(values: Values) -> list[tuple[Any, Any]]:
    calm = values["volatility.0"]
    return [(values["centre.0"], calm), (values["centre.1"], calm * values["volatility_ratio"])]


def _turbulent(values: Values) -> Any:
    """The long-run share of turbulent steps."""
    enters = values["switch_probability.0"]
    return enters / (enters + values["switch_probability.1"])
