"""A collective fund whose cohorts overlap: each pays in for a working life, then retires."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from ..._core import (
    RUIN_LEVEL,
    AbstractReserveStrategy,
    Decision,
    InputError,
    Outcome,
    Outlook,
    Path,
    Returns,
    Scalar,
    choice,
    count,
    parameter,
)
from ..collective import Collective
from .opening import accrued_accounts, life_cycle_accounts


class _State(NamedTuple):
    """One member's account of each cohort, youngest first, is `units` times the unit price.

    Units change by addition only, so a reverse-mode gradient need not store them for every step.
    """

    fund: Any
    units: Array
    log_price: Array
    growth_this_year: Array


class Generations(AbstractReserveStrategy):
    """Overlapping cohorts in one fund, as in Chen, Kanagawa and Zhang (2023).

    At the start of each year every member pays in, and a new cohort joins. At its end the oldest
    cohort takes its account as a lump sum; cohort t is the one that retires after t years. All
    accounts earn the declaration of `rule`. Cash moves at account value, so a net inflow dilutes
    the reserve ratio and a net outflow concentrates it, or a deficit.

    If the assets cannot pay a benefit that is due, they are exhausted. All accounts are then cut
    in the same proportion until they can: the retiring cohort takes what is left, and the fund goes
    on with the next contributions. Such a path is scored by the benefits it really pays.

    Its own statistics are `welfare`, the sure benefit for all cohorts that is as good as
    E[Σ β^t U(benefit t)] under the run's CRRA `risk_aversion`, and `exhaustion_probability`. Its
    measures are `benefit_T` for cohort T, their mean `benefit`, and `net_cash_flow_rate`.

    Attributes:
        rule: How the fund invests and declares. Its parameters go by `rule.NAME`.
        cohorts: N, the years for which a member pays in.
        contribution: c, of one member in one year.
        cohort_growth: The force at which each cohort is larger than the one before.
        discount_factor: β, the weight in welfare of a cohort relative to the one before it.
        opening_accounts: What the cohorts bring at the outset. "accrued": their past contributions
            with interest. "life-cycle": the random result of Merton's optimal individual plan,
            without the debts that it can leave.
        opening_rate: The force of interest of the past; by default the opening safe rate.
        opening_risk_aversion: The γ of that individual plan.
    """

    # A study builds the first type named here from its `[strategy.rule]`.
    rule: Collective | AbstractReserveStrategy = eqx.field(default_factory=Collective, kw_only=True)
    cohorts: int = count(40, low=1, high=100)
    contribution: Scalar = parameter(1.0, above=0, high=1e9, symbol="c")
    cohort_growth: Scalar = parameter(0.0, low=-0.1, high=0.1)
    discount_factor: Scalar = parameter(0.98, above=0, high=1.1, symbol="β")
    opening_accounts: str = choice("accrued", "life-cycle")
    opening_rate: Scalar | None = parameter(None, low=-0.2, high=0.2)
    opening_risk_aversion: Scalar | None = parameter(None, low=1, high=100, symbol="γ")

    def __check_init__(self) -> None:
        if not isinstance(self.rule, AbstractReserveStrategy) or isinstance(self.rule, Generations):
            raise InputError(
                f"rule = {self.rule!r} is not valid: give one that declares interest from a "
                "reserve, such as Collective()."
            )
        if (self.opening_accounts == "life-cycle") != (self.opening_risk_aversion is not None):
            raise InputError(
                "opening_accounts = 'life-cycle' and opening_risk_aversion go together: give both "
                "or neither."
            )

    def check(self, outlook: Outlook) -> None:
        if outlook.clock.steps % outlook.clock.steps_per_year:
            raise InputError(
                f"years = {outlook.clock.years:g} is not valid: a cohort retires each year, so "
                "give whole years."
            )
        if outlook.plan != "single":
            raise InputError(
                f"plan = {outlook.plan!r} does not apply: the cohorts pay in yearly. Leave it out."
            )
        self.rule.check(outlook)

    @property
    def initial_reserve_ratio(self) -> Scalar:
        """The rule's. It holds once the first contributions are in."""
        return self.rule.initial_reserve_ratio

    def decide(self, log_reserve: Array, outlook: Outlook) -> Decision:
        return self.rule.decide(log_reserve, outlook)

    def start(self, outlook: Outlook) -> _State:
        rate = outlook.safe_rate if self.opening_rate is None else self.opening_rate
        if self.opening_risk_aversion is None:
            past = accrued_accounts(self.cohorts, rate)
        else:
            exposure = outlook.assumptions.sharpe_ratio / self.opening_risk_aversion
            shocks = outlook.draws[self.rule.draws :]
            past = life_cycle_accounts(shocks, rate, outlook.assumptions.sharpe_ratio, exposure)
        return _State(self.rule.start(outlook), past + 1, jnp.zeros(()), jnp.zeros(()))

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[_State, Outcome]:
        fund, outcome = self.rule.step(state.fund, outlook, returns)
        state = state._replace(fund=fund, growth_this_year=state.growth_this_year + outcome.growth)
        nothing = jnp.zeros_like(state.growth_this_year)
        # All paths share the calendar, so only year ends pay for the work on every account.
        state, (benefit, cover, net_flow) = jax.lax.cond(
            (outlook.step + 1) % outlook.clock.steps_per_year == 0,
            lambda state: self._turn_year(state),
            lambda state: (state, (nothing, nothing, nothing)),
            state,
        )
        extras = {"benefit": benefit, "log_benefit_cover": cover, "net_cash_flow": net_flow}
        return state, Outcome(
            outcome.growth + jnp.minimum(cover, 0),
            outcome.equity_share,
            outcome.log_reserve,
            outcome.declaration,
            {**outcome.extras, **extras},
        )

    def _turn_year(self, state: _State) -> tuple[_State, tuple[Array, Array, Array]]:
        """Pay the oldest cohort and take in contributions, in units of one contribution.

        Also gives the benefit, ln(assets / benefit due), and net cash flow / accounts.
        """
        # Members of each age, relative to the cohort that retires now.
        members = jnp.exp(self.cohort_growth * jnp.arange(self.cohorts - 1, -1, -1))
        log_price = state.log_price + state.growth_this_year
        price = jnp.exp(log_price)
        owed, due = price * jnp.sum(members * state.units), price * state.units[-1]
        log_cover = state.fund.log_reserve + jnp.log(owed / due)
        log_cut = jnp.minimum(log_cover, 0)
        cut, log_price = jnp.exp(log_cut), log_price + log_cut
        contributions = jnp.sum(members) * jnp.exp(self.cohort_growth)
        # Taken from the old reserve, not as assets less accounts, so that a zero stays exact.
        reserve = owed * (jnp.expm1(state.fund.log_reserve) + (1 - cut))
        still_owed = cut * (owed - due) + contributions
        fund = state.fund._replace(log_reserve=jnp.log1p(reserve / still_owed))
        units = jnp.concatenate([jnp.zeros(1), state.units[:-1]]) + jnp.exp(-log_price)
        following = _State(fund, units, log_price, jnp.zeros_like(log_price))
        net_flow = (contributions - cut * due) / owed
        return following, (self.contribution * cut * due, log_cover, net_flow)

    def _ruin_threshold(self, state: Any, outlook: Outlook, returns: Returns) -> Array:
        # Cash flows leave assets minus accounts as it is, so only the market can cause ruin.
        return self.rule._ruin_threshold(state.fund, outlook, returns)

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        found = {
            "benefit_cover_margin": jnp.min(_yearly(path, "log_benefit_cover")) - RUIN_LEVEL,
            "net_cash_flow_rate": jnp.mean(_yearly(path, "net_cash_flow")),
        }
        for prefix in ("",) if path.inflation is None else ("", "real_"):
            benefits = cohort_benefits(path, real=bool(prefix))
            level = level_benefit(benefits, self.discount_factor, path.risk_aversion)
            found[f"{prefix}benefit"] = jnp.mean(benefits)
            found[f"{prefix}equivalent_benefit"] = level
            found |= {f"{prefix}benefit_{t}": x for t, x in enumerate(benefits, start=1)}
        return found

    @property
    def aliases(self) -> Mapping[str, str]:
        return {
            "welfare": "crra_equivalent_benefit",
            "exhaustion_probability": "negative_benefit_cover_margin",
        }

    @property
    def default_statistics(self) -> tuple[str, ...]:
        return (
            "welfare",
            "mean_benefit",
            "ruin_probability",
            "exhaustion_probability",
            "path_volatility",
            "final_log_reserve",
        )

    @property
    def draws(self) -> int:
        return self.rule.draws + (self.cohorts - 1) * (self.opening_accounts == "life-cycle")

    def _engine_charge(self, name: str) -> Scalar | None:
        own = super()._engine_charge(name)
        return self.rule._engine_charge(name) if own is None else own

    @property
    def has_jumps(self) -> bool:
        return self.rule.has_jumps


