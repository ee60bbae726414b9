"""The options of `read_scenarios`, and what they ask of each series."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

from jaxalm._core import Domain, InputError, as_numbers, check_asset_names, check_choice

from ..cells import UNITS, errors_about, parse_term
from ..options import FileOptions, Options, given_options

LAYOUTS = ("long", "matrix", "dnb", "jaxalm")
COMPOUNDINGS = ("continuous", "annual", "semiannual")
GROWTH_KINDS = ("level", "return", "log_return", "factor")
_KINDS = {
    "equity": GROWTH_KINDS,
    "bond": GROWTH_KINDS,
    "cash": (*GROWTH_KINDS, "rate"),
    "inflation": (*GROWTH_KINDS, "rate"),
    "safe_rate": ("rate",),
    "zero_rates": ("rate", "price"),
}

SeriesKeys = str | Mapping[str, Any]


class _PlaceOptions(FileOptions, total=False):
    path_column: str
    time_column: str
    day_first: bool


class _SeriesOptions(_PlaceOptions, total=False):
    file: str | os.PathLike[str]
    column: str
    kind: str
    unit: str
    compounding: str


class ScenarioOptions(_PlaceOptions, total=False):
    """Keyword options of `read_scenarios`, which describes them."""

    layout: str
    steps_per_year: int
    equity: SeriesKeys
    assets: Mapping[str, SeriesKeys]
    weights: Mapping[str, float]
    cash: SeriesKeys
    bond: SeriesKeys
    inflation: SeriesKeys
    safe_rate: SeriesKeys | float
    zero_rates: Mapping[Any, SeriesKeys]
    bond_term: float
    cache: str | os.PathLike[str] | bool


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Wanted:
    """One series: its `role`, the option (`field`) that asks for it, and where it stands."""

    role: str
    field: str
    member: Any = None
    file: Any
    options: Options
    path_column: str | None = None
    time_column: str | None = None
    column: str | None = None
    kind: str | None = None
    unit: str | None = None
    compounding: str | None = None


def wanted_series(source: Any, options: Mapping[str, Any]) -> list[Wanted]:
    """The series that the options name, equities first."""
    if ("equity" in options) == ("assets" in options):
        raise InputError("Give either equity, or assets for a portfolio of several.")
    named: list[tuple[str, str, Any, Any]] = []
    if "assets" in options:
        assets = _table("assets", options["assets"], '{"europe": {"column": "EQ_EU"}}')
        check_asset_names("assets", list(assets))
        named += [("equity", f"assets.{name}", name, keys) for name, keys in assets.items()]
    for role in ("equity", "cash", "bond", "inflation", "safe_rate"):
        if role in options and not (role == "safe_rate" and is_constant(options[role])):
            named.append((role, role, None, options[role]))
    if "zero_rates" in options:
        curve = _table("zero_rates", options["zero_rates"], '{"10": {"column": "Spot10"}}')
        terms = [_term(term) for term in curve]
        if len(set(terms)) < len(terms):
            raise InputError(f"zero_rates = {list(curve)} is not valid: give each term once.")
        for term, (label, keys) in zip(terms, curve.items(), strict=True):
            named.append(("zero_rates", f"zero_rates.{label}", term, keys))
    return [_wanted(*each, source, options) for each in named]


def is_constant(safe_rate: Any) -> bool:
    return not isinstance(safe_rate, str | Mapping)


def _table(field: str, value: Any, example: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping) or not value:
        raise InputError(f"{field} = {value!r} is not valid: give a table such as {example}.")
    return value


def _term(label: Any) -> float:
    term = parse_term(str(label))
    if term is None:
        raise InputError(f"zero_rates has {label!r}, which is no term: write 10, or '6M'.")
    Domain(0, 1000, excludes_low=True).check("A term of zero_rates", as_numbers(term.years()))
    return term.years()


def _wanted(
    role: str, field: str, member: Any, keys: Any, source: Any, outer: Mapping[str, Any]
) -> Wanted:
    keys = {"column": keys} if isinstance(keys, str) else _table(field, keys, '{"column": "CPI"}')
    with errors_about(field):
        keys = given_options(keys, _SeriesOptions)
        for name, valid in (("kind", _KINDS[role]), ("unit", UNITS), ("compounding", COMPOUNDINGS)):
            if name in keys:
                check_choice(name, keys[name], valid)
        # A sheet, table or filter belongs to the file that it was given for.
        shared = _PlaceOptions.__annotations__.keys() - (
            {"sheet", "block", "where"} if "file" in keys else set()
        )
        own = {name: outer[name] for name in shared if name in outer}
        options = Options.among(own | keys)
        if own.get("where") and "where" in keys:
            options = dataclasses.replace(options, where={**own["where"], **keys["where"]})
        if (file := keys.get("file", source)) is None:
            raise InputError("file is missing: give one for this series, or one for all.")
    fields = ("path_column", "time_column", "column", "kind", "unit", "compounding")
    given = {name: (own | keys).get(name) for name in fields}
    return Wanted(role=role, field=field, member=member, file=file, options=options, **given)
