"""History as a market with a single path."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from .._core import (
    AbstractMarket,
    Assumptions,
    Clock,
    InputError,
    Returns,
    Scenario,
    count,
    log_return,
    parameter,
    safe_sqrt,
    simple_return,
)

_SERIES = ("equity_returns", "bond_returns", "safe_rates", "inflation")
_LEAST_VOLATILITY = 1e-6


class Historical(AbstractMarket):
    """What happened, step by step. A simulation in it is a backtest: one path, no standard error.

    A strategy that assumes no volatility and Sharpe ratio of its own gets those of the whole
    sample, which nobody knew at the time.

    Attributes:
        equity_returns: Simple return of each step, dividends included.
        safe_rates: The force of interest a year that is known at the start of each step. The
            money account earns it. For a quoted money rate, give ln(1 + rate).
        bond_returns: Simple return of what a mix holds beside equities; by default the money
            account.
        inflation: Each step's change in the log price index. It gives the `real_` statistics.
        steps_per_year: 12 for monthly data.
    """

    equity_returns: Array = parameter(above=-1, shape=(None,))
    safe_rates: Array = parameter(low=-0.5, high=1, shape=(None,))
    bond_returns: Array | None = parameter(None, above=-1, shape=(None,))
    inflation: Array | None = parameter(None, shape=(None,))
    steps_per_year: int = count(12, low=1, high=366)

    def __check_init__(self) -> None:
        series = {name: getattr(self, name) for name in _SERIES}
        # What is no array at all is refused by the field's own check, which comes next.
        shapes = {name: x.shape for name, x in series.items() if getattr(x, "ndim", 0) == 1}
        lengths = {name: length for name, (length,) in shapes.items()}
        if len(set(lengths.values())) > 1 or 0 in lengths.values():
            raise InputError(
                f"The series have lengths {lengths}: give each one value for every step."
            )

    @property
    def factors(self) -> int:
        return 0

    @property
    def fixed_steps_per_year(self) -> int:
        return self.steps_per_year

    @property
    def max_steps(self) -> int:
        return len(self.equity_returns)

    def assumptions(self) -> Assumptions:
        excess = log_return(self.equity_returns) - self.safe_rates / self.steps_per_year
        squares = jnp.sum((excess - jnp.mean(excess)) ** 2)
        volatility = safe_sqrt(squares / max(len(excess) - 1, 1)) * math.sqrt(self.steps_per_year)
        premium = jnp.mean(excess) * self.steps_per_year + volatility**2 / 2
        return Assumptions(volatility, premium / jnp.maximum(volatility, _LEAST_VOLATILITY))

    def scenario(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Scenario:
        return self._at(slice(clock.steps))

    def _part(self, steps: slice) -> "Historical":
        series = {name: getattr(self, name) for name in _SERIES}
        return self.replace(**{name: x[steps] for name, x in series.items() if x is not None})

    def _at(self, steps: Any) -> Scenario:
        """The path through these steps of history, in their order."""
        cash = simple_return(self.safe_rates / self.steps_per_year)
        bond = cash if self.bond_returns is None else self.bond_returns
        returns = Returns(
            equity=jnp.asarray(self.equity_returns)[steps],
            bond=jnp.asarray(bond)[steps],
            cash=cash[steps],
            inflation=None if self.inflation is None else jnp.asarray(self.inflation)[steps],
        )
        return Scenario(returns, jnp.asarray(self.safe_rates)[steps])
