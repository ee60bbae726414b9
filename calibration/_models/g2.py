"""Two Gaussian rate factors behind a history of zero yields."""

from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

from jaxalm import AbstractMarket, Vasicek
from jaxalm._core import InputError
from jaxalm._markets import covariance_matrix, duration, level_covariance
from jaxalm.rates import Cascade, G2Market, Pepp, ZeroCurve

from .._inference import (
    CORRELATION,
    Arrays,
    Draws,
    Model,
    Parameter,
    Values,
    half_normal,
    lognormal,
    normal,
    normal_log_density,
    quick_jit,
)

MONTH = 1 / 12
_LARGE_ERROR = 0.003
_EDGE = 0.99


class _System(NamedTuple):
    """Yields are `mean + loadings @ g` plus errors, and g' is `decay * g` plus a shock."""

    mean: Any
    loadings: Any
    decay: Any
    shock_covariance: Any
    stationary_covariance: Any


def _system(values: Values, terms: Array) -> _System:
    speeds, volatilities, premia = (
        jnp.stack([values[f"{name}.0"], values[f"{name}.1"]])
        for name in ("mean_reversion", "volatility", "risk_premium")
    )
    rate = jnp.outer(volatilities, volatilities) * jnp.where(np.eye(2), 1, values["correlation"])
    rows, columns, terms = speeds[:, None], speeds[None, :], jnp.asarray(terms)
    variances = rate * jax.vmap(covariance_matrix, (None, 0))(speeds, terms)[:, 2:, 2:]
    loadings = duration(speeds, terms[:, None]) / terms[:, None]
    convexity = variances.sum(axis=(1, 2)) / (2 * terms)
    return _System(
        mean=values["long_run_rate"] + (loadings - 1) @ premia - convexity,
        loadings=loadings,
        decay=jnp.exp(-speeds * MONTH),
        shock_covariance=rate * level_covariance(rows, columns, MONTH),
        stationary_covariance=rate / (rows + columns),
    )


