"""What all payout strategies share: who is paid, for how long, and on what basis."""

import functools
import math
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    AbstractModel,
    AbstractStrategy,
    Clock,
    InputError,
    Outlook,
    Scalar,
    check_count,
    count,
    is_concrete,
    parameter,
)
from ._life_table import MAX_AGE, LifeTable
from ._table_b1 import BIRTH_YEAR

# 100,000 euros for an annuity worth 93,771 (Schmeiser and Post 2003, section 4.2.2).
PAPER_LOADING = 0.0664246


class Partner(AbstractModel):
    """A second life, independent of the pensioner's, to whom payments pass at the latter's death.

    Attributes:
        age: The partner's birthday at the outset.
        survivor_share: The share of the pensioner's payment that the partner then receives.
        mortality, pricing_mortality: As for the pensioner. They default to the paper's tables for
            men, not to the pensioner's.
    """

    age: int = count(low=0, high=MAX_AGE)
    survivor_share: Scalar = parameter(0.6, low=0, high=1)
    mortality: LifeTable | None = eqx.field(default=None, kw_only=True)
    pricing_mortality: LifeTable | None = eqx.field(default=None, kw_only=True)

    def __check_init__(self) -> None:
        _check_life(self, "partner.")


class Life(NamedTuple):
    """One person's age and tables, with the defaults filled in."""

    age: int
    mortality: LifeTable
    pricing_mortality: LifeTable

    def staying(self, years: int, *, as_priced: bool) -> Array:
        """The chance at each of the next birthdays of reaching the one after."""
        table = self.pricing_mortality if as_priced else self.mortality
        chances = 1 - table.death_probabilities[self.age - table.first_age : -1][:years]
        return _numbers(chances).pad(chances, (0, years - len(chances)))

    def survival(self, years: int, *, as_priced: bool) -> Array:
        """tpx for t from 0 to `years`."""
        chances = self.staying(years, as_priced=as_priced)
        return _numbers(chances).cumprod(_numbers(chances).append(1.0, chances))

    def later_survival(self, birthdays: int, years: int) -> Array:
        """tpx as priced, seen from each of the next `birthdays` (rows), for t up to `years`."""
        chances = self.staying(birthdays + years, as_priced=True)
        xp = _numbers(chances)
        ahead = chances[np.add.outer(np.arange(birthdays), np.arange(years))]
        return xp.cumprod(xp.pad(ahead, ((0, 0), (1, 0)), constant_values=1), axis=1)


class Fate(NamedTuple):
    """One person's life on one path: it lasts while the chance of survival covers `draw`."""

    draw: Array
    survival: Array

    def is_alive(self, year: Array | int) -> Array:
        return (self.draw <= self.survival[year]) & (self.survival[year] > 0)


def as_uniform(normal: Array) -> Array:
    return (1 + jax.lax.erf(normal / math.sqrt(2))) / 2


