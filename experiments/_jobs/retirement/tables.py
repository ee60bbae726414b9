"""The study tables of payout strategies, whose life tables may come from files."""

from typing import Any, ClassVar

from pydantic import ConfigDict

from jaxalm import InputError, retirement
from jaxalm.calibration._reading import adjusted, load_life_table
from jaxalm.retirement import _BIRTH_YEAR as BIRTH_YEAR
from jaxalm.retirement import LifeTable, Partner
from jaxalm.retirement import _AbstractAnnuity as AbstractAnnuity
from jaxalm.retirement import _AbstractPayout as AbstractPayout

from ..._study import Run, Table, _relative_to, build_model, model_keys, within

_LIFE_TABLES = ("mortality", "pricing_mortality")
_ADJUSTMENTS = {"birth_year", "year", "age_shift", "last_age"}


class Mortality(Table):
    """A built-in table by `name`, or a `file` with the options of `read_life_table`."""

    name: str | None = None
    file: str | None = None
    column: str | None = None
    age_column: str | None = None
    where: dict[str, str | int | float] | None = None
    block: int | None = None
    per: float | None = None
    trend: str | None = None
    trend_file: str | None = None
    base_year: int | None = None
    birth_year: int | None = None
    year: int | None = None
    age_shift: int | None = None
    last_age: int | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None

    def read(self, run: Run) -> LifeTable:
        keys = self.model_dump(exclude_none=True)
        if (self.name is None) == (self.file is None):
            raise InputError("Give either the `name` of a built-in life table or a `file`.")
        table = _published(keys) if self.file is None else _from_file(keys, run)
        if table.trend is not None:
            raise InputError("The life table has a trend: set `birth_year` or `year`.")
        return table


def _published(keys: dict[str, Any]) -> LifeTable:
    table = LifeTable.published(keys.pop("name"))
    if unused := keys.keys() - _ADJUSTMENTS:
        raise InputError(f"`{min(unused)}` does not apply to a built-in life table: remove it.")
    if table.trend is not None and "year" not in keys:
        keys.setdefault("birth_year", BIRTH_YEAR)
    return adjusted(table, keys)


def _from_file(keys: dict[str, Any], run: Run) -> LifeTable:
    for key in keys.keys() & {"file", "trend_file"}:
        keys[key] = _relative_to(run.base, keys[key])
    table, origins = load_life_table(keys.pop("file"), keys)
    for origin in origins:
        run.note_data(origin)
    return table


class Person(Table):
    """The life tables; the other keys are the model's own fields, which it checks itself."""

    model_config = ConfigDict(extra="allow")

    mortality: str | Mortality | None = None
    pricing_mortality: str | Mortality | None = None

    def make(self, model: type[Any], run: Run, where: str, **given: Any) -> Any:
        keys = dict(self.model_extra or {})
        if "mortality" in self.model_fields_set:
            given.pop("pricing_mortality", None)
        for field in _LIFE_TABLES:
            if (source := getattr(self, field)) is not None:
                with within(f"{where}.{field}"):
                    table = Mortality(name=source) if isinstance(source, str) else source
                    given[field] = table.read(run)
        given = {name: value for name, value in given.items() if name not in keys}
        built = build_model(model, keys, where, **given)
        # The stored study spells out the defaults, but names life tables by their source.
        for name, value in model_keys(built).items():
            if name not in type(self).model_fields:
                setattr(self, name, value)
        return built


class PayoutTable(Person):
    """`[strategy]` or `[[compare]]`. A rival is for the same people unless it says otherwise."""

    strategy: ClassVar[type[AbstractPayout]]

    partner: Person | None = None

    def build(self, run: Run) -> AbstractPayout:
        where = "strategy" if run.strategy is None else "compare"
        given: dict[str, Any] = {}
        if "steps_per_year" in run.options:
            given["steps_per_year"] = run.options["steps_per_year"]
        if isinstance(run.strategy, AbstractPayout):
            shared = ["capital", "age", *_LIFE_TABLES, "partner", "steps_per_year"]
            if isinstance(run.strategy, AbstractAnnuity):
                shared += ["loading"] if issubclass(self.strategy, AbstractAnnuity) else []
            given = {name: getattr(run.strategy, name) for name in shared}
        if self.partner is not None:
            given["partner"] = self.partner.make(Partner, run, f"{where}.partner")
        return self.make(self.strategy, run, where, **given)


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
