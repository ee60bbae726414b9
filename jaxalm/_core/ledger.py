"""The running totals of a path, from which its measures follow without a stored series.

All are updated in every step. The compiler drops those that no statistic reads.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .compiling import kept
from .parameters import Scalar

# Anything smaller is rounding.
_LEAST_FALL = 1e-12


class Moments(NamedTuple):
    """A running mean and sum of squared deviations, exact for a constant series (Welford 1962)."""

    mean: Array
    squares: Array

    def add(self, value: Scalar, count: Array) -> "Moments":
        """With `value` as the last of `count` numbers."""
        gap, weight = value - self.mean, 1 / count
        return Moments(self.mean + weight * gap, self.squares + (1 - weight) * gap**2)


class Range(NamedTuple):
    lowest: Array
    mean: Array
    highest: Array
    last: Array

    def add(self, value: Scalar | None, count: Array) -> "Range":
        if value is None:
            return self
        mean = self.mean + (value - self.mean) * (1 / count)
        lowest, highest = jnp.minimum(self.lowest, value), jnp.maximum(self.highest, value)
        return Range(lowest, mean, highest, jnp.asarray(value))


class Falls(NamedTuple):
    """The deepest fall from a peak, and the longest run of steps strictly below one.

    A single premium is followed in logs, by `add_growth`; other accounts in money, by `add_value`.
    """

    mark: Array
    deepest: Array
    run: Array
    longest: Array

    def add_growth(self, growth: Scalar) -> "Falls":
        """Here the mark is the depth below the peak."""
        depth = kept(jnp.where(self.mark - growth > _LEAST_FALL, self.mark - growth, 0))
        return self._next(depth, depth, depth > 0)

    def add_value(self, value: Array) -> "Falls":
        """Here the mark is the peak, and a fall is a share of it."""
        peak = kept(jnp.maximum(self.mark, value))
        below = value < peak
        return self._next(
            peak, jnp.where(below, peak - value, 0) / jnp.where(below, peak, 1), below
        )

    def _next(self, mark: Array, fall: Array, below: Array) -> "Falls":
        run = jnp.where(below, self.run + 1, 0)
        return Falls(mark, jnp.maximum(self.deepest, fall), run, jnp.maximum(self.longest, run))


class Tally(NamedTuple):
    """The saver's account in one kind of money: that of the day, or that of the outset."""

    growth: Moments
    falls: Falls
    paid: Array
    wealth: Array


class Ledger(NamedTuple):
    """All running totals.

    Attributes:
        nominal, real: The account. The real one stays empty in a market without inflation.
        inflation: Of the steps' changes in the log price index.
        deflator: 1 / price index.
        indexation: The price index at the last anniversary.
        carried: The part of the account that is not simply a count of level premiums.
    """

    nominal: Tally
    real: Tally
    inflation: Moments
    deflator: Array
    indexation: Array
    carried: Array
    equity_share: Range
    declaration: Range
    log_reserve: Range
    reserve_ratio: Range


def empty_ledger() -> Ledger:
    zero, one, far = jnp.zeros(()), jnp.ones(()), jnp.full((), jnp.inf, float)
    moments, unseen = Moments(zero, zero), Range(far, zero, -far, zero)
    tally = Tally(moments, Falls(zero, zero, zero, zero), zero, zero)
    return Ledger(tally, tally, moments, one, one, zero, unseen, unseen, unseen, unseen)