class AbstractPayout(AbstractStrategy):
    """A lifelong income from a single sum, paid on birthdays from today to the last possible one.

    Attributes:
        capital: The sum, in euros or any other currency.
        age: The pensioner's birthday at the outset.
        mortality: How long people live; by default the paper's population table for men.
        pricing_mortality: The insurer's table. It defaults to `mortality` if that is given, and
            otherwise to DAV 1994 R for men born in 1937.
        partner: A second life.
        steps_per_year: How often the market moves and a fund's mix is reset.
    """

    capital: Scalar = parameter(100_000.0, above=0, high=1e12)
    age: int = count(65, low=0, high=MAX_AGE)
    mortality: LifeTable | None = eqx.field(default=None, kw_only=True)
    pricing_mortality: LifeTable | None = eqx.field(default=None, kw_only=True)
    partner: Partner | None = eqx.field(default=None, kw_only=True)
    steps_per_year: int = count(1, low=1, high=366)

    def __check_init__(self) -> None:
        if not isinstance(self.partner, Partner | None):
            raise InputError(f"partner = {self.partner!r} is not valid: give a Partner.")
        _check_life(self, "")

    @property
    def years(self) -> int:
        """The horizon: the years to the last birthday that anyone can reach."""
        return max(life.mortality.last_age - life.age for life in self._lives)

    @property
    def fixed_clock(self) -> Clock:
        return Clock(self.years * self.steps_per_year, self.steps_per_year)

    @property
    def draws(self) -> int:
        return len(self._lives)

    @property
    def _invested(self) -> Scalar:
        charge = self._engine_charges.premium
        return self.capital if charge is None else self.capital * (1 - charge)

    @property
    def _lives(self) -> tuple[Life, ...]:
        return (_life(self),) if self.partner is None else (_life(self), _life(self.partner))

    @property
    def _pricing_years(self) -> int:
        """The insurer may expect longer lives than are simulated."""
        return max(self.years, *(x.pricing_mortality.last_age - x.age for x in self._lives))

    def _payment_years(self) -> Array:
        return jnp.asarray(np.arange(self._pricing_years + 1), float)

    def _discounts(self, rate: Scalar) -> Array:
        """The price of 1 on each birthday from today, at an effective yearly rate."""
        return jnp.exp(-jnp.log1p(rate) * self._payment_years())

    def _curve(self, outlook: Outlook) -> Array:
        """The same on the market's yield curve, before the account charge."""
        return jax.vmap(outlook.bond_price)(self._payment_years()) / self._charge_markup()

    def _charge_markup(self) -> Scalar:
        """What the account charge adds to the price of each birthday's payment."""
        charge = self._engine_charges.assets
        return 1.0 if charge is None else jnp.exp(charge * self._payment_years())

    def _fates(self, outlook: Outlook) -> tuple[Fate, ...]:
        """The lives of this path, which every payout starts from."""
        if outlook.plan != "single":
            raise InputError(
                f"plan = {outlook.plan!r} is not valid for {type(self).__name__}, which starts "
                "from one sum. Give 'single'."
            )
        return tuple(
            Fate(as_uniform(outlook.draws[index]), jnp.asarray(survival))
            for index, survival in enumerate(self._survivals(as_priced=False))
        )

    def _level(self, pensioner: Array, partner: Array | None = None) -> Array:
        """The share of the full payment that is due, given who lives or how likely that is."""
        level = 1.0 * pensioner
        if self.partner is None or partner is None:
            return level
        return level + (1 - level) * self.partner.survivor_share * partner

    def _expected_levels(self, *, as_priced: bool) -> Array:
        """The expected share of the full payment at each birthday, today's included."""
        return self._level(*self._survivals(as_priced=as_priced))

    def _survivals(self, *, as_priced: bool) -> tuple[Array, ...]:
        years = self._pricing_years if as_priced else self.years
        return tuple(life.survival(years, as_priced=as_priced) for life in self._lives)


def _life(person: Any) -> Life:
    mortality, pricing = person.mortality, person.pricing_mortality
    if mortality is not None:
        return Life(person.age, mortality, mortality if pricing is None else pricing)
    population, annuitants = _paper_tables()
    return Life(person.age, population, annuitants if pricing is None else pricing)


@functools.cache
def _paper_tables() -> tuple[LifeTable, LifeTable]:
    return LifeTable.published("population"), LifeTable.published("dav1994r").cohort(BIRTH_YEAR)


def _numbers(values: Any) -> Any:
    """NumPy for the built-in tables, which then cost the compiler nothing."""
    return np if is_concrete(values) else jnp


def _check_life(person: Any, prefix: str) -> None:
    check_count(f"{prefix}age", person.age, 0, MAX_AGE)
    for field in ("mortality", "pricing_mortality"):
        table = getattr(person, field)
        if not isinstance(table, LifeTable | None):
            raise InputError(f"{prefix}{field} = {table!r} is not valid: give a LifeTable.")
    age, *tables = _life(person)
    for field, table in zip(("mortality", "pricing_mortality"), tables, strict=True):
        table.check_projected(prefix + field)
        if not table.first_age <= age < table.last_age:
            raise InputError(
                f"{prefix}age = {age} is not valid: give {table.first_age} to "
                f"{table.last_age - 1}, or a life table for this age as {prefix}{field}."
            )
