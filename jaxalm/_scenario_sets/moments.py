"""What a manager knows of a scenario set as a whole, and so on every path alike."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import Assumptions, Scalar, is_concrete, safe_sqrt

_LEAST_VOLATILITY = 1e-6
_VALUES_AT_ONCE = 2**21


class Moments(NamedTuple):
    """Yearly moments over all paths and steps.

    Attributes:
        means, covariance: Of the assets' log returns in excess of the safe rate.
        log_prices: Log of the mean price index at each date from the outset, if there is inflation.
    """

    means: Any
    covariance: Any
    log_prices: Any

    def assumptions(self, weights: Array) -> Assumptions:
        premium = jnp.sum(weights * (self.means + jnp.diag(self.covariance) / 2))
        volatility = safe_sqrt(jnp.sum(weights[:, None] * self.covariance * weights))
        return Assumptions(volatility, premium / jnp.maximum(volatility, _LEAST_VOLATILITY))

    def expected_inflation(self, time: Scalar, term: Scalar, steps_per_year: int) -> Array:
        """The rise of the mean price index, which goes on beyond the set at its mean pace."""
        logs, last = jnp.asarray(self.log_prices), len(self.log_prices) - 1

        def at(years: Scalar) -> Array:
            date = jnp.asarray(years, float) * steps_per_year
            within = jnp.interp(date, jnp.arange(last + 1.0), logs)
            return within + jnp.maximum(date - last, 0) * logs[-1] / last

        return at(time + term) - at(time)


def measure(assets: Sequence[Any], safe_rates: Any, inflation: Any, steps_per_year: int) -> Moments:
    """The moments, from a few paths at a time so that no copy of the set is made."""
    xp: Any = np if is_concrete(assets, safe_rates, inflation) else jnp
    paths, steps = assets[0].shape
    safe_rates = xp.broadcast_to(safe_rates, (paths, steps))
    size, sums, products, prices = max(_VALUES_AT_ONCE // steps // len(assets), 1), 0.0, 0.0, 0.0
    for rows in (slice(first, first + size) for first in range(0, paths, size)):
        logs = xp.log1p(xp.stack([x[rows] for x in assets]).astype(float))
        excess = (logs - safe_rates[rows] / steps_per_year).reshape(len(assets), -1)
        sums, products = sums + excess.sum(axis=1), products + excess @ excess.T
        if inflation is not None:
            prices += xp.exp(xp.cumsum(inflation[rows], axis=1, dtype=float)).sum(axis=0)
    count = paths * steps
    covariance = (products - xp.outer(sums, sums) / count) / max(count - 1, 1)
    log_prices = None if inflation is None else xp.log(xp.append(1.0, prices / paths))
    return Moments(sums / count * steps_per_year, covariance * steps_per_year, log_prices)
