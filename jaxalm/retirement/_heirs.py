"""The heirs' model of Schmeiser and Post (2003)."""

from collections.abc import Mapping
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    AbstractMarket,
    InputError,
    Outcome,
    Outlook,
    Path,
    Returns,
    Scalar,
    choice,
    double_precision,
    is_concrete,
    log_return,
    parameter,
)
from .._engine import calm_world, opening_outlook, settle
from .._markets import Mixture
from ._payout import PAPER_LOADING, AbstractPayout, Fate
from ._tax import TAX_TABLES, check_taxable, nearest_income_share

# Heirs who would lose all they own keep this share of it, so that utility stays finite.
_SUBSISTENCE = 0.01
_PAPER_RATE = 0.045


class Offer(NamedTuple):
    """The annuity that the fund stands in for.

    Attributes:
        annuity: A, a year and before tax.
        withdrawal: The same after tax, which is what the fund pays.
        premiums: π at each birthday from today, while everyone is alive and rates stay as they are.
    """

    annuity: Array
    withdrawal: Array
    premiums: Array


class _Terms(NamedTuple):
    """The offer. Tables are by household (all alive, pensioner, partner) and birthday of purchase.

    Attributes:
        levels: The expected share of the full payment in each year after the purchase.
        unit_price: What turns their discounted sum into a premium.
        premiums: The result at today's rates.
        tax_gains: The tax saved, as a share of the annuity.
    """

    annuity: Array
    withdrawal: Array
    levels: Array
    unit_price: Array
    premiums: Array
    tax_gains: Array


class _Fund(NamedTuple):
    """`flow` is what a full payment adds each year: less than 0 until the annuity is bought."""

    wealth: Array
    flow: Array
    min_surplus: Array


_State = tuple[_Fund, _Terms, tuple[Fate, ...]]


