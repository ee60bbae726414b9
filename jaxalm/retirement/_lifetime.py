"""One market path's payments, weighed by the chance of living to see each."""

import dataclasses
import functools

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from .._core import Path, Scalar, simple_return

# A payment that stays as it is must not count as cut through rounding.
_LEAST_CUT = 1e-5
_CRUMB = 1e-12


@dataclasses.dataclass(frozen=True)
class Lifetime:
    """Each array has one value for each birthday, from the first payment on.

    Attributes:
        weights: The expected share of the full payment that is due.
        deflator: 1 / price index at the first payment, or `None` for money of the day.
    """

    path: Path
    first_payment: Scalar
    weights: Array
    deflator: Scalar | None = None

    def on_birthdays(self, name: str, today: Scalar) -> Array:
        """One of the path's extras."""
        series, period = self.path.outcomes.extras[name], self.path.clock.steps_per_year
        return jnp.append(today, jnp.asarray(series)[period - 1 :: period])

    def by_year(self, series: Scalar) -> Array:
        """Steps as (years, steps in a year)."""
        return jnp.reshape(series, (-1, self.path.clock.steps_per_year))

    @functools.cached_property
    def prices(self) -> Array:
        """The price index, against that of the first payment."""
        return self.path._yearly_prices

    def worth(self, amounts: Array) -> Array:
        return amounts if self.deflator is None else amounts * (self.deflator / self.prices)

    @functools.cached_property
    def payments(self) -> Array:
        """In full, and in money of the day."""
        return self.on_birthdays("payment", self.first_payment)

    @functools.cached_property
    def cuts(self) -> Array:
        """The share by which the payment falls."""
        before, after = self.payments[:-1], self.payments[1:]
        falls = jnp.where(before > 0, before - after, 0) / jnp.where(before > 0, before, 1)
        return jnp.append(0, jnp.where(falls > _LEAST_CUT, falls, 0))

    @functools.cached_property
    def endings(self) -> Array:
        """The chance that a payment is the last."""
        return self.weights - jnp.append(self.weights[1:], 0)

    def chance_of(self, happens: Array) -> Array:
        """Of living to see it at least once."""
        return jnp.max(jnp.where(happens, self.weights, 0))

    def total(self, values: Array) -> Array:
        """The expected sum over a lifetime."""
        return jnp.sum(self.weights * values)

    def worst(self, values: Array) -> Array:
        """The expected highest value of a lifetime."""
        return jnp.sum(self.endings * jax.lax.cummax(values))

    def sure_income(self, amounts: Array) -> Array:
        """The level income with the same expected CRRA utility, without discounting over time."""
        shares = self.weights / jnp.sum(self.weights)
        logs = jnp.log(jnp.maximum(amounts, _CRUMB))
        mean = jnp.sum(shares * logs)
        gaps, power = jnp.where(shares > 0, logs - mean, 0), 1 - self.path.risk_aversion
        is_logarithmic = jnp.abs(power) < 1e-6
        safe = jnp.where(is_logarithmic, 1, power)
        centre = stop_gradient(jax.nn.logsumexp(safe * gaps, b=shares))
        curved = (centre + jnp.log1p(jnp.sum(shares * simple_return(safe * gaps - centre)))) / safe
        return jnp.exp(mean + jnp.where(is_logarithmic, power * shares @ gaps**2 / 2, curved))
