"""A collective fund whose cohorts overlap: each pays in for a working life, then retires."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from ..._core import (
    AbstractModel,
    AbstractReserveStrategy,
    AbstractStrategy,
    Decision,
    Domain,
    Outcome,
    Outlook,
    Path,
    Returns,
    Scalar,
    choice,
    count,
    parameter,
    scalars,
)
from ..collective import Collective
from ..life_cycle import LifeCycle
from .benefits import fund_measures
from .checks import check_fund, check_horizon
from .opening import accrued_accounts, life_cycle_accounts, past_inflation
from .pensions import move_pool, open_pool

# A fund that nets its cash flows keeps this share of a benefit: empty, it has no reserve ratio.
_LEAST_LEFT = 1e-3
_SET_BY_FUND = ("pension.capital", "pension.entrant_growth")


class _Books(NamedTuple):
    """One member's account of each cohort, youngest first, is `units` times the unit price.

    Units change by addition only, so a reverse-mode gradient need not store them for every step.
    Money is counted in what is invested of a first year's contribution.

    Attributes:
        accounts: All of them when the year began, for each member of the cohort that last retired.
        log_salary: Against that of the first year.
    """

    fund: Any
    units: Array
    log_price: Array
    growth_this_year: Array
    accounts: Array
    log_salary: Array


class _YearEnd(NamedTuple):
    """For each member of the cohort that retires. All are zero within a year.

    Attributes:
        log_cover: ln(the money at hand / benefit due).
        net_flow: Contributions less the benefit, as a share of all accounts.
    """

    benefit: Array
    contributions: Array
    log_cover: Array
    net_flow: Array


class Generations(AbstractReserveStrategy):
    """Overlapping cohorts in one fund, as in Chen, Kanagawa and Zhang (2023).

    At the start of each year every member pays in, and a new cohort joins. At its end the oldest
    cohort takes its account, as a lump sum or into the pool of a `pension`; cohort t is the one
    that retires after t years. All accounts earn the declaration of `rule`. Cash moves at account
    value, so a net inflow dilutes the reserve ratio and a net outflow concentrates it, or a
    deficit.

    If the assets cannot pay a benefit that is due, they are exhausted. All accounts are then cut
    in the same proportion until they can: the retiring cohort takes what is left, and the fund goes
    on with the next contributions. Such a path is scored by the benefits it really pays.

    Its own statistics are `welfare`, the sure benefit for all cohorts that is as good as
    E[Σ β^t U(benefit t)] under the run's CRRA `risk_aversion`, and `exhaustion_probability`. Its
    measures are `benefit_T` for cohort T, their mean `benefit`, and `net_cash_flow_rate`. With a
    pension, a cohort's benefit is the level pension that is as good over its life as the one it
    is paid, and only cohorts whose whole retirement lies within the horizon count.

    Attributes:
        rule: How the fund invests and declares. Its parameters go by `rule.NAME`.
        cohorts: N, the years for which a member pays in.
        contribution: c, of one member in one year, fixed in money; 1 by default.
        salary: Of every member in the first year. Each year adds `salary_growth` and inflation.
        salary_growth: Beyond inflation, as an effective yearly rate.
        contribution_rate: A share of the salary, in place of `contribution`.
        cash_flows: With "benefits-first" a benefit is paid from the assets alone. If "netted", the
            day's contributions can pay it too, and accounts are cut only if both fall short.
        pension: A `CollectivePension`, whose open pool each cohort enters with its account. The
            fund sets its capital, entrants and step length; its other parameters go by
            `pension.NAME`, and its charges are its own.
        individual: What `cohort_table` compares the fund with; by default `LifeCycle()`. It bears
            the fund's charges wherever it has none of its own.
        cohort_growth: The force at which each cohort is larger than the one before.
        discount_factor: β, the weight in welfare of a cohort relative to the one before it.
        opening_accounts: What the cohorts bring at the outset. "accrued": their past contributions
            with interest, after charges. "life-cycle": the random result of Merton's optimal
            individual plan, without the debts that it can leave.
        opening_rate: The force of interest of the past; by default the opening safe rate.
        opening_risk_aversion: The γ of that individual plan.
    """

    # A study builds the first type named here from its `[strategy.rule]`.
    rule: Collective | AbstractReserveStrategy = eqx.field(default_factory=Collective, kw_only=True)
    cohorts: int = count(40, low=1, high=100)
    contribution: Scalar | None = parameter(None, above=0, high=1e9, symbol="c")
    cohort_growth: Scalar = parameter(0.0, low=-0.1, high=0.1)
    discount_factor: Scalar = parameter(0.98, above=0, high=1.1, symbol="β")
    opening_accounts: str = choice("accrued", "life-cycle")
    opening_rate: Scalar | None = parameter(None, low=-0.2, high=0.2)
    opening_risk_aversion: Scalar | None = parameter(None, low=1, high=100, symbol="γ")
    salary: Scalar | None = parameter(None, above=0, high=1e9)
    salary_growth: Scalar | None = parameter(None, low=-0.2, high=0.2)
    contribution_rate: Scalar | None = parameter(None, above=0, high=1)
    cash_flows: str = choice("benefits-first", "netted")
    pension: AbstractStrategy | None = eqx.field(default=None, kw_only=True)
    individual: LifeCycle | None = eqx.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.contribution is None and self.contribution_rate is None:
            self.contribution = 1.0

    def __check_init__(self) -> None:
        AbstractModel.__check_init__(self)
        check_fund(self)

    def replace(self, **changes: Any) -> Self:
        """As for any model. A new `contribution_rate` takes the place of `contribution`."""
        if changes.get("contribution_rate") is not None:
            changes = {"contribution": None} | changes
        return super().replace(**changes)

    def parameters(self) -> dict[str, Scalar]:
        """The single numbers that are set, under the names `replace` takes."""
        return {name: value for name, value, _ in self._adjustable() if value is not None}

    def _adjustable(self) -> Iterator[tuple[str, Any, Domain]]:
        return (each for each in scalars(self) if each[0] not in _SET_BY_FUND)

    def check(self, outlook: Outlook) -> None:
        check_horizon(self, outlook)
        self.rule.check(outlook)

    def _usual_steps(self, steps_per_year: int, most: int | None) -> int:
        steps = super()._usual_steps(steps_per_year, most)
        if most is None and self.pension is not None:
            pension: Any = self.pension
            return (2 * self.cohorts + pension.years) * steps_per_year
        return steps - steps % steps_per_year or steps

    @property
    def initial_reserve_ratio(self) -> Scalar:
        """The rule's. It holds once the first contributions are in."""
        return self.rule.initial_reserve_ratio

    def decide(self, log_reserve: Array, outlook: Outlook) -> Decision:
        return self.rule.decide(log_reserve, outlook)

    @property
    def _first_contribution(self) -> Scalar:
        fund: Any = self
        return fund.contribution if fund.salary is None else fund.contribution_rate * fund.salary

    @property
    def _unit(self) -> Scalar:
        """What is invested of that."""
        charge = self._engine_charges.premium
        return self._first_contribution * (1 if charge is None else 1 - charge)

    @property
    def _salary_force(self) -> Scalar:
        return 0.0 if self.salary_growth is None else jnp.log1p(self.salary_growth)

    def _past_salary_force(self, outlook: Outlook) -> Scalar:
        return 0.0 if self.salary is None else self._salary_force + past_inflation(outlook)

    def _past_rate(self, outlook: Outlook) -> Scalar:
        """By how much interest outgrew contributions before the outset, after charges."""
        rate = outlook.safe_rate if self.opening_rate is None else self.opening_rate
        charge = self._engine_charges.credit
        return rate - self._past_salary_force(outlook) - (0 if charge is None else charge)

    def _past_accounts(self, outlook: Outlook) -> Array:
        """In units, youngest first, before the first year's contribution."""
        rate, sharpe_ratio = self._past_rate(outlook), outlook.assumptions.sharpe_ratio
        if self.opening_risk_aversion is None:
            return accrued_accounts(self.cohorts, rate)
        shocks, exposure = (
            outlook.draws[self.rule.draws :],
            sharpe_ratio / self.opening_risk_aversion,
        )
        return life_cycle_accounts(shocks, rate, sharpe_ratio, exposure)

    @property
    def _members(self) -> Array:
        """Of each age, youngest first, for each one of the oldest."""
        return jnp.exp(self.cohort_growth * jnp.arange(self.cohorts - 1, -1, -1))

    def start(self, outlook: Outlook) -> tuple[_Books, Any]:
        units, zero = self._past_accounts(outlook) + 1, jnp.zeros(())
        accounts = jnp.sum(self._members * units) * jnp.exp(self.cohort_growth)
        books = _Books(self.rule.start(outlook), units, zero, zero, accounts, zero)
        if self.pension is None:
            return books, None
        capital = self._unit * accrued_accounts(self.cohorts + 1, self._past_rate(outlook))[-1]
        growth = self.cohort_growth + self._past_salary_force(outlook)
        return books, open_pool(self.pension, outlook, capital, growth)

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        (books, pool), clock = state, outlook.clock
        fund, outcome = self.rule.step(books.fund, outlook, returns)
        books = self._credited(books._replace(fund=fund), outcome.growth, outlook, returns)
        nothing = jnp.zeros_like(books.growth_this_year)
        year, into_year = divmod(outlook.step + 1, clock.steps_per_year)
        # All paths share the calendar, so only year ends pay for the work on every account.
        books, end = jax.lax.cond(
            into_year == 0,
            lambda books: self._turn_year(books),
            lambda books: (books, _YearEnd(*[nothing] * len(_YearEnd._fields))),
            books,
        )
        # The whole fund's money is for a cohort of one member that retired at the outset.
        whole = self._unit * jnp.exp(self.cohort_growth * year)
        cover = jnp.exp(books.growth_this_year + books.fund.log_reserve)
        paid = self._first_contribution * jnp.exp(books.log_salary)
        extras: dict[str, Scalar] = {
            "benefit": self._unit * end.benefit,
            "contribution": jnp.where(into_year == 0, paid, 0),
            "log_benefit_cover": end.log_cover,
            "net_cash_flow": end.net_flow,
            "fund_assets": whole * books.accounts * cover,
            "fund_entries": whole * end.contributions,
            "fund_payments": whole * end.benefit,
        }
        if self.pension is not None:
            pool, series = move_pool(self.pension, pool, outlook, returns, whole * end.benefit)
            extras |= series
        return (books, pool), Outcome(
            outcome.growth + jnp.minimum(end.log_cover, 0),
            outcome.equity_share,
            outcome.log_reserve,
            outcome.declaration,
            {**outcome.extras, **extras},
        )

    def _credited(
        self, books: _Books, growth: Scalar, outlook: Outlook, returns: Returns
    ) -> _Books:
        """The engine takes the account charge off the outcome alone, not off these accounts."""
        length, charge = outlook.clock.step_length, outlook._charges.credit
        growth = growth if charge is None else growth - charge * length
        books = books._replace(growth_this_year=books.growth_this_year + growth)
        if self.salary is None:
            return books
        rise = self._salary_force * length + (0 if returns.inflation is None else returns.inflation)
        return books._replace(log_salary=books.log_salary + rise)

    def _turn_year(self, books: _Books) -> tuple[_Books, _YearEnd]:
        """Pay the oldest cohort and take in contributions."""
        log_price = books.log_price + books.growth_this_year
        price = jnp.exp(log_price)
        owed, due = price * jnp.sum(self._members * books.units), price * books.units[-1]
        log_cover = books.fund.log_reserve + jnp.log(owed / due)
        contributions = jnp.sum(self._members) * jnp.exp(self.cohort_growth + books.log_salary)
        if self.cash_flows == "netted":
            log_cover = jnp.log(jnp.exp(log_cover) + contributions / due) - _LEAST_LEFT
        log_cut = jnp.minimum(log_cover, 0)
        cut, log_price = jnp.exp(log_cut), log_price + log_cut
        # Taken from the old reserve, not as assets less accounts, so that a zero stays exact.
        reserve = owed * (jnp.expm1(books.fund.log_reserve) + (1 - cut))
        still_owed = cut * (owed - due) + contributions
        fund = books.fund._replace(log_reserve=jnp.log1p(reserve / still_owed))
        bought = jnp.exp(books.log_salary - log_price)
        units = jnp.concatenate([jnp.zeros(1), books.units[:-1]]) + bought
        zero = jnp.zeros_like(log_price)
        following = _Books(fund, units, log_price, zero, still_owed, books.log_salary)
        net_flow = (contributions - cut * due) / owed
        return following, _YearEnd(cut * due, contributions, log_cover, net_flow)

    def _ruin_threshold(self, state: Any, outlook: Outlook, returns: Returns) -> Array:
        # Cash flows leave assets minus accounts as it is, so only the market can cause ruin.
        return self.rule._ruin_threshold(state[0].fund, outlook, returns)

    def measures(self, path: Path) -> Mapping[str, Any]:
        return fund_measures(self, path)

    @property
    def aliases(self) -> Mapping[str, str]:
        return {
            "welfare": "crra_equivalent_benefit",
            "exhaustion_probability": "negative_benefit_cover_margin",
        } | ({} if self.pension is None else {"cut_probability": "mean_any_cut"})

    @property
    def default_statistics(self) -> tuple[str, ...]:
        pensions = ["mean_replacement_rate"] * (self.salary is not None) + ["cut_probability"]
        return (
            "welfare",
            "mean_benefit",
            *([] if self.pension is None else ["mean_first_pension", *pensions]),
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
        return self.rule.has_jumps or self.pension is not None
