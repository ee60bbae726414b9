"""The study tables of payout strategies, whose life tables may come from files."""

import dataclasses
from pathlib import Path
from typing import Any, ClassVar

from pydantic import ConfigDict

from jaxalm import retirement
from jaxalm.retirement import CollectivePension, Partner, WithdrawalPlan
from jaxalm.retirement import _AbstractAnnuity as AbstractAnnuity
from jaxalm.retirement import _AbstractPayout as AbstractPayout

from ..._study import Built, ModelTable, Setting, Table, build_model, model_keys, within
from .life_tables import Mortality, NamedTable

_LIFE_TABLES = ("mortality", "pricing_mortality")
_PEOPLE = (*_LIFE_TABLES, "partner")


class Person(Table):
    """The life tables; the other keys are the model's own fields, which it checks itself."""

    model_config = ConfigDict(extra="allow")

    mortality: str | Mortality | None = None
    pricing_mortality: str | Mortality | None = None

    def make(self, model: type[Any], base: Path, where: str, **given: Any) -> Built:
        """The keys of the table come before those `given`."""
        keys, tables = dict(self.model_extra or {}), self._life_tables(base, where)
        if "mortality" in tables:
            given.pop("pricing_mortality", None)
        given = {name: value for name, value in given.items() if name not in keys}
        built = build_model(model, keys, where, **given | {k: x.table for k, x in tables.items()})
        # The stored study spells out the defaults, but names life tables by their source.
        defaults = {name: x for name, x in model_keys(built).items() if name not in _PEOPLE}
        return Built(
            built,
            resolved=self.model_dump(exclude_none=True) | defaults,
            data=[origin for table in tables.values() for origin in table.origins],
            description=_about_life(built, tables),
        )

    def _life_tables(self, base: Path, where: str) -> dict[str, NamedTable]:
        found = {}
        for field in _LIFE_TABLES:
            if (source := getattr(self, field)) is not None:
                with within(f"{where}.{field}"):
                    table = Mortality(name=source) if isinstance(source, str) else source
                    found[field] = table.read(base)
        return found


def _about_life(person: Any, tables: dict[str, NamedTable]) -> str:
    lived = tables.get("mortality") or Mortality(name="population").read(Path())
    priced = tables.get("pricing_mortality", lived)
    if not tables and not isinstance(person, CollectivePension | WithdrawalPlan):
        priced = Mortality(name="dav1994r").read(Path())
    left = float(lived.table.life_expectancy(person.age))
    text = f"Lives follow {lived.name}, which leaves {left:.1f} years at {person.age}."
    return text if priced is lived else f"{text} Prices rest on {priced.name}."


class PayoutTable(Person, ModelTable):
    """`[strategy]` or `[[compare]]`. A rival is for the same people unless it says otherwise."""

    model_config = ConfigDict(extra="allow")

    strategy: ClassVar[type[AbstractPayout]]

    partner: Person | None = None

    def build(self, setting: Setting, where: str) -> Built:
        if not isinstance(setting.strategy, AbstractPayout):
            steps = {x: setting.options[x] for x in setting.options.keys() & {"steps_per_year"}}  # type: ignore[literal-required]
            return self.payout(setting.base, where, **steps)
        return self.rival_of(setting.strategy, setting.base, where, len(setting.rivals) + 1)

    def payout(self, base: Path, where: str, **given: Any) -> Built:
        """With `given` for the fields that the table leaves out."""
        if self.partner is None:
            built = self.make(self.strategy, base, where, **given)
            return Built(
                built.model, built.resolved, built.data, (), {"Mortality": built.description}
            )
        partner = self.partner.make(Partner, base, f"{where}.partner")
        built = self.make(self.strategy, base, where, **given | {"partner": partner.model})
        receives = (
            f"Receives {100 * float(partner.model.survivor_share):g} % after the pensioner's death."
        )
        return Built(
            built.model,
            resolved={**(built.resolved or {}), "partner": partner.resolved},
            data=[*built.data, *partner.data],
            assumptions={
                "Mortality": built.description,
                "Partner": f"{receives} {partner.description}",
            },
        )

    def rival_of(self, design: AbstractPayout, base: Path, where: str, number: int) -> Built:
        shared = ["capital", "age", *_PEOPLE, "steps_per_year"]
        if isinstance(design, AbstractAnnuity) and issubclass(self.strategy, AbstractAnnuity):
            shared.append("loading")
        built = self.payout(base, where, **{name: getattr(design, name) for name in shared})
        own = {"Mortality": self.mortality, "Partner": self.partner}
        stated = {f"{x} of rival {number}": built.assumptions[x] for x in own if own[x] is not None}
        return dataclasses.replace(built, assumptions=stated)


class HeirsTable(PayoutTable):
    strategy = retirement.Heirs


class FixedAnnuityTable(PayoutTable):
    strategy = retirement.FixedAnnuity


class InflationLinkedAnnuityTable(PayoutTable):
    strategy = retirement.InflationLinkedAnnuity


class UnitLinkedAnnuityTable(PayoutTable):
    strategy = retirement.UnitLinkedAnnuity


class HybridAnnuityTable(PayoutTable):
    strategy = retirement.HybridAnnuity


class WithdrawalPlanTable(PayoutTable):
    strategy = retirement.WithdrawalPlan


class CollectivePensionTable(PayoutTable):
    strategy = retirement.CollectivePension
