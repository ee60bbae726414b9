"""How closely equities follow prices over a horizon."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from .._core import AbstractMarket, Domain, InputError, as_numbers, double_precision, safe_sqrt
from ._mixtures import each_draw, rate_market


@double_precision
def horizon_correlation(market: AbstractMarket, years: Any) -> Array:
    """The correlation of the log equity index with the log price index after `years`, exactly.

    It is 0 if either does not vary.

    Args:
        market: A `Cascade` or `Pepp`, or a `Mixture` of one.
        years: One horizon, or a list of them.
    """
    if rate_market(market)._inflation is None:
        raise InputError("market = G2Market has no inflation: give a Cascade or Pepp.")
    years = as_numbers(years)
    shape = (None,) * min(getattr(years, "ndim", 0), 1)
    Domain(low=0, high=500, excludes_low=True, shape=shape).check("years", years)
    equity, prices, covariance = horizon_moments(market, jnp.atleast_1d(years))
    spread = safe_sqrt(equity * prices)
    return (covariance / jnp.where(spread > 0, spread, 1)).reshape(years.shape)


@double_precision
@jax.jit
def horizon_moments(market: AbstractMarket, years: Array) -> tuple[Array, Array, Array]:
    """Variances of the log equity index and the log price index, and their covariance."""

    def after(model: Any, horizon: Array) -> tuple[Array, Array]:
        # A step is exact at any length, so one step spans the horizon.
        step = model._step(jnp.zeros(()), horizon)
        size, logs = len(step.start), [step.series[name] for name in ("equity", "inflation")]
        means = [log.fixed + jnp.sum(log.row[:size] * jnp.stack(step.start)) for log in logs]
        return jnp.stack(means), jnp.stack([log.row[size:] for log in logs])

    means, noise = each_draw(lambda model: jax.vmap(after, (None, 0))(model, years), market)
    # To the paths of a mixture, the spread of the draws' means is one more shock.
    noise = jnp.concatenate([noise, (means - means.mean(axis=0))[..., None]], axis=-1)
    equity, prices = noise[:, :, 0], noise[:, :, 1]

    def moment(first: Array, second: Array) -> Array:
        return jnp.sum(first * second, axis=-1).mean(axis=0)

    return moment(equity, equity), moment(prices, prices), moment(equity, prices)
