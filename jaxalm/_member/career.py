"""One market path of a member, and its measures in money."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array

from .._core import Contributions, Legs, Path
from ..retirement import _REPORTED_AGES as REPORTED_AGES
from ..retirement import _AbstractIncome as AbstractIncome
from ..retirement import _Lifetime as Lifetime
from .contributions import salaries
from .pepp import over

Measures = dict[str, Callable[[], Array]]

# A guarantee that is met exactly must count as met, whatever the rounding.
_ROUNDING = 1e-5
_CRUMB = 1e-9


def multiple_of(path: Path, own: Mapping[str, Any]) -> Array:
    """The capital over all that was paid in. A product knows its own to the last digit."""
    if "final_wealth" in own:
        return jnp.asarray(own["final_wealth"], float)
    return path._ledger.nominal.wealth / path._ledger.nominal.paid


def _one_of(measures: Callable[[], Measures], name: str) -> Array:
    return measures()[name]()


class Career:
    """Each figure is computed once, and the pension is run only if one of them needs it."""

    def __init__(self, member: Any, path: Path) -> None:
        assert path._contributions is not None
        self.member, self.path, self.ledger = member, path, path._ledger
        self.planned: Contributions = path._contributions
        self.legs: Legs = path._sequel
        self.of_rule = dict(member.strategy.measures(path))
        self.multiple = multiple_of(path, self.of_rule)
        self.paid = self.ledger.nominal.paid * self.planned.total
        self.capital = self.multiple * self.paid

    @functools.cached_property
    def pension(self) -> AbstractIncome:
        capital = jnp.maximum(self.capital, _CRUMB)
        return self.member._bought(self.path.clock.steps_per_year, capital)

    @functools.cached_property
    def retired(self) -> Path:
        return self.legs.follow(self.pension)

    @functools.cached_property
    def prices(self) -> Array:
        """The price index on each birthday from today to retirement."""
        return self.path._yearly_prices

    def measures(self) -> Measures:
        found = self._against_contributions()
        for years in self.member._shorter_horizons:
            joiner = functools.cache(functools.partial(self._of_joiner, years))
            for name in self._against_contributions():
                found[over(name, years)] = functools.partial(_one_of, joiner, name)
        for prefix in ("", "real_") if self.path.inflation is not None else ("",):
            sums = self._savings(is_real=bool(prefix))
            if self.member.pension is not None:
                sums |= self._pensions(is_real=bool(prefix))
            found |= {prefix + name: measure for name, measure in sums.items()}
        if self.member.pension is not None and self._is_followed_to_the_end:
            for name, risk in self.member.pension._risks.items():
                found[name] = functools.partial(self._of_lifetime, risk, False)
        return found

    def _against_contributions(self) -> Measures:
        found: Measures = {
            "contribution_loss": lambda: 1 - self.multiple,
            "money_back_gap": lambda: 1 - self.multiple - _ROUNDING,
        }
        if self.path.inflation is not None:
            indexed = self.capital * self.ledger.deflator / self._real_paid()
            found |= {"indexed_margin": lambda: indexed - 1, "indexed_gap": lambda: 1 - indexed}
        return found

    def _of_joiner(self, years: int) -> Measures:
        """The same for someone with fewer years to go, from the start of the same market path."""
        joiner = self.member._with_years_to_go(years)
        return Career(joiner, self.legs.rerun(joiner))._against_contributions()

    def _real_paid(self) -> Array:
        return self.ledger.real.paid * self.planned.total

    def _savings(self, *, is_real: bool) -> Measures:
        def at_age(age: int) -> Array:
            year = age - self.member.age
            wealth = self.path._wealth[year * self.path.clock.steps_per_year - 1]
            return wealth * self.planned.total / (self.prices[year] if is_real else 1)

        found: Measures = {
            "capital": lambda: self.capital * (self.ledger.deflator if is_real else 1),
            "paid_in": self._real_paid if is_real else lambda: self.paid,
        }
        for age in REPORTED_AGES:
            if self.member.age < age < self.member.retirement_age:
                found[f"capital_at_{age}"] = functools.partial(at_age, age)
        return found

    def _pensions(self, *, is_real: bool) -> Measures:
        member = self.member

        def first(life: Lifetime) -> Array:
            return life.first_payment * (self.ledger.deflator if is_real else jnp.ones(()))

        def replacement_rate(life: Lifetime) -> Array:
            return first(life) / (salaries(member)[-1] * (1 if is_real else self.prices[-2]))

        def at_age(age: int, life: Lifetime) -> Array:
            return life.worth(life.payments)[age - member.retirement_age]

        def sure(life: Lifetime) -> Array:
            other = member.other_pension * life.prices / self.ledger.deflator
            return life.sure_income(life.worth(life.payments + other))

        found: dict[str, Callable[[Lifetime], Array]] = {
            "first_pension": first,
            "first_monthly_pension": lambda life: first(life) / 12,
        }
        if member.salary is not None:
            found["replacement_rate"] = replacement_rate
        for age in REPORTED_AGES:
            if 0 <= age - member.retirement_age <= self.legs.years_left:
                found[f"pension_at_{age}"] = functools.partial(at_age, age)
        if self._is_followed_to_the_end:
            found["lifetime_pension"] = sure
            found["total_pension"] = lambda life: life.total(life.worth(life.payments))
            found |= member.pension._sums
        return {name: functools.partial(self._of_lifetime, x, is_real) for name, x in found.items()}

    @property
    def _is_followed_to_the_end(self) -> bool:
        return self.legs.years_left == self.member._bought().years

    @functools.cached_property
    def lifetime(self) -> Lifetime:
        return self.pension._lifetime(self.retired)

    @functools.cached_property
    def _real_lifetime(self) -> Lifetime:
        return self.pension._lifetime(self.retired, self.ledger.deflator)

    def _of_lifetime(self, measure: Callable[[Lifetime], Array], is_real: bool) -> Array:
        return measure(self._real_lifetime if is_real else self.lifetime)
