"""The `[member]` table, which turns every strategy of a study into that member's plan."""

import pkgutil
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

from jaxalm import AbstractStrategy, InputError, Member
from jaxalm._core import check_choice
from jaxalm.retirement import _AbstractPayout as AbstractPayout

from ...._report import Report
from ...._study import Built, Handover, Job, Phase, Setting, validate, within
from ...retirement import INCOMES, PayoutTable
from .compute import Pensions, compare_members
from .report import member_report
from .schedule import Schedule

_PENSION, _RIVAL = "member.pension", "member.compare"
_SET_BY_THE_MEMBER = {
    "capital": "the pension is bought with all that was saved",
    "age": "the pension starts at retirement_age",
    "steps_per_year": "set it in [simulation]",
}
_OWN_CONTRACTS = {
    "backtest": 'use a market with model = "historical" or "bootstrap"',
    "guarantees": "vary guarantee_level in a [sweep]",
}


class SimulateMember(Job):
    phase: ClassVar[Phase] = Phase.SIMULATE
    needs_design: ClassVar[bool] = True
    writes: ClassVar[tuple[str, ...]] = ("member*.csv", "cuts*.csv")

    def run(self, setting: Setting) -> Pensions:
        return compare_members(setting)

    def report(self, result: Pensions, setting: Setting) -> Report:
        return member_report(result, setting)


class MemberTable(SimulateMember):
    """The keys are the fields of `Member`, which checks their values.

    Attributes:
        contributions: A list of amounts, or a table that names their file.
        pension: The table of an income, as it would stand under `[strategy]`.
        compare: Further such tables, each with a `label`. The design's capital buys them instead.
    """

    age: int
    retirement_age: int = Member.retirement_age
    salary: float | None = None
    salary_growth: float | None = None
    contribution_rate: float | None = None
    contribution: float | None = None
    contributions: list[float] | Schedule | None = None
    indexed: bool | None = None
    capital: float | None = None
    other_pension: float | None = None
    pension: dict[str, Any] | None = None
    compare: list[dict[str, Any]] | None = None

    def prepare(self, setting: Setting) -> Handover:
        for name in sorted(setting.tables.keys() & _OWN_CONTRACTS.keys()):
            raise InputError(
                f"[{name}] has contracts of its own, and cannot follow a member. Remove it, and "
                f"{_OWN_CONTRACTS[name]}."
            )
        if any(isinstance(x, Member) for x in setting.strategies.values()):
            raise InputError("A strategy is a member already: give it or this table, not both.")
        fields, data = self.model_dump(exclude_none=True, exclude={"pension", "compare"}), []
        if isinstance(self.contributions, Schedule):
            # The ages decide which rows are read, so they are checked first.
            ages = Member(
                setting.strategy, age=self.age, retirement_age=self.retirement_age, capital=1
            )
            with within("member.contributions"):
                span = range(ages.age, ages.retirement_age)
                fields["contributions"], read = self.contributions.read(setting.base, span)
            data.append(read)
        member = Member(setting.strategy, **fields)
        pensions = dict(self._pensions(setting.base))
        own = pensions.pop(None, Built(None))

        def wrap(strategy: AbstractStrategy) -> AbstractStrategy:
            is_plan = isinstance(strategy, Member)
            return strategy if is_plan else member.replace(strategy=strategy, pension=own.model)

        return Handover(
            wrapper=wrap,
            rivals={
                label: member.replace(pension=x.model) for label, x in pensions.items() if label
            },
            data=[*data, *(read for built in (own, *pensions.values()) for read in built.data)],
        )

    def report(self, result: Pensions, setting: Setting) -> Report:
        lives = {
            x: y for _, built in self._pensions(setting.base) for x, y in built.assumptions.items()
        }
        return super().report(result, setting) | Report(assumptions=lives)

    def _pensions(self, base: Path) -> Iterator[tuple[str | None, Built]]:
        """The member's own, which has no label, and then the rivals."""
        if self.pension is None:
            if self.compare:
                raise InputError(f"[[{_RIVAL}]] needs a [{_PENSION}] to compare with.")
            return
        try:
            own = _income(self.pension, _PENSION).payout(base, _PENSION, age=self.retirement_age)
        except InputError as error:
            named = re.sub(rf"^\[{_PENSION}\] age =", "[member] retirement_age =", str(error))
            raise InputError(
                named.replace("as mortality", f"as mortality in [{_PENSION}]")
            ) from None
        yield None, own
        labels: list[str] = []
        for number, keys in enumerate(self.compare or (), start=1):
            label = keys.get("label")
            if not isinstance(label, str) or not label or label in labels:
                raise InputError(f"[{_RIVAL}] table {number} needs a label, as text of its own.")
            labels.append(label)
            table = _income({key: x for key, x in keys.items() if key != "label"}, _RIVAL)
            assert isinstance(own.model, AbstractPayout)
            yield label, table.rival_of(own.model, base, _RIVAL, number)


def _income(keys: dict[str, Any], where: str) -> PayoutTable:
    with within(where):
        if "model" not in keys:
            raise InputError(f"model is missing. Valid: {', '.join(INCOMES)}.")
        check_choice("model", keys["model"], INCOMES)
        for key in keys.keys() & _SET_BY_THE_MEMBER.keys():
            raise InputError(f"{key} does not apply: {_SET_BY_THE_MEMBER[key]}.")
    fields = {key: value for key, value in keys.items() if key != "model"}
    return validate(pkgutil.resolve_name(INCOMES[keys["model"]]), fields, where)
