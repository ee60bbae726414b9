"""A study's life tables: built in, or from a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jaxalm import InputError
from jaxalm.calibration._reading import LifeTableKeys, adjusted, load_life_table
from jaxalm.retirement import _BIRTH_YEAR as BIRTH_YEAR
from jaxalm.retirement import LifeTable

from ..._study import Table, _relative_to

_ADJUSTMENTS = {
    "birth_year": "born in {}",
    "year": "for the year {}",
    "age_shift": "with ages shifted by {}",
    "last_age": "up to age {}",
}
_BUILT_IN = {
    "population": "the population table for German men of Schmeiser and Post (2003)",
    "dav1994r": "DAV 1994 R for men",
}


class NamedTable(NamedTuple):
    """A life table, what a report calls it, and the files behind it."""

    table: LifeTable
    name: str
    origins: Sequence[Any] = ()


class Mortality(Table, LifeTableKeys):
    """A built-in table by `name`, or a `file` with the options of `read_life_table`."""

    name: str | None = None
    file: str | None = None

    def read(self, base: Path) -> NamedTable:
        keys = self.model_dump(exclude_none=True)
        if (self.name is None) == (self.file is None):
            raise InputError("Give either the `name` of a built-in life table or a `file`.")
        found = _published(keys) if self.file is None else _from_file(keys, base)
        if found.table.trend is not None:
            raise InputError("The life table has a trend: set `birth_year` or `year`.")
        return found


def _published(keys: dict[str, Any]) -> NamedTable:
    table = LifeTable.published(name := keys.pop("name"))
    if unused := keys.keys() - _ADJUSTMENTS.keys():
        raise InputError(f"`{min(unused)}` does not apply to a built-in life table: remove it.")
    if table.trend is not None and "year" not in keys:
        keys.setdefault("birth_year", BIRTH_YEAR)
    return NamedTable(adjusted(table, keys), _named(_BUILT_IN[name], keys))


def _from_file(keys: dict[str, Any], base: Path) -> NamedTable:
    for key in keys.keys() & {"file", "trend_file"}:
        keys[key] = _relative_to(base, keys[key])
    path = keys.pop("file")
    table, origins = load_life_table(path, keys)
    source = f"column {keys['column']} of {path.name}" if "column" in keys else path.name
    return NamedTable(table, _named(source, keys), origins)


def _named(source: str, keys: dict[str, Any]) -> str:
    return ", ".join(
        [source, *(x.format(keys[key]) for key, x in _ADJUSTMENTS.items() if key in keys)]
    )
