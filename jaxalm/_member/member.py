"""A member who saves in any strategy, and then buys a pension on the same market path."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, Self

import equinox as eqx
from jax import Array

from .._core import (
    AbstractPlan,
    AbstractStrategy,
    Clock,
    Contributions,
    Domain,
    InputError,
    Outlook,
    Path,
    Scalar,
    count,
    parameter,
    scalars,
)
from ..retirement import _MAX_AGE as MAX_AGE
from ..retirement import _AbstractIncome as AbstractIncome
from .career import Career
from .checks import check_member
from .contributions import contributions_of
from .costs import cost_measures
from .pepp import HORIZONS, pepp_aliases
from .series import whole_life


class Member(AbstractPlan):
    """One person's pension in money, from the first contribution to the last payment.

    Give one of `contribution_rate`, `contribution` and `contributions`, or `capital` alone.
    Contributions are paid at the start of each step, and the member lives to retire. Sweeps and
    searches reach the saving rule's parameters by their own names, and the pension's as
    `pension.NAME`.

    Attributes:
        strategy: How the money is saved, with its charges.
        age: Today's, on a birthday.
        retirement_age: The birthday on which saving ends and the first pension is paid.
        salary: A year, today. Each anniversary adds `salary_growth` and the past year's inflation.
        salary_growth: Beyond inflation, as an effective yearly rate.
        contribution_rate: A share of the salary.
        contribution: A fixed amount a year, paid in equal parts.
        contributions: An amount for each year of age up to retirement, or for each month.
        indexed: Whether those amounts are at today's prices, and rise with them each anniversary.
        capital: Already saved. It bears no premium charge.
        pension: What all the capital buys: an annuity, a `WithdrawalPlan` or a
            `CollectivePension`. The member sets its capital, age and step length.
        other_pension: Income from elsewhere in retirement, a year and at today's prices, which it
            follows. Only the certainty equivalent counts it.
    """

    age: int = count(low=0, high=MAX_AGE)
    retirement_age: int = count(65, low=1, high=MAX_AGE)
    salary: Scalar | None = parameter(None, above=0, high=1e12)
    salary_growth: Scalar = parameter(0.0, low=-0.2, high=0.2)
    contribution_rate: Scalar | None = parameter(None, low=0, high=1)
    contribution: Scalar | None = parameter(None, low=0, high=1e12)
    contributions: Array | None = parameter(None, low=0, high=1e12, shape=(None,))
    indexed: bool = eqx.field(default=False, static=True, kw_only=True)
    capital: Scalar = parameter(0.0, low=0, high=1e12)
    pension: AbstractIncome | None = eqx.field(default=None, kw_only=True)
    other_pension: Scalar = parameter(0.0, low=0, high=1e12)

    def __check_init__(self) -> None:
        check_member(self)

    @property
    def saving_years(self) -> int:
        """From today to retirement."""
        return self.retirement_age - self.age

    def replace(self, **changes: Any) -> Self:
        """As for any model. A name that is not the member's own goes to the saving rule."""
        fields = {field.name for field in dataclasses.fields(self)}
        own = {name: x for name, x in changes.items() if name.partition(".")[0] in fields}
        if inner := {name: x for name, x in changes.items() if name not in own}:
            own["strategy"] = own.get("strategy", self.strategy)._adjusted(inner)
        return super().replace(**own)

    def parameters(self) -> dict[str, Scalar]:
        """The single numbers that are set, under the names `replace` takes."""
        return {name: value for name, value, _ in self._adjustable() if value is not None}

    def _adjustable(self) -> Iterator[tuple[str, Any, Domain]]:
        fields = {field.name for field in dataclasses.fields(self)}
        for name, value, domain in self.strategy._adjustable():
            yield f"strategy.{name}" if name.partition(".")[0] in fields else name, value, domain
        for each in scalars(self):
            if not each[0].startswith("strategy.") and each[0] != "pension.capital":
                yield each

    def check(self, outlook: Outlook) -> None:
        if type(self.strategy).check is not AbstractStrategy.check:
            self.strategy.check(outlook)

    def measures(self, path: Path) -> Mapping[str, Any]:
        career = Career(self, path)
        return career.of_rule | career.measures() | cost_measures(career)

    @property
    def aliases(self) -> Mapping[str, str]:
        own = {
            "reduction_in_yield": "median_lost_yield",
            "reduction_in_wealth": "median_lost_capital",
        }
        if self.pension is not None:
            own["certainty_equivalent_pension"] = "crra_lifetime_pension"
            own |= self.pension._risk_aliases
        tests = pepp_aliases(self.saving_years, self._shorter_horizons)
        return {**self.strategy.aliases, **tests, **own}

    @property
    def default_statistics(self) -> tuple[str, ...]:
        names = ["mean_capital", "median_capital", "q05_capital"]
        if self.pension is not None:
            names += ["mean_first_pension", "median_first_pension", "q05_first_pension"]
            names += ["mean_replacement_rate"] * (self.salary is not None)
        risks = ("ruin_probability", "gap_probability")
        return (*names, *(name for name in risks if name in self.strategy.default_statistics))

    @property
    def draws(self) -> int:
        return self.strategy.draws

    @property
    def has_jumps(self) -> bool:
        return self.strategy.has_jumps or (self.pension is not None and self.pension.has_jumps)

    @property
    def _shorter_horizons(self) -> list[int]:
        is_free = self.strategy.fixed_clock is None
        return [years for years in HORIZONS if is_free and years < self.saving_years]

    def _with_years_to_go(self, years: int) -> Self:
        """With the same salary and capital. Of a schedule, the last years count."""
        changes: dict[str, Any] = {"age": self.retirement_age - years}
        if (schedule := self.contributions) is not None:
            changes["contributions"] = schedule[-years * len(schedule) // self.saving_years :]
        return self.replace(**changes)

    def _bought(self, steps_per_year: int = 1, capital: Scalar = 1.0) -> AbstractIncome:
        """The pension as it starts at retirement."""
        assert self.pension is not None
        changes = {"age": self.retirement_age, "steps_per_year": steps_per_year}
        return self.pension.replace(capital=capital, **changes)

    def _whole_clock(self, steps_per_year: int, asked: int | None, most: int) -> Clock:
        """To the last possible payment, or for as many whole years as the market has."""
        own, saving = self.strategy.fixed_clock, self.saving_years
        if own not in (None, Clock(saving * steps_per_year, steps_per_year)):
            raise InputError(
                f"strategy runs for {own.years:g} years of {own.steps_per_year} steps, and the "
                f"member saves for {saving} years of {steps_per_year}: make them agree."
            )
        least, whole = saving, saving
        if self.pension is not None:
            least, whole = saving + 1, saving + self._bought().years
        if most < least * steps_per_year:
            raise InputError(
                f"The market ends after {most / steps_per_year:g} years, and a member of age = "
                f"{self.age} with retirement_age = {self.retirement_age} needs {least}"
                f"{', the first year of the pension included' * (least > saving)}."
            )
        whole = min(whole, most // steps_per_year)
        if asked is not None and asked not in range(
            least * steps_per_year, whole * steps_per_year + 1, steps_per_year
        ):
            valid = f"{least}" if least == whole else f"a whole number from {least} to {whole}"
            raise InputError(
                f"years = {asked / steps_per_year:g} is not valid: the member's ages set the "
                f"horizon. Leave it out, or give {valid}."
            )
        return Clock(asked or whole * steps_per_year, steps_per_year)

    def _saving_clock(self, clock: Clock) -> Clock:
        return Clock(self.saving_years * clock.steps_per_year, clock.steps_per_year)

    def _contributions(self, clock: Clock) -> Contributions:
        return contributions_of(self, clock)

    def _series(self, path: Path, series: dict[str, Array], clock: Clock) -> Mapping[str, Array]:
        return whole_life(Career(self, path), series, clock)
