"""Death probabilities by age, for a calendar year or a generation."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    AbstractModel,
    Domain,
    InputError,
    as_numbers,
    check_choice,
    check_count,
    count,
    is_concrete,
)
from . import _table_b1

MAX_AGE = 150
YEARS = (1600, 2400)
PUBLISHED = ("population", "dav1994r")

_FITTED_AGES = 15
_LEAST_AGE_TO_EXTEND = 85


class LifeTable(AbstractModel):
    """Yearly death probabilities for consecutive ages.

    A table ends at its first probability of 1. If it has none, it is closed with one more age,
    which can be reached but not survived.

    Attributes:
        death_probabilities: q(x), the chance of dying between the birthdays x and x + 1.
        first_age: The age that the first of them belongs to.
        trend: F(x) in q(x, year) = q(x) exp(-F(x) (year - base_year)). A table with a trend is
            used through `cohort` or `period`.
        base_year: The calendar year that the probabilities hold for; needed with a trend.
    """

    death_probabilities: Any = eqx.field(converter=as_numbers, kw_only=True)
    first_age: int = count(0, low=0, high=MAX_AGE)
    trend: Any = eqx.field(default=None, converter=as_numbers, kw_only=True)
    base_year: int | None = count(None, low=YEARS[0], high=YEARS[1])

    def __post_init__(self) -> None:
        # Closing drops and adds ages, so what was given has to be checked first.
        check_count("first_age", self.first_age, 0, MAX_AGE)
        deaths, trend = as_numbers(self.death_probabilities), as_numbers(self.trend)
        _check_by_age("death_probabilities", deaths, self.first_age, 0, 1)
        if (trend is None) != (self.base_year is None):
            raise InputError("trend and base_year belong together: give both or neither.")
        if trend is not None:
            _check_by_age("trend", trend, self.first_age, -0.5, 0.5)
            if len(trend) != len(deaths):
                raise InputError(
                    f"trend has {len(trend)} values: give one for each of the {len(deaths)} ages."
                )
        if is_concrete(deaths, trend):
            closed = np.append(deaths, 1.0)
            ages = int(np.argmax(closed == 1)) + 1
            if np.any(closed[ages:] % 1):
                raise InputError(
                    f"death_probabilities at age {self.first_age + ages - 1} is 1, yet the table "
                    "goes on: give less than 1, or end it there."
                )
            self.death_probabilities = closed[:ages]
            self.trend = trend if trend is None else np.append(np.asarray(trend)[: ages - 1], 0.0)

    @classmethod
    def published(cls, name: str) -> "LifeTable":
        """Table B.1 of Schmeiser and Post (2003), for German men from age 65.

        Args:
            name: "population", or "dav1994r", the annuitants' table for 2000 with its trend. The
                paper prices on its `cohort(1937)`.
        """
        check_choice("life table", name, PUBLISHED)
        if name == "population":
            return cls(death_probabilities=_table_b1.POPULATION, first_age=_table_b1.FIRST_AGE)
        return cls(
            death_probabilities=_table_b1.DAV_1994_R,
            first_age=_table_b1.FIRST_AGE,
            trend=_table_b1.DAV_1994_R_TREND,
            base_year=_table_b1.BASE_YEAR,
        )

    @property
    def last_age(self) -> int:
        """The last birthday that anyone reaches."""
        return self.first_age + len(self.death_probabilities) - 1

    @property
    def ages(self) -> np.ndarray:
        return np.arange(self.first_age, self.last_age + 1)

    def cohort(self, birth_year: int) -> "LifeTable":
        """The generational table of those born in one year."""
        check_count("birth_year", birth_year, *YEARS)
        return self._projected("birth_year", birth_year + self.ages)

    def period(self, year: int) -> "LifeTable":
        """The period table of one calendar year."""
        check_count("year", year, *YEARS)
        return self._projected("year", np.full(len(self.ages), year))

    def shifted(self, years: int) -> "LifeTable":
        """The table for people who die like those `years` older; negative for younger."""
        check_count("age_shift", years, -50, min(50, self.last_age - 1))
        self.check_projected("A shifted table")
        dropped = max(years - self.first_age, 0)
        return LifeTable(
            death_probabilities=self.death_probabilities[dropped:],
            first_age=self.first_age + dropped - years,
        )

    def extended(self, last_age: int) -> "LifeTable":
        """The table carried on to a later last age, as population tables that stop at 100 need.

        The log odds of dying continue with their least-squares slope over the last 15 ages.
        """
        self.check_projected("An extended table")
        check_count("last_age", last_age, self.last_age, MAX_AGE)
        known = np.asarray(self.death_probabilities)[:-1]
        recent = known[-_FITTED_AGES:]
        if len(recent) < _FITTED_AGES or self.last_age < _LEAST_AGE_TO_EXTEND or recent.min() == 0:
            raise InputError(
                f"A table of ages {self.first_age} to {self.last_age} cannot be extended: it must "
                f"reach {_LEAST_AGE_TO_EXTEND} and end with {_FITTED_AGES} probabilities above 0."
            )
        log_odds = np.log(recent / (1 - recent))
        slope = max(np.polyfit(np.arange(_FITTED_AGES), log_odds, 1)[0], 0)
        later = log_odds[-1] + slope * np.arange(1, last_age - self.last_age + 1)
        return self.replace(death_probabilities=np.append(known, 1 / (1 + np.exp(-later))))

    def survival(self, age: int) -> Array:
        """tpx: the chance at birthday `age` of reaching each one from it to `last_age`."""
        self.check_age("age", age)
        xp = self._numbers()
        staying = 1 - self.death_probabilities[age - self.first_age : -1]
        return xp.cumprod(xp.append(1.0, staying))

    def life_expectancy(self, age: int) -> Array:
        """The years still to be lived at birthday `age`, with deaths in the middle of a year."""
        return self.survival(age).sum() - 0.5

    def check_age(self, field: str, age: int) -> None:
        """Refuse an age that the table does not cover."""
        self.check_projected("This")
        try:
            check_count(field, age, self.first_age, self.last_age)
        except InputError as error:
            raise InputError(f"{error} The life table covers no other ages.") from None

    def check_projected(self, user: str) -> None:
        """Refuse to ignore a trend silently."""
        if self.trend is not None:
            raise InputError(
                f"{user} needs one death probability for each age, but the life table has a trend. "
                "Take its cohort(birth_year) or its period(year)."
            )

    def _numbers(self) -> Any:
        return np if is_concrete(self) else jnp

    def _projected(self, field: str, years: np.ndarray) -> "LifeTable":
        if self.trend is None or self.base_year is None:
            raise InputError(f"{field} needs a life table with a trend, and this has none.")
        xp = self._numbers()
        deaths = self.death_probabilities * xp.exp(-self.trend * (years - self.base_year))
        ended = xp.cumsum(deaths >= 1) > 0
        return LifeTable(death_probabilities=xp.where(ended, 1, deaths), first_age=self.first_age)


def _check_by_age(name: str, values: Any, first_age: int, low: float, high: float) -> None:
    if not isinstance(values, np.ndarray | Array) or values.ndim != 1:
        Domain(low, high, shape=(None,)).check(name, values)
    if not 0 < len(values) <= MAX_AGE + 1 - first_age:
        raise InputError(
            f"{name} has {len(values)} values: give one for each age from {first_age} to at most "
            f"{MAX_AGE}."
        )
    if not is_concrete(values):
        return
    for age, value in enumerate(np.asarray(values), first_age):
        if not low <= value <= high:
            found = "missing" if np.isnan(value) else f"{value:.10g}"
            raise InputError(
                f"{name} at age {age} is {found}: give a number from {low:g} to {high:g}."
            )
