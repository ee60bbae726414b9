"""The fair rules as yearly crediting strategies."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .._core import (
    RESERVE_STATISTICS,
    AbstractStrategy,
    InputError,
    Outcome,
    Outlook,
    Path,
    Returns,
    Scalar,
    choice,
    clip,
    log_reserve_of,
    log_return,
    parameter,
    reserve_measures,
    simple_return,
)
from ._returns import LognormalReturns
from ._rules import VARIANTS, Rule, check_variant, fair_rule, solve_rule

# Without equities the return is certain, and the closed forms are taken just short of that.
_LEAST_STD = 1e-6


class _State(NamedTuple):
    rule: Rule
    log_reserve: Array
    earned_this_year: Array


class Crediting(AbstractStrategy):
    """A fund that credits a fair rule of Deprez, Furrer and Gerber (2001) once a year.

    The assets are a constant mix. Accounts earn the minimum rate through the year and, at its end,
    the bonus for that year's return. The rule is solved once, at the outset, for lognormal returns.
    A reserve absorbs the difference; ruin is a negative one at the end of any step.

    Attributes:
        variant: See `fair_rule`.
        minimum_rate: i, a simple yearly rate.
        cap: j, for "capped".
        threshold: k, for "threshold".
        equity_share: Of the assets.
        initial_reserve_ratio: Reserve / assets at the outset.
        bonus_share: The part of the fair bonus that is paid. Below 1 the reserve gains on average.
        reserve_floor: If given, a bonus is paid only as far as it leaves this reserve ratio.
        assumed_mean: μ* for which the rule is fair; by default that of the mix in this market.
        assumed_std: σ*, likewise. The default counts the risk of equities only.
        rebalancing: "continuous", under which Black-Scholes returns are exactly lognormal, or
            "held" through each step.
    """

    variant: str = choice(*VARIANTS)
    minimum_rate: Scalar = parameter(0.02, low=-0.5, high=0.5, symbol="i")
    cap: Scalar | None = parameter(None, above=-0.5, high=5, symbol="j")
    threshold: Scalar | None = parameter(None, low=-0.5, high=5, symbol="k")
    equity_share: Scalar = parameter(0.5, low=0, high=1)
    initial_reserve_ratio: Scalar = parameter(0.2, low=0, below=1)
    bonus_share: Scalar = parameter(1.0, low=0, high=5)
    reserve_floor: Scalar | None = parameter(None, low=0, below=1)
    assumed_mean: Scalar | None = parameter(None, above=-1, high=1, symbol="μ*")
    assumed_std: Scalar | None = parameter(None, above=0, high=2, symbol="σ*")
    rebalancing: str = choice("continuous", "held")

    _declares_growth: ClassVar[bool] = True

    def __check_init__(self) -> None:
        check_variant(self.variant, self.cap, self.threshold)

    def check(self, outlook: Outlook) -> None:
        clock = outlook.clock
        if clock.steps % clock.steps_per_year:
            raise InputError(
                f"years = {clock.years:g} is not valid: bonuses are yearly, so give whole years."
            )
        returns = self._assumed(outlook)
        fair_rule(self.variant, returns, self.minimum_rate, cap=self.cap, threshold=self.threshold)

    def _assumed(self, outlook: Outlook) -> LognormalReturns:
        volatility, sharpe_ratio = outlook.assumptions
        exposure = self.equity_share * volatility
        mean, std = self.assumed_mean, self.assumed_std
        if mean is None:
            mean = jnp.expm1(outlook.safe_rate + exposure * sharpe_ratio)
        if std is None:
            std = (1 + mean) * jnp.sqrt(jnp.expm1(exposure**2) + _LEAST_STD**2)
        return LognormalReturns(mean=mean, std=std)

    def start(self, outlook: Outlook) -> _State:
        returns = self._assumed(outlook)
        rule = solve_rule(self.variant, returns, self.minimum_rate, self.cap, self.threshold)
        return _State(rule, log_reserve_of(self.initial_reserve_ratio), jnp.zeros(()))

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[_State, Outcome]:
        clock = outlook.clock
        earned = returns.mix(self.equity_share, self.rebalancing)
        guaranteed = jnp.log1p(self.minimum_rate) * clock.step_length
        log_reserve = state.log_reserve + (earned - guaranteed)
        this_year = state.earned_this_year + earned
        is_year_end = (outlook.step + 1) % clock.steps_per_year == 0
        bonus = jnp.where(is_year_end, self._bonus(state.rule, this_year, log_reserve), 0)
        state = _State(state.rule, log_reserve - bonus, jnp.where(is_year_end, 0, this_year))
        return state, Outcome(guaranteed + bonus, self.equity_share, state.log_reserve)

    def _bonus(self, rule: Rule, earned: Array, log_reserve: Array) -> Array:
        """The log growth of the accounts beyond the minimum rate."""
        above_minimum = rule.credited(simple_return(earned)) - self.minimum_rate
        bonus = log_return(self.bonus_share * above_minimum / (1 + self.minimum_rate))
        if self.reserve_floor is None:
            return bonus
        return clip(bonus, 0, jax.nn.relu(log_reserve - log_reserve_of(self.reserve_floor)))

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        """Beside the reserve's: a path's mean Z and mean Y, and what the fund kept, Y - Z."""
        steps, reserves = path.clock.steps_per_year, jnp.asarray(path.outcomes.log_reserve)
        year_ends = reserves[steps - 1 :: steps]
        growth = jnp.asarray(path.outcomes.growth)[: len(year_ends) * steps]
        credited = growth.reshape(-1, steps).sum(axis=1)
        if self.account_charge is not None:
            credited += self.account_charge  # The rule is fair, or not, before charges.
        opening = log_reserve_of(self.initial_reserve_ratio)
        earned = credited + jnp.diff(year_ends, prepend=opening)
        credited_rate, earned_rate = (jnp.mean(simple_return(x)) for x in (credited, earned))
        return reserve_measures(path, self.initial_reserve_ratio) | {
            "credited_rate": credited_rate,
            "earned_rate": earned_rate,
            "retained_rate": earned_rate - credited_rate,
        }

    @property
    def default_statistics(self) -> tuple[str, ...]:
        without_falls = (name for name in RESERVE_STATISTICS if not name.startswith("max_"))
        return ("credited_rate", "earned_rate", *without_falls)
