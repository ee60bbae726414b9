"""Several assets with correlated normal returns, and inflation's shocks: the Assets market."""

import dataclasses
import functools
import itertools
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
import pandas as pd
import xarray as xr
from jax import Array
from jax.scipy.linalg import solve_triangular

from jaxalm import AbstractMarket, Assets, Vasicek

from .._inference import (
    ASSET_PREFIX,
    CORRELATION,
    Arrays,
    Draws,
    Parameter,
    Values,
    lognormal,
    normal,
)
from .equity import AssetModel

INFLATION = "inflation"
_NOTABLY_LESS = 0.96


def quantity_key(name: str) -> str:
    """An asset's name within the names of its parameters. netCDF takes a slash for a folder."""
    return name.replace("/", "-")


@dataclasses.dataclass(frozen=True)
class JointAssets(AssetModel):
    """A step's excess log returns are jointly normal, each with mean (λ - σ²/2) dt.

    The correlations are sampled as partial correlations, each given the assets before the two. Any
    values of those make a valid matrix. Their priors are uniform: a prior that is uniform over the
    matrices would pull 20 assets' correlations of 0.6 down to 0.52, even after 50 years.
    Inflation's `shock` comes last, on the dates where it is `known`.
    """

    name = "assets"
    title = "Returns of several assets"
    finding = (
        "Held in equal shares, the risky assets earn {effective_portfolio_risk_premium} a year "
        "more than the money account on average, as an effective rate. Together their volatility "
        "is {portfolio_volatility}."
    )
    auxiliary = ("partial_correlation.", "shock_mean")
    outside_likelihood = ("shock_mean",)
    sampler_options: ClassVar[dict[str, Any]] = {"warmup": 300}

    names: tuple[str, ...] = ()
    bond: str | None = None
    has_inflation: bool = False

    def for_data(self, data: xr.Dataset) -> Self:
        return dataclasses.replace(
            super().for_data(data),
            names=tuple(map(str, data["series"].values)),
            bond=data.attrs.get("bond"),
            has_inflation="shock" in data,
        )

    @property
    def fewest_observations(self) -> int:  # type: ignore[override]
        return max(12, 2 * len(self.names))

    @functools.cached_property
    def parameters(self) -> dict[str, Parameter]:
        keys, size = self._keys[: len(self.names)], len(self.names)
        # Independent priors as narrow as one equity's would together pin the portfolio's mean.
        premium = normal(0.04, round(0.04 * size**0.5, 3))
        found = {f"risk_premium.{key}": premium for key in keys}
        found |= {f"volatility.{key}": lognormal(0.15, high=2) for key in keys}
        found |= {f"partial_correlation.{pair}": CORRELATION for pair in self._pairs.values()}
        # The shocks were centred on their sample; as if their mean were known, they would make the
        # premia look surer than they are.
        return found | ({"shock_mean": normal(0, 1, -3, 3)} if self.has_inflation else {})

    @property
    def labels(self) -> dict[str, str]:  # type: ignore[override]
        found = {
            f"{quantity}.{quantity_key(name)}": f"{text}: {name}"
            for quantity, text in (("risk_premium", "Risk premium"), ("volatility", "Volatility"))
            for name in self.names
        }
        return found | {
            "portfolio_risk_premium": "Risk premium in equal shares",
            "portfolio_volatility": "Volatility in equal shares",
        }

    def market(self, data: xr.Dataset, inflation: Vasicek | None) -> Assets:
        zeros: Any = np.zeros(len(self.names))
        return Assets(
            names=self.names, means=zeros, volatilities=zeros, bond=self.bond, inflation=inflation
        )

    def market_draws(self, draws: Draws, market: AbstractMarket, changes: Values) -> Draws:
        premia, volatilities, root = self._moments(draws, np)
        safe_rate = market.replace(safe_rate=changes.get("safe_rate", draws["safe_rate"][0]))
        matrix, size = np.clip(root @ root.swapaxes(-1, -2), -1, 1), len(self.names)
        found = {
            "means": safe_rate.safe_rate + premia - volatilities**2 / 2,  # type: ignore[attr-defined]
            "volatilities": volatilities,
            "correlations": matrix[:, :size, :size],
            "safe_rate": draws["safe_rate"],
        }
        if self.has_inflation and getattr(market, INFLATION) is not None:
            found["inflation_correlations"] = matrix[:, size, :size]
        return found

    def returns(self, data: xr.Dataset) -> pd.DataFrame:
        excess, safe = data["observed"].values, data["safe"].values
        columns = {"excess": self._risky(excess, data), "safe": safe}
        if self.bond is not None:
            columns["bond"] = excess[:, self.names.index(self.bond)] + safe
        columns |= {ASSET_PREFIX + name: x for name, x in zip(self.names, excess.T, strict=True)}
        table = pd.DataFrame(columns, data.indexes["date"])
        table.attrs["weights"] = dict(zip(self.names, self._equal_shares, strict=True))
        return table

    def log_likelihood(self, values: Values, data: Arrays) -> Array:
        premia, volatilities, root = self._moments(values, jnp)
        spreads, size = volatilities * self.step**0.5, len(self.names)
        scores = (data["observed"] - (premia - volatilities**2 / 2) * self.step) / spreads
        if self.has_inflation:
            scores = jnp.column_stack([scores, data["shock"] - values["shock_mean"]])
        inverse = solve_triangular(root, np.eye(len(root)), lower=True)
        terms = -((scores @ inverse.T) ** 2) / 2 - jnp.log(jnp.diag(root))
        own = terms[:, :size].sum(axis=1) - jnp.log(2 * np.pi * spreads**2).sum() / 2
        if not self.has_inflation:
            return own
        return own + data["known"] * (terms[:, size] + data["shock"] ** 2 / 2)

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        excess = data["observed"].values
        variances, root = excess.var(axis=0) / self.step, np.eye(len(self._keys))
        size = len(self.names)
        root[:size, :size] = np.linalg.cholesky(np.corrcoef(excess.T) + 1e-13 * np.eye(size))
        partial = root / np.sqrt(np.maximum(1 - np.cumsum(root**2, axis=1) + root**2, 1e-300))
        guesses = [
            *(excess.mean(axis=0) / self.step + variances / 2),
            *variances**0.5,
            *(partial[second, first] for first, second in self._pairs),
            *[0] * self.has_inflation,
        ]
        return dict(zip(self.parameters, map(float, guesses), strict=True))

    def closed_form(self, data: xr.Dataset) -> dict[str, float] | None:
        return None if self.has_inflation else self.guess(data)

    def derive(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator | None) -> Draws:
        premia, volatilities, root = self._moments(draws, np)
        matrix = root @ root.swapaxes(-1, -2)
        exposures = np.einsum(
            "da,daf->df", self._equal_shares * volatilities, root[:, : len(self.names)]
        )
        return {
            **{f"correlation.{pair}": matrix[:, i, j] for (i, j), pair in self._pairs.items()},
            "portfolio_risk_premium": premia @ self._equal_shares,
            "portfolio_volatility": np.linalg.norm(exposures, axis=1),
            "safe_rate": np.full(len(root), data["safe"].values.mean() / self.step),
        }

    def simulate(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        premia, volatilities, root = self._moments(draws, np)
        shape, size = (len(root), data.sizes["date"], len(self._keys)), len(self.names)
        scores = rng.standard_normal(shape) @ root.swapaxes(-1, -2)
        if self.has_inflation:
            # A regression on the simulated shock, moved to the one that happened.
            gaps = data["known"].values * (data["shock"].values - scores[..., size])
            scores += gaps[..., None] * (root @ root[:, size, :, None]).swapaxes(-1, -2)
        means = (premia - volatilities**2 / 2) * self.step
        return means[:, None] + volatilities[:, None] * self.step**0.5 * scores[..., :size]

    def misfits(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> list[str]:
        fitted = np.median(self.derive(draws, data, None)["portfolio_volatility"])
        sample = (data["observed"].values @ self._equal_shares).std() / self.step**0.5
        text = (
            f"The fit misses the data's volatility: in equal shares the assets have "
            f"{100 * fitted:.1f} % in the model and {100 * sample:.1f} % in the data. With few "
            "dates for many assets, the priors pull the correlations towards zero."
        )
        return [text] * bool(fitted < _NOTABLY_LESS * sample) + super().misfits(draws, data, rng)

    def correlations(self, draws: Draws) -> pd.DataFrame:
        """The posterior mean of their matrix."""
        root = self._moments(draws, np)[2]
        names = [*self.names, *["Inflation's shocks"] * self.has_inflation]
        return pd.DataFrame(np.mean(root @ root.swapaxes(-1, -2), axis=0), names, names)

    def _risky(self, returns: np.ndarray, data: xr.Dataset) -> np.ndarray:
        return np.log(np.exp(returns) @ self._equal_shares)

    @property
    def _equal_shares(self) -> np.ndarray:
        held = np.array([name != self.bond for name in self.names])
        return held / held.sum()

    @property
    def _keys(self) -> list[str]:
        return [*map(quantity_key, self.names), *[INFLATION] * self.has_inflation]

    @property
    def _pairs(self) -> dict[tuple[int, int], str]:
        pairs = itertools.combinations(enumerate(self._keys), 2)
        return {(i, j): f"{first}.{second}" for (i, first), (j, second) in pairs}

    def _moments(self, values: Values, xp: Any) -> tuple[Any, Any, Any]:
        """λ, σ and the Cholesky factor of the correlations, each with any draws first."""
        every, size = xp.stack([values[name] for name in self.parameters], -1), len(self.names)
        count = len(self._keys)
        places = np.zeros((count, count), int)
        places[np.triu_indices(count, 1)] = 2 * size + np.arange(len(self._pairs))
        partial = xp.where(np.tri(count, k=-1, dtype=bool), every[..., places.T], 0)
        left = xp.exp(xp.log1p(-(partial**2)) @ np.tri(count, k=-1).T / 2)
        return every[..., :size], every[..., size : 2 * size], (partial + np.eye(count)) * left