class Heirs(AbstractPayout):
    """A fund pays the pensioner what an annuity would; the heirs take the rest and bear the risk.

    On each birthday while someone is to be paid, the annuity is bought for good if the fund is
    below one withdrawal, or above the premium plus `switch_margin`. Then the fee is taken, then
    the withdrawal. Wealth, also when negative, earns the fund's return up to the last birthday of
    the life table, where it is the heirs' `final_wealth`. The defaults are the paper's case.

    Attributes:
        equity_share: α at the outset; the rest is in bonds.
        final_equity_share: If given, the share moves to it in equal steps and then stays.
        glide_years: The years that this takes.
        switch_margin: Not given for the paper's switch rule 1, 0 for rule 2, 15,000 for rule 3.
        fee: k, the share of the fund that is charged at the start of each year.
        setup_cost: Paid at the outset, for the security that the heirs provide.
        annuity: A, the yearly annuity before tax that is quoted for `capital`. It implies the
            loading. By default it follows from `loading`.
        loading: What the insurer asks beyond the annuity's value, at any age; 6.64 % by default.
        pricing: The insurer discounts at a "fixed-rate", today and at a later switch, or on the
            "market-curve" of the day.
        pricing_rate: i, that fixed rate, as an effective yearly one.
        tax_rate: s, the marginal rate on the annuity's income share. Give the market's returns
            after tax too, as the paper does.
        tax_table: The income shares, "until-2004" or "since-2005".
        tax_gain: An annuity bought later is taxed less, and the heirs receive the difference
            "until-death", or "until-horizon" as in the paper's tables.
        other_wealth: What the heirs own today, invested like the fund. Only utility needs it.
    """

    equity_share: Scalar = parameter(0.2, low=0, high=1, symbol="α")
    final_equity_share: Scalar | None = parameter(None, low=0, high=1)
    glide_years: Scalar = parameter(20.0, above=0, high=150)
    switch_margin: Scalar | None = parameter(None, low=0)
    fee: Scalar = parameter(0.006, low=0, high=0.2, symbol="k")
    setup_cost: Scalar = parameter(330.0, low=0)
    annuity: Scalar | None = parameter(None, above=0, symbol="A")
    loading: Scalar | None = parameter(None, low=-0.5, high=1)
    pricing: str = choice("fixed-rate", "market-curve")
    pricing_rate: Scalar = parameter(_PAPER_RATE, low=-0.1, high=0.3, symbol="i")
    tax_rate: Scalar = parameter(0.0, low=0, below=1, symbol="s")
    tax_table: str = choice(*TAX_TABLES)
    tax_gain: str = choice("until-death", "until-horizon")
    other_wealth: Scalar = parameter(500_000.0, above=0, high=1e13)

    def __check_init__(self) -> None:
        if self.annuity is not None and self.loading is not None:
            raise InputError("annuity and loading imply each other: give only one of them.")
        is_unused = self.pricing == "market-curve" and is_concrete(self.pricing_rate)
        if is_unused and not np.isclose(self.pricing_rate, _PAPER_RATE):
            raise InputError("pricing_rate does not apply to pricing = 'market-curve': remove it.")
        for name in ("setup_cost", "annuity"):
            amount = getattr(self, name)
            if amount is not None and is_concrete(amount, self.capital) and amount >= self.capital:
                raise InputError(
                    f"{name} = {amount:g} is not valid: give less than capital = {self.capital:g}."
                )
        if is_concrete(self.tax_rate) and np.any(np.asarray(self.tax_rate)):
            for field, life in zip(("age", "partner.age"), self._lives, strict=False):
                check_taxable(field, life.age, self.tax_table)

    @double_precision
    def offer(self, market: AbstractMarket | None = None) -> Offer:
        """The annuity that the capital buys today, and what the same one costs later.

        Args:
            market: Needed with `pricing="market-curve"`. A `Mixture` counts at its mean.
        """
        if self.pricing == "fixed-rate":
            return _offer(self, None)
        if market is None:
            raise InputError("market is missing: pricing = 'market-curve' needs its yield curve.")
        return _offer(self, market.at_mean() if isinstance(market, Mixture) else market)

    def start(self, outlook: Outlook) -> _State:
        terms = self._terms(outlook)
        wealth = jnp.asarray(self._invested - self.setup_cost)
        return _Fund(wealth, -terms.withdrawal, wealth), terms, self._fates(outlook)

    def step(self, state: _State, outlook: Outlook, returns: Returns) -> tuple[_State, Outcome]:
        """The birthday that opens the step, if one does, and then its return."""
        fund, terms, fates = state
        year, into_year = divmod(outlook.step, self.steps_per_year)

        def birthday(fund: _Fund) -> _Fund:
            if self.pricing == "fixed-rate":
                return self._birthday(fund, terms, fates, year, terms.premiums[:, year])
            values = jnp.matmul(terms.levels[:, year], self._curve(outlook), precision="highest")
            return self._birthday(fund, terms, fates, year, terms.unit_price * values)

        if self.steps_per_year == 1:
            fund = birthday(fund)
        else:
            fund = jax.lax.cond(into_year == 0, birthday, lambda same: same, fund)
        share = self._share(outlook.time)
        earned = returns.bond + share * (returns.equity - returns.bond)
        fund = fund._replace(wealth=fund.wealth + fund.wealth * earned)
        extras = {
            "wealth": fund.wealth,
            "alive": self._level(*(fate.is_alive(year) for fate in fates)) > 0,
            "switched": fund.flow >= 0,
            "ran_out": fund.min_surplus < 0,
        }
        growth = log_return(earned) + log_return(jnp.where(into_year == 0, -self.fee, 0))
        return (fund, terms, fates), Outcome(growth, share, extras=extras)

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        fund, terms, fates = path.final_state
        # No step follows the last birthday, so it has no curve of its own.
        last = self._birthday(fund, terms, fates, self.years, terms.premiums[:, -1])
        growth = jnp.exp(jnp.sum(path.outcomes.growth))
        found = {
            "min_surplus": last.min_surplus,
            "switched": last.flow >= 0,
            "discounted_wealth": last.wealth / growth,
        }
        deflators: dict[str, Scalar] = {"": 1.0}
        if path.inflation is not None:
            deflators["real_"] = jnp.exp(-jnp.sum(path.inflation))
        for prefix, deflator in deflators.items():
            wealth, own = last.wealth * deflator, self.other_wealth * growth * deflator
            found |= {
                f"{prefix}final_wealth": wealth,
                f"{prefix}loss": jnp.maximum(-wealth, 0),
                f"{prefix}squared_loss": jnp.maximum(-wealth, 0) ** 2,
                f"{prefix}other_final_wealth": own,
                f"{prefix}total_wealth": jnp.maximum(own + wealth, _SUBSISTENCE * own),
            }
        return found

    @property
    def aliases(self) -> Mapping[str, str]:
        return {
            "loss_probability": "negative_final_wealth",
            "expected_loss": "mean_loss",
            "lower_partial_moment_0": "negative_final_wealth",
            "lower_partial_moment_1": "mean_loss",
            "lower_partial_moment_2": "mean_squared_loss",
            "lifetime_ruin_probability": "negative_min_surplus",
            "switch_probability": "mean_switched",
            "certainty_equivalent_wealth": "crra_total_wealth",
            "certainty_equivalent_without_plan": "crra_other_final_wealth",
        }

    @property
    def default_statistics(self) -> tuple[str, ...]:
        return (
            "mean_final_wealth",
            "std_final_wealth",
            "loss_probability",
            "expected_loss",
            "lifetime_ruin_probability",
        )

    @property
    def has_jumps(self) -> bool:
        return True

    def _share(self, time: Array) -> Scalar:
        if self.final_equity_share is None:
            return self.equity_share
        progress = jnp.minimum(time / self.glide_years, 1)
        return self.equity_share + progress * (self.final_equity_share - self.equity_share)

    def _terms(self, outlook: Outlook | None) -> _Terms:
        if outlook is None or self.pricing == "fixed-rate":
            prices = self._discounts(self.pricing_rate)
        else:
            prices = self._curve(outlook)
        lives, birthdays = self._lives, self.years + 1
        levels = [life.later_survival(birthdays, self._pricing_years) for life in lives]
        ages = [life.age for life in lives]
        if self.partner is not None:
            levels = [self._level(*levels), levels[0], self.partner.survivor_share * levels[1]]
            # An annuity that ends at the second death is taxed by the younger age.
            ages = [min(ages), *ages]
        values = jnp.matmul(jnp.stack(levels), prices, precision="highest")
        loading = PAPER_LOADING if self.loading is None else self.loading
        annuity = self.capital / (values[0, 0] * (1 + loading))
        annuity = annuity if self.annuity is None else jnp.asarray(self.annuity)
        taxable = nearest_income_share(np.add.outer(ages, np.arange(birthdays)), self.tax_table)
        return _Terms(
            annuity,
            annuity * (1 - self.tax_rate * float(taxable[0, 0])),
            jnp.stack(levels),
            self.capital / values[0, 0],
            self.capital * (values / values[0, 0]),
            self.tax_rate * jnp.asarray(taxable[0, 0] - taxable, float),
        )

    def _birthday(
        self,
        fund: _Fund,
        terms: _Terms,
        fates: tuple[Fate, ...],
        year: Array | int,
        premiums: Array,
    ) -> _Fund:
        alive = [fate.is_alive(year) for fate in fates]
        level = self._level(*alive)

        def for_household(each: Array) -> Array:
            if self.partner is None:
                return each[0]
            return jnp.where(alive[0], jnp.where(alive[1], each[0], each[1]), each[2])

        premium = for_household(premiums)
        is_drawing = (level > 0) & (fund.flow < 0)
        surplus = fund.wealth - level * terms.withdrawal
        switches = is_drawing & (surplus < 0)
        if self.switch_margin is not None:
            switches |= is_drawing & (fund.wealth > premium + self.switch_margin)
        wealth = jnp.where(switches, fund.wealth - premium, fund.wealth)
        tax_gain = terms.annuity * for_household(terms.tax_gains[:, year])
        flow = jnp.where(switches, tax_gain, fund.flow)
        if self.tax_gain == "until-horizon":
            level = jnp.where((level == 0) & (flow > 0), 1, level)
        kept = jnp.where(year < self.years, 1 - self.fee, 1)
        lowest = jnp.where(is_drawing & (surplus < fund.min_surplus), surplus, fund.min_surplus)
        return _Fund(kept * wealth + level * flow, flow, lowest)


@eqx.filter_jit
def _offer(heirs: Heirs, market: AbstractMarket | None) -> Offer:
    outlook = None
    if market is not None:
        method = settle(market, heirs, {}).method
        outlook = opening_outlook(heirs, calm_world(market, heirs, method), method)
    terms = heirs._terms(outlook)
    return Offer(terms.annuity, terms.withdrawal, terms.premiums[0])
