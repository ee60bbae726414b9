"""Funds that credit a declared rate and absorb the difference in a reserve."""

import abc
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from .compiling import kept
from .market import Returns
from .numerics import log_return, simple_return
from .parameters import Scalar
from .strategy import AbstractStrategy, Outcome, Outlook, Path

# A reserve that should be exactly zero must not count as ruin through rounding.
RUIN_LEVEL = -1e-6
_LEAST_SHARE = 1e-6

RESERVE_STATISTICS = (
    "mean_return",
    "std_return",
    "ruin_probability",
    "path_volatility",
    "max_drawdown",
    "max_recovery_months",
    "final_log_reserve",
)


def log_reserve_of(reserve_ratio: Scalar) -> Array:
    """ρ = ln(assets / accounts), from RQ = reserve / assets."""
    return -jnp.log1p(-reserve_ratio)


def reserve_ratio_of(log_reserve: Scalar) -> Array:
    """RQ = 1 - exp(-ρ)."""
    return -simple_return(-log_reserve)


def reserve_measures(path: Path, initial_reserve_ratio: Scalar) -> dict[str, Array]:
    """The measures that compare a path's reserve with the one it started from."""
    reserves = path._ledger.log_reserve
    opening = log_reserve_of(initial_reserve_ratio)
    return {
        "reserve_fall": opening - reserves.lowest,
        "reserve_gain": (reserves.last - opening) / path.clock.years,
    }


class Decision(NamedTuple):
    """A fund manager's choices for one step.

    Attributes:
        equity_share: Of the assets.
        declaration: The force of interest credited to the accounts.
        distribution: Log reserve moved to the accounts at once, before the step.
    """

    equity_share: Scalar
    declaration: Scalar
    distribution: Scalar = 0.0


class ReserveState(NamedTuple):
    log_reserve: Array
    declaration: Array


class AbstractReserveStrategy(AbstractStrategy):
    """A fund with a collective reserve. Subclasses give `decide` and `initial_reserve_ratio`.

    The bookkeeping, the ruin probability and its unbiased gradient follow from those. Ruin is a
    negative reserve at the end of any step; the path carries on and stays in all statistics. The
    account charge comes out of the declared interest, and leaves the reserve ratio as it is.
    """

    _declares_growth: ClassVar[bool] = True

    # Type checkers would take an `AbstractVar` for an argument of the constructor.
    if TYPE_CHECKING:

        @property
        def initial_reserve_ratio(self) -> Scalar: ...

    else:
        initial_reserve_ratio: eqx.AbstractVar[Scalar]

    @abc.abstractmethod
    def decide(self, log_reserve: Array, outlook: Outlook) -> Decision:
        """The choices for a step that starts with ρ = ln(assets / accounts)."""

    def declaration_steps(self, outlook: Outlook) -> int:
        """For how many steps a declaration stands."""
        return 1

    @property
    def _rebalancing(self) -> str:
        return "held"

    def start(self, outlook: Outlook) -> Any:
        return ReserveState(log_reserve_of(self.initial_reserve_ratio), jnp.zeros(()))

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        decision, growth = self._commit(state, outlook)
        growth = kept(growth)
        earned = returns.mix(decision.equity_share, self._rebalancing)
        log_reserve = state.log_reserve + (earned - growth)
        outcome = Outcome(growth, decision.equity_share, log_reserve, decision.declaration)
        stands = self.declaration_steps(outlook) > 1
        standing = jnp.asarray(decision.declaration) if stands else state.declaration
        return ReserveState(log_reserve, standing), outcome

    def _ruin_threshold(self, state: Any, outlook: Outlook, returns: Returns) -> Array:
        """The log equity return below which this step ends in ruin."""
        decision, growth = self._commit(state, outlook)
        needed = growth - state.log_reserve + RUIN_LEVEL
        # With no equities the threshold runs off to either side, as ruin is certain or impossible.
        share = jnp.maximum(decision.equity_share, _LEAST_SHARE)
        if self._rebalancing == "held":
            return log_return(returns.bond + (simple_return(needed) - returns.bond) / share)
        earned = returns.mix(share, self._rebalancing)
        return log_return(returns.equity) + (needed - earned) / share

    def _commit(self, state: ReserveState, outlook: Outlook) -> tuple[Decision, Scalar]:
        """The decision in force, and the log growth of the accounts that it fixes."""
        decision = self.decide(state.log_reserve, outlook)
        period = self.declaration_steps(outlook)
        if period > 1:
            due = outlook.step % period == 0
            declaration = jnp.where(due, decision.declaration, state.declaration)
            decision = decision._replace(declaration=declaration)
        return decision, decision.declaration * outlook.clock.step_length + decision.distribution

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        return reserve_measures(path, self.initial_reserve_ratio)

    @property
    def default_statistics(self) -> tuple[str, ...]:
        return RESERVE_STATISTICS
