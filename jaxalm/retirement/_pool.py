"""The German collective pension: a pool of pensioners whose pensions follow its funding."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    Domain,
    Outlook,
    Returns,
    Scalar,
    as_numbers,
    choice,
    count,
    double_precision,
    parameter,
)
from .._saving import HIGHEST_FUNDING, LOWEST_AFTER_RISE, LOWEST_FUNDING, corridor_factor
from ._income import AbstractIncome, Moved, Paying
from ._life_table import MAX_AGE
from ._payout import Life
from ._values import values_by_age


class _Tables(NamedTuple):
    """By years since retirement, before the longevity shock (row 0) and after it (row 1).

    Attributes:
        staying: The share that lives to the next birthday.
        values: ä, the value of a pension of 1 as the pool reckons it.
    """

    staying: Array
    values: Array


class _Books(NamedTuple):
    """The pool, counted for each pensioner who joined at the outset.

    Attributes:
        pensions: What each cohort is paid in all. The first is the pensioner's own, and each of
            the others is a year older; a new cohort takes the place of one that has died out.
        liabilities: The value of the pensions after the last payment.
        funding_ratio: At the last review, before any adjustment.
    """

    assets: Scalar
    pensions: Array
    liabilities: Scalar
    funding_ratio: Scalar
    entered: Scalar


class CollectivePension(AbstractIncome):
    """A lifelong pension without a guarantee, from a large pool that shares assets and mortality.

    On each birthday the funding ratio F is the pool's assets over the present value of its
    pensions, that day's included. Below 100 % all pensions are cut, and above 125 % they rise, by
    the factor that takes F to its target (PFAV, sections 36 to 38). Then they are paid.

    Attributes:
        equity_share: Of the pool's assets; the rest is in bonds.
        pricing_rate: The prudent effective yearly rate in the present value.
        initial_funding_ratio: It sets the first pension: the capital over F ä.
        funding_ratio_after_cut: The target after a cut, from 100 to 125 %.
        funding_ratio_after_rise: The target after a rise, from 110 to 125 %.
        pool: "closed" holds the pensioner's cohort alone. An "open" one starts with cohorts of
            every age, and takes a new one each year at the initial funding ratio.
        entrant_growth: In an open pool, each cohort brings this much more capital than the last.
        longevity_shock: The share by which all death probabilities fall for good.
        shock_year: The years until the review that learns of it. Fewer die from then on.
    """

    equity_share: Scalar = parameter(0.35, low=0, high=1)
    pricing_rate: Scalar = parameter(0.02, low=-0.1, high=0.3)
    initial_funding_ratio: Scalar = parameter(1.15, low=LOWEST_FUNDING, high=HIGHEST_FUNDING)
    funding_ratio_after_cut: Scalar = parameter(1.05, low=LOWEST_FUNDING, high=HIGHEST_FUNDING)
    funding_ratio_after_rise: Scalar = parameter(1.2, low=LOWEST_AFTER_RISE, high=HIGHEST_FUNDING)
    pool: str = choice("closed", "open")
    entrant_growth: Scalar = parameter(0.0, low=-0.2, high=0.2)
    longevity_shock: Scalar = parameter(0.0, low=0, high=0.9)
    shock_year: int = count(5, low=1, high=MAX_AGE)

    def __check_init__(self) -> None:
        self._check_single_life()

    @double_precision
    def adjustment(self, funding_ratio: Scalar) -> Array:
        """The share by which all pensions change at a review that finds this funding ratio."""
        ratio = as_numbers(funding_ratio)
        Domain(low=0, high=10, shape=(None,) * np.ndim(ratio)).check("funding_ratio", ratio)
        return self._factor(ratio) - 1

    def _factor(self, funding_ratio: Scalar) -> Array:
        targets = self.funding_ratio_after_cut, self.funding_ratio_after_rise
        return corridor_factor(funding_ratio, *targets)

    def _begin(self, outlook: Outlook) -> Paying:
        tables, ratio = self._tables(), self.initial_funding_ratio
        first = self._invested / (ratio * tables.values[0, 0])
        survival = self._lives[0].survival(self.years, as_priced=False)
        pensions = first * survival[self._cohorts] / (1 + self.entrant_growth) ** self._cohorts
        value, paid = jnp.sum(pensions * tables.values[0, self._cohorts]), jnp.sum(pensions)
        return Paying(
            first, (_Books(ratio * value - paid, pensions, value - paid, ratio, 0), tables)
        )

    def _move(self, before: Paying, outlook: Outlook, returns: Returns) -> Moved:
        books, tables = before.books
        earned = returns.bond + self.equity_share * (returns.equity - returns.bond)
        state = before.payment, books._replace(assets=books.assets + books.assets * earned)
        year, is_birthday = self._year_ending(outlook)
        if self.steps_per_year == 1:
            payment, books = self._birthday(*state, tables, year)
        else:
            payment, books = jax.lax.cond(
                is_birthday, lambda: self._birthday(*state, tables, year), lambda: state
            )
        extras = {
            "funding_ratio": books.funding_ratio,
            "pool_assets": books.assets,
            "pool_liabilities": books.liabilities,
            "pool_payments": jnp.where(is_birthday, jnp.sum(books.pensions), 0),
            "pool_entries": jnp.where(is_birthday, books.entered, 0),
        }
        return Moved(Paying(payment, (books, tables)), self.equity_share, extras)

    def _birthday(
        self, payment: Scalar, books: _Books, tables: _Tables, year: Array
    ) -> tuple[Scalar, _Books]:
        """Deaths, the review, new pensioners and the payment, in this order."""
        ages = (self._cohorts + year) % (self.years + 1)
        pensions = books.pensions * tables.staying[jnp.int32(year > self.shock_year), ages - 1]
        by_age = tables.values[jnp.int32(year >= self.shock_year)]
        value = jnp.sum(pensions * by_age[ages])
        ratio = books.assets / jnp.maximum(value, jnp.finfo(value.dtype).tiny)
        factor = self._factor(ratio)
        pensions, value, entered = factor * pensions, factor * value, books.entered
        if self.pool == "open":
            entered = self._invested * (1 + self.entrant_growth) ** year.astype(float)
            promised = entered / self.initial_funding_ratio
            pensions, value = jnp.where(ages == 0, promised / by_age[0], pensions), value + promised
        paid = jnp.sum(pensions)
        assets = jnp.maximum(books.assets + entered - paid, 0)
        return factor * payment, _Books(assets, pensions, value - paid, ratio, entered)

    def _tables(self) -> _Tables:
        (life,) = self._lives
        actual = self._with_shock(life.staying(self.years + 1, as_priced=False))
        priced = self._with_shock(life.staying(self._pricing_years + 1, as_priced=True))
        values = jax.vmap(values_by_age)(priced / (1 + self.pricing_rate))
        return _Tables(actual, values)

    def _with_shock(self, staying: Array) -> Array:
        """Before the shock and after it. The life table ends where it did."""
        saved = jnp.where(staying > 0, self.longevity_shock * (1 - staying), 0)
        return jnp.stack([jnp.asarray(staying, float), staying + saved])

    def _survivals(self, *, as_priced: bool) -> tuple[Array, ...]:
        if as_priced:
            return super()._survivals(as_priced=True)
        before, after = self._with_shock(self._lives[0].staying(self.years, as_priced=False))
        staying = jnp.where(np.arange(self.years) < self.shock_year, before, after)
        return (jnp.cumprod(jnp.append(1.0, staying)),)

    @property
    def _lives(self) -> tuple[Life, ...]:
        # The law asks for best-estimate mortality, and not for an insurer's prudent table.
        (life,) = super()._lives
        is_given = self.pricing_mortality is not None
        return (life if is_given else life._replace(pricing_mortality=life.mortality),)

    @property
    def _cohorts(self) -> np.ndarray:
        return np.arange(self.years + 1 if self.pool == "open" else 1)

    @property
    def _usual_risks(self) -> tuple[str, ...]:
        return ("cut_probability", "mean_cut_frequency", "mean_deepest_cut")

    @property
    def has_jumps(self) -> bool:
        return True
