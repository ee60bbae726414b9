"""Any market with a lower premium, a crash or an inflation shock that nobody expects."""

import dataclasses
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from .._core import (
    AbstractMarketWrapper,
    Clock,
    InputError,
    Returns,
    Scalar,
    Scenario,
    Stepper,
    clip,
    less,
    parameter,
)

_NEEDS = {
    "crash": "crash_year",
    "crash_year": "crash",
    "inflation_from": "inflation_rise",
    "inflation_years": "inflation_rise",
}
# A date at the very end of a step must not fall into the next one through rounding.
_SLACK = 0.01


class Stress(AbstractMarketWrapper):
    """Another market with one or more of three changes. Wrap it again for a second crash.

    They come as a surprise: the manager's assumptions, the yield curve, inflation forecasts and
    the market's own later volatility stay as they were.

    Attributes:
        market: What is stressed.
        premium_cut: Taken off the return of equities throughout, as a force a year.
        crash: The share of their value that equities lose, on top of the step's own return.
        crash_year: Its date in years from the outset. It falls in the first step to reach it.
        inflation_rise: Added to inflation, as a force a year. In a market without inflation it is
            all the inflation there is.
        inflation_from: When that begins, in years from the outset; by default at once.
        inflation_years: How long it lasts; by default to the horizon.
    """

    premium_cut: Scalar | None = parameter(None, low=-0.5, high=0.5)
    crash: Scalar | None = parameter(None, low=0, below=1)
    crash_year: Scalar | None = parameter(None, low=0, high=500)
    inflation_rise: Scalar | None = parameter(None, low=-1, high=1)
    inflation_from: Scalar | None = parameter(None, low=0, high=500)
    inflation_years: Scalar | None = parameter(None, above=0, high=500)

    def __check_init__(self) -> None:
        for name, needed in _NEEDS.items():
            if getattr(self, name) is not None and getattr(self, needed) is None:
                raise InputError(f"{needed} is missing: {name} needs it.")
        if self.premium_cut is self.crash is self.inflation_rise is None:
            raise InputError(
                "The stress changes nothing: give premium_cut, crash with crash_year, or "
                "inflation_rise."
            )

    def _check_horizon(self, clock: Clock) -> None:
        super()._check_horizon(clock)
        horizon = f"the horizon of {clock.years:g} years"
        latest = clock.years + _SLACK * clock.step_length
        if self.crash_year is not None and float(self.crash_year) > latest:
            raise InputError(
                f"crash_year = {self.crash_year:g} is not valid: give years from the outset, up "
                f"to {horizon}."
            )
        if self.inflation_from is not None and float(self.inflation_from) >= clock.years:
            raise InputError(
                f"inflation_from = {self.inflation_from:g} is not valid: give years from the "
                f"outset, before {horizon}."
            )

    @property
    def has_jumps(self) -> bool:
        return self.crash is not None or self.market.has_jumps

    def _stepper(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Stepper:
        def change(state: None, now: Scenario, own: Any) -> tuple[None, Scenario]:
            returns = _with_loss(now.returns, own[0])
            inflation = returns.inflation
            if own[1] is not None:
                inflation = own[1] if inflation is None else inflation + own[1]
            equity = less(returns.equity, self.premium_cut, clock)
            returns = dataclasses.replace(returns, equity=equity, inflation=inflation)
            return state, dataclasses.replace(now, returns=returns)

        given = (self._losses(clock), self._rises(clock))
        return super()._stepper(shocks, clock).changed(change, None, given)

    def _losses(self, clock: Clock) -> Array | None:
        if self.crash is None or self.crash_year is None:
            return None
        step = jnp.maximum(jnp.ceil(self.crash_year * clock.steps_per_year - _SLACK) - 1, 0)
        return jnp.where(np.arange(clock.steps) == step, self.crash, 0)

    def _rises(self, clock: Clock) -> Array | None:
        """A step that the shock covers in part gets that part of it."""
        if self.inflation_rise is None:
            return None
        first = 0.0 if self.inflation_from is None else self.inflation_from
        length = clock.years if self.inflation_years is None else self.inflation_years
        numbers = jnp.arange(clock.steps, dtype=float)
        before, until = (
            clip(date * clock.steps_per_year - numbers, 0, 1) for date in (first, first + length)
        )
        return self.inflation_rise * clock.step_length * (until - before)


def _with_loss(returns: Returns, loss: Array | None) -> Returns:
    if loss is None:
        return returns
    variance = returns.relative_variance
    return dataclasses.replace(
        returns,
        equity=returns.equity - loss * (1 + returns.equity),
        # Without this a mix that is rebalanced continuously would not gain by trading on the way.
        relative_variance=None if variance is None else variance + jnp.log1p(-loss) ** 2,
    )