def cohort_benefits(path: Path, *, real: bool = False) -> Array:
    """What a member of each cohort receives; if `real`, in the money of the outset."""
    benefits = _yearly(path, "benefit")
    if not real:
        return benefits
    steps = path.clock.steps_per_year
    return benefits * jnp.exp(-jnp.cumsum(jnp.asarray(path.inflation))[steps - 1 :: steps])


def _yearly(path: Path, extra: str) -> Array:
    steps = min(path.clock.steps_per_year, path.clock.steps)
    return jnp.asarray(path.outcomes.extras[extra])[steps - 1 :: steps]


def level_benefit(benefits: Array, discount_factor: Scalar, risk_aversion: Scalar) -> Array:
    """The one benefit for all cohorts that has the same weighted CRRA utility as these.

    Its certainty equivalent over paths is therefore that of E[Σ β^t U(benefit t)].
    """
    weights = jax.nn.softmax(jnp.log(discount_factor) * jnp.arange(len(benefits)))
    logs, power = jnp.log(benefits), 1 - risk_aversion
    centre = jnp.sum(weights * logs)
    # Near log utility the exact form divides rounding error by almost nothing.
    is_logarithmic = jnp.abs(power) < 1e-2
    safe = jnp.where(is_logarithmic, 1, power)
    exact = jax.nn.logsumexp(safe * (logs - centre), b=weights) / safe
    second, third = (jnp.sum(weights * (logs - centre) ** n) for n in (2, 3))
    series = power * (second / 2 + power * third / 6)
    return jnp.exp(centre + jnp.where(is_logarithmic, series, exact))
