"""The market protocol: standard normal shocks in, one path of returns out."""

import abc
from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from .clock import Clock
from .errors import InputError
from .numerics import log_return
from .parameters import AbstractModel, Scalar
from .portfolio import Weights


class Returns(eqx.Module):
    """What the market does in a step.

    In a `Scenario` a field has one value for each step, or a single one for all of them.

    Attributes:
        equity: Simple return of equities, dividends included.
        bond: Simple return of what a mix holds beside equities.
        cash: Simple return of the money account.
        inflation: Change in the log price index, if the market has one.
        relative_variance: Variance of ln(equity / bond) that accrues within the step. Without it,
            continuous rebalancing takes the square of the step's own relative return.
    """

    equity: Scalar
    bond: Scalar
    cash: Scalar
    inflation: Scalar | None = None
    relative_variance: Scalar | None = None

    def mix(self, equity_share: Scalar, rebalancing: str = "held") -> Array:
        """Log return of a mix that is "held" through the step or rebalanced "continuous"ly."""
        if rebalancing == "held":
            return log_return(self.bond + equity_share * (self.equity - self.bond))
        bond = log_return(self.bond)
        excess = log_return(self.equity) - bond
        variance = excess**2 if self.relative_variance is None else self.relative_variance
        return bond + equity_share * (excess + (1 - equity_share) * variance / 2)


class Scenario(eqx.Module):
    """One path of a market.

    Attributes:
        returns: What happens in each step.
        safe_rate: The force of interest known at the start of each step.
        equity_noise: If the first factor's shock z adds `equity_noise * z` to the step's log equity
            return and moves nothing else, now or later. It gives ruin an unbiased gradient.
        state: What `bond_price` needs at the start of each step, steps first. By default the safe
            rate.
    """

    returns: Returns
    safe_rate: Scalar
    equity_noise: Scalar | None = None
    state: Array | None = None


class Assumptions(NamedTuple):
    """What a manager who knows the market's model believes about equities."""

    volatility: Scalar
    sharpe_ratio: Scalar


class Drawn(NamedTuple):
    """A sample of parameters: its size, the independent draws it is worth, and a path's draw."""

    size: int
    worth: Scalar
    number: Callable[[Scalar], Array]


class Tilted(NamedTuple):
    """One path of a market whose law is multiplied by exp(sum(tilt * drivers)).

    Attributes:
        shocks: Those that make the market as it is take this path.
        drivers: For each factor and step, with a spread of about 1 when there is no tilt.
        log_weight: The log likelihood ratio that undoes the tilt.
    """

    shocks: Array
    drivers: Array
    log_weight: Array


class AbstractMarket(AbstractModel):
    """A market. Write it for one path; the engine runs many at once.

    Subclasses give `factors`, `scenario` and `assumptions`.
    """

    @property
    @abc.abstractmethod
    def factors(self) -> int:
        """How many independent standard normal shocks a step takes; none for history."""

    @abc.abstractmethod
    def scenario(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Scenario:
        """The path that these shocks produce."""

    @abc.abstractmethod
    def assumptions(self) -> Assumptions:
        """The defaults for a strategy's assumed volatility and Sharpe ratio."""

    @property
    def fixed_steps_per_year(self) -> int | None:
        """The only step length the market has, if it is tied to data."""
        return None

    @property
    def max_steps(self) -> int | None:
        """Where the market ends, if it does. It is also the default horizon."""
        return None

    @property
    def has_jumps(self) -> bool:
        """Whether a path can jump as one of the market's parameters moves."""
        return False

    def for_path(self, shock: Scalar) -> "AbstractMarket":
        """The market that a path lives in, given one standard normal number of its own."""
        return self

    @property
    def _feeds_back(self) -> bool:
        """Whether a step's equity shock moves later steps, as it does their volatility in GARCH."""
        return False

    @property
    def _has_crises(self) -> bool:
        """Whether `_with_crises` does anything."""
        return False

    def _with_crises(self, shocks: Array, clock: Clock) -> tuple[Array, Array]:
        """Shocks under which ruin is less rare up to `clock`'s end, and their likelihood ratio."""
        return shocks, jnp.ones(())

    def _tilted(self, shocks: Array, tilt: Array, clock: Clock) -> Tilted:
        """For importance sampling. Shifting the shocks is right in any market."""
        return Tilted(shocks + tilt, shocks + tilt, -jnp.sum(tilt * (shocks + tilt / 2)))

    @property
    def _has_heavy_tails(self) -> bool:
        """Whether powers of a gross return may have no mean, as with Student-t log returns."""
        return False

    @property
    def _drawn(self) -> Drawn | None:
        """If paths take their parameters from a finite sample, such as a posterior's."""
        return None

    @property
    def _stored_paths(self) -> int | None:
        """How many paths a finite set has. `for_path` is then given a path's number."""
        return None

    def _check_horizon(self, clock: Clock) -> None:
        """Raise `InputError` if a date of the market's own does not fit. Its values are known."""

    @property
    def _stored_unit(self) -> int:
        """How many neighbouring paths of a finite set depend on each other."""
        return 1

    @property
    def _windows(self) -> tuple[int, int] | None:
        """If its paths are a history's windows, a step apart: their number, and their steps."""
        return None

    @property
    def _weights(self) -> Weights | None:
        """Of each asset in what the market calls equities, if it has several."""
        return None

    def _holding(self, weights: Weights) -> "AbstractMarket":
        """The market whose equities are this portfolio of its assets."""
        raise InputError(
            f"portfolio is given, but market = {type(self).__name__} has no assets to choose "
            "from. Use Assets, or a scenario set with several."
        )

    def bond_price(self, state: Array, time: Scalar, term: Scalar) -> Array:
        """Price at `time` of 1 due `term` years later. By default the curve is flat."""
        return jnp.exp(-state * term)

    def expected_inflation(self, state: Array, time: Scalar, term: Scalar) -> Array:
        """Log of the factor by which prices are expected to rise over the next `term` years."""
        raise InputError(
            f"market = {type(self).__name__} has no inflation forecast, which this strategy "
            "needs. Use a market with inflation."
        )

    def _inflation_covariance(self, term: Scalar) -> Scalar:
        """Of the logs of the money account and the price index over `term` years."""
        return 0.0

    def _rate_variance(self, term: Scalar) -> Scalar:
        """What moving rates add to the variance of log equities over `term` years."""
        return 0.0