class G2Model(Model):
    """The short rate is a constant + x + y, and each yield is the model's plus `yield_error`.

    With a constant in place of ψ(t) the model can be told from history. Its speeds, volatilities
    and premia are those of G2++, which takes ψ from today's curve instead. The constant is
    `long_run_rate` less both premia: the real-world mean is what one has a prior opinion about.
    """

    name = "g2"
    title = "G2++ rates"
    role = "rates"
    finding = (
        "Two factors explain the yields to within {yield_error}. The fast one, x, reverts at a "
        "speed of {mean_reversion_0} a year, and the slow one, y, at {mean_reversion_1}."
    )
    parameters: ClassVar[dict[str, Parameter]] = {
        "mean_reversion.0": lognormal(0.5, high=100),
        "mean_reversion.1": lognormal(0.05, high=100),
        "volatility.0": half_normal(0.02),
        "volatility.1": half_normal(0.02),
        "correlation": CORRELATION,
        "risk_premium.0": normal(0, 0.03),
        # A slow factor moves only a small part of the way in a lifetime, so its premium is large.
        "risk_premium.1": normal(0, 0.2),
        "long_run_rate": normal(0.02, 0.02),
        "yield_error": half_normal(0.005),
    }
    fewest_observations = 36
    # Yields tell the slow factor's speed times its premium far better than either.
    ridge = ("mean_reversion.1", "risk_premium.1")

    def market(self, data: xr.Dataset, inflation: Vasicek | None) -> AbstractMarket:
        last: Any = {"terms": data["terms"].values, "rates": data["nominal"].values[-1]}
        curve, is_real = ZeroCurve(**last), data.attrs["rates"] == "real"
        if inflation is not None:
            return (Cascade if is_real else Pepp)(curve=curve, inflation=inflation)
        if is_real:
            raise InputError(
                "inflation is missing: these are real rates, and the cascade needs both."
            )
        return G2Market(curve=curve)

    def log_likelihood(self, values: Values, data: Arrays) -> Array:
        """A Kalman filter in information form, on 2 × 2 matrices however many yields there are.

        Covariances and means run in two tiny loops, which XLA makes several times faster than one.
        """
        system, noise = _system(values, data["terms"]), values["yield_error"] ** 2
        gaps, weights = data["observed"] - system.mean, system.loadings / noise
        information, decay = system.loadings.T @ weights, system.decay

        @jax.checkpoint
        def next_covariance(before: Array, _: None) -> tuple[Array, Array]:
            after = _updated(before, information)[0]
            return jnp.outer(decay, decay) * after + system.shock_covariance, before

        def next_mean(before: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
            return _times(step[0], before) + step[1], before

        _, forecast = jax.lax.scan(next_covariance, system.stationary_covariance, length=len(gaps))
        filtered, determinant = _updated(forecast, information)
        kept = decay[:, None] * (np.eye(2) - _times(information, filtered))
        learnt = decay * _times(filtered, gaps @ weights)
        _, means = jax.lax.scan(next_mean, jnp.zeros(2), (kept, learnt))
        errors = gaps - means @ system.loadings.T
        scores = errors @ weights
        explained = jnp.sum(scores * _times(filtered, scores), axis=1)
        as_noise = normal_log_density(errors, noise).sum(axis=1)
        return as_noise + (explained - jnp.log(determinant)) / 2

    def guess(self, data: xr.Dataset) -> dict[str, float]:
        yields = data["observed"].values
        volatility = max(np.diff(yields, axis=0).std() / MONTH**0.5, 1e-4)
        guesses = (0.5, 0.05, volatility, volatility, -0.5, 0, 0, yields[:, 0].mean(), 0.002)
        return dict(zip(self.parameters, guesses, strict=True))

    def simulate(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        system = jax.device_get(_systems(draws, data["terms"].values))
        size, shock_root = len(system.mean), np.linalg.cholesky(system.shock_covariance)
        shocks = rng.standard_normal((data.sizes["date"], size, 2, 1))
        gaps = [(np.linalg.cholesky(system.stationary_covariance) @ shocks[0])[..., 0]]
        for shock in shocks[1:]:
            gaps.append(system.decay * gaps[-1] + (shock_root @ shock)[..., 0])
        yields = system.mean[:, None] + np.einsum("dtf,mdf->dmt", system.loadings, np.array(gaps))
        return yields + draws["yield_error"][:, None, None] * rng.standard_normal(yields.shape)

    def notices(self, data: xr.Dataset, estimates: Values, fixed: Values) -> list[str]:
        notices = []
        if (error := estimates.get("yield_error", 0)) > _LARGE_ERROR:
            notices.append(
                f"Two factors fit these yields badly: the typical error is {100 * error:.2f} %."
            )
        if abs(estimates.get("risk_premium.1", 0)) > _EDGE:
            notices.append(
                "The slow factor shows no mean reversion: the maximum-likelihood estimate of its "
                "premium is at the edge of its range, so its speed and premium rest on the priors."
            )
        return notices


def _updated(covariance: Array, information: Array) -> tuple[Array, Array]:
    """(P⁻¹ + J)⁻¹ and det(1 + P J) for symmetric 2 × 2 matrices, singular ones too."""
    adjugate = information[::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    own = _determinant(covariance)
    joint = 1 + jnp.sum(covariance * information, (-2, -1)) + own * _determinant(information)
    return (covariance + own[..., None, None] * adjugate) / joint[..., None, None], joint


def _determinant(matrix: Array) -> Array:
    return matrix[..., 0, 0] * matrix[..., 1, 1] - matrix[..., 0, 1] * matrix[..., 1, 0]


def _times(matrix: Array, vector: Array) -> Array:
    return jnp.sum(matrix * vector[..., None, :], axis=-1)


@quick_jit
def _systems(draws: Draws, terms: Array) -> _System:
    return jax.vmap(_system, (0, None))(draws, terms)
