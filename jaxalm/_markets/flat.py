"""What the markets with a constant safe rate share."""

import dataclasses
from typing import Any

import equinox as eqx
from jax import Array

from .._core import (
    AbstractSteppedMarket,
    Clock,
    InputError,
    Scalar,
    Scenario,
    Stepper,
)
from .vasicek import Vasicek


class AbstractFlatMarket(AbstractSteppedMarket):
    """A market without a yield curve, whose state is the rate of its optional inflation."""

    inflation: Vasicek | None = eqx.field(default=None, kw_only=True)

    def __check_init__(self) -> None:
        if not isinstance(self.inflation, Vasicek | None):
            raise InputError(f"inflation = {self.inflation!r} is not valid: give a Vasicek.")

    def _with_inflation(self, stepper: Stepper, shocks: Array, clock: Clock) -> Stepper:
        """With inflation beside it, if there is any, driven by two factors' `shocks`."""
        if self.inflation is None:
            return stepper
        start, advance = self.inflation._recursion(clock)
        given = (shocks[0], shocks[1])
        if type(self.inflation).path is not Vasicek.path:  # A user's own process.
            advance, given = (lambda gap, now: (gap, now)), self.inflation.path(shocks, clock)

        def inflate(gap: Array, now: Scenario, own: Any) -> tuple[Array, Scenario]:
            gap, (rate, rise) = advance(gap, own)
            returns = dataclasses.replace(now.returns, inflation=rise)
            return gap, dataclasses.replace(now, returns=returns, state=rate)

        return stepper.changed(inflate, start, given)

    def expected_inflation(self, state: Array, time: Scalar, term: Scalar) -> Array:
        if self.inflation is None:
            return super().expected_inflation(state, time, term)
        mean, variance = self.inflation.integral_moments(state, term)
        return mean + variance / 2
