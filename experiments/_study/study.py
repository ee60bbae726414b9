"""A study, parsed once into typed tables."""

import contextlib
import dataclasses
import types
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field

from jaxalm import AbstractMarket, AbstractStrategy, InputError, Options
from jaxalm._core import check_choice

from .._report import label
from . import registry
from .file import check_tables
from .job import Job, Phase
from .own_code import OwnModel, SourceFile, blaming, given_as, load_installed, own_names
from .result import plain
from .tables import Table, about, build_model, flattened, require_table, validate, within

SIMULATION = "simulation"
_MOST_MARKETS = 50


class SimulationTable(Table):
    """`[simulation]`. The library checks the values and holds the defaults."""

    model_config = ConfigDict(frozen=True)

    years: float | None = None
    steps_per_year: int | None = None
    paths: int | None = None
    seed: int | None = None
    plan: str | None = None
    sampling: str | None = None
    ruin_estimator: str | None = None
    risk_aversion: float | None = None
    float64: bool | None = None
    statistics: list[str] | None = None

    @property
    def options(self) -> Options:
        return self.model_dump(exclude_none=True, exclude={"statistics"})  # type: ignore[return-value]


class _Heading(Table):
    label: str | None = Field(None, min_length=1)
    weight: float | None = Field(None, ge=0)


@dataclasses.dataclass(frozen=True)
class Entry:
    """One market or strategy of a study.

    Attributes:
        where: The table that it stands in.
        recipe: The model itself, or a `ModelTable` that builds it.
        is_object: It was given as an object, so no table says all about it.
        own: The user's code behind it, and `keys`, what its table sets.
    """

    label: str
    model: str
    where: str
    recipe: Any
    weight: float | None = None
    is_object: bool = False
    own: OwnModel | None = None
    keys: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    @property
    def sources(self) -> tuple[SourceFile, ...]:
        return self.own.sources if self.own else ()

    @property
    def has_unknown_code(self) -> bool:
        return self.is_object or (self.own is not None and not self.sources)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Study:
    """What a study asks for.

    Attributes:
        base: The folder that its paths are relative to.
        jobs: By the name of their tables, in the order in which they run.
        written: The tables as they were given, to be stored with the result.
    """

    title: str
    base: Path
    markets: tuple[Entry, ...]
    strategy: Entry | None
    rivals: tuple[Entry, ...]
    simulation: SimulationTable
    jobs: Mapping[str, Job]
    written: Mapping[str, Any]

    @property
    def entries(self) -> tuple[Entry, ...]:
        return (*self.markets, *filter(None, [self.strategy]), *self.rivals)


def parse_study(
    tables: Mapping[str, Any], base: Path, title: str = "Study", own: Sequence[OwnModel] = ()
) -> Study:
    """Check every table. No data are read yet. `own` are the models of the user's code."""
    check_tables(tables)
    simulation = validate(SimulationTable, tables.get(SIMULATION, {}), SIMULATION)
    jobs = {
        name: validate(registry.load("JOBS", name), tables[name], name)
        for name in registry.registered("JOBS")
        if name in tables
    }
    for name, job in jobs.items():
        if job.needs_design and "strategy" not in tables:
            raise InputError(f"[{name}] needs a [market] and a [strategy].")
    strategy = _entry(tables["strategy"], "strategy", own) if "strategy" in tables else None
    study = Study(
        title=tables.get("title", title),
        base=base,
        markets=_distinct(_markets(tables, own)),
        strategy=strategy,
        rivals=_distinct(_several(tables.get("compare", []), "compare", own)),
        simulation=simulation,
        jobs=jobs,
        written=types.MappingProxyType({key: _described(key, x) for key, x in tables.items()}),
    )
    jobs = _simulation(study) | jobs | _implied(study)
    ordered = dict(sorted(jobs.items(), key=lambda item: item[1].phase))
    return dataclasses.replace(study, jobs=types.MappingProxyType(ordered))


def _simulation(study: Study) -> dict[str, Job]:
    """The way to simulate that the strategy or the first market registers, or the usual one."""
    if study.strategy is None or any(job.phase == Phase.SIMULATE for job in study.jobs.values()):
        return {}
    known = registry.registered("SIMULATIONS")
    models = (study.strategy.model, study.markets[0].model, "")
    job = registry.load("SIMULATIONS", next(model for model in models if model in known))
    return {SIMULATION: job()}


def _implied(study: Study) -> dict[str, Job]:
    """Jobs that run with their defaults although the study has no table for them."""
    names = (name for name in registry.registered("IMPLIED") if name not in study.jobs)
    return {x: registry.load("JOBS", x)() for x in names if registry.load("IMPLIED", x)(study)}


def _markets(tables: Mapping[str, Any], own: Sequence[OwnModel]) -> Iterator[Entry]:
    if "market" in tables:
        yield _entry(tables["market"], "market", own)
    markets = list(_several(tables.get("markets", []), "markets", own))
    if len(markets) > _MOST_MARKETS:
        raise InputError(f"[markets] has {len(markets)} tables: give at most {_MOST_MARKETS}.")
    yield from markets


def _are_objects(given: Any) -> bool:
    kinds = AbstractMarket | AbstractStrategy
    return isinstance(given, Mapping) and any(isinstance(x, kinds) for x in given.values())


def _several(given: Any, where: str, own: Sequence[OwnModel]) -> Iterator[Entry]:
    if _are_objects(given):
        weights = getattr(given, "weights", {})
        for name, model in given.items():
            yield dataclasses.replace(
                _entry(model, where, own), label=name, weight=weights.get(name)
            )
    else:
        for number, raw in enumerate(given if isinstance(given, list) else [given], start=1):
            yield _entry(raw, where, own, number)


def _distinct(entries: Iterator[Entry]) -> tuple[Entry, ...]:
    found: dict[str, Entry] = {}
    for entry in entries:
        if entry.label in found:
            raise InputError(
                f"[{entry.where}] label = {entry.label!r} is not valid: give each its own text."
            )
        found[entry.label] = entry
    return tuple(found.values())


def _entry(raw: Any, where: str, own: Sequence[OwnModel], number: int = 0) -> Entry:
    is_market = where.startswith("market")
    if isinstance(raw, AbstractMarket if is_market else AbstractStrategy):
        return Entry(label(type(raw).__name__), type(raw).__name__, where, raw, is_object=True)
    keys, kind = require_table(raw, where), "MARKETS" if is_market else "STRATEGIES"
    headings = {key: keys.pop(key) for key in ("label", "weight")[: 1 + is_market] if key in keys}
    heading, known = validate(_Heading, headings, where), registry.registered(kind)
    with within(where):
        if "model" not in keys:
            raise InputError(f"model is missing. Valid: {', '.join(known)}.")
        if where == "markets" and heading.label is None:
            raise InputError(f"label is missing in table {number}: give each market its own.")
        name = keys.pop("model")
        mine = _own_model(name, kind, own)
    model = mine.model if mine else registry.load(kind, name)
    blame = blaming(f"Your {mine.name}") if mine else contextlib.nullcontext()
    with about(where, heading.label), blame:
        if not isinstance(model, type):
            recipe = model.replace(**flattened(keys)) if keys else model
        elif issubclass(model, Table):
            recipe = validate(model, keys, where)
        else:
            recipe = build_model(model, keys, where)
    unlabelled = f"{name} {number}" if number else label(name)
    return Entry(
        heading.label or unlabelled, name, where, recipe, heading.weight, own=mine, keys=keys
    )


def _own_model(name: Any, kind: str, own: Sequence[OwnModel]) -> OwnModel | None:
    """`None` for a model that is built in."""
    known, given = registry.registered(kind), given_as(name, kind, own)
    is_built_in = isinstance(name, str) and name in known
    if len(given) + is_built_in > 1:
        other = "one of jaxalm's" if is_built_in else "another of yours"
        raise InputError(
            f"model = {name!r} could be your {given[0].name} or {other}: rename yours."
        )
    if given or is_built_in:
        return given[0] if given else None
    try:
        check_choice("model", name, [*known, *own_names(kind, own)])
    except InputError as error:
        raise InputError(
            f"{error} For a model of your own, give its file with --code (code= in Python), and "
            "only if you trust that file."
        ) from None
    return load_installed(name, kind)


def _described(key: str, given: Any) -> Any:
    """A table in place of each object."""
    if isinstance(given, AbstractMarket | AbstractStrategy):
        return {"model": type(given).__name__, **plain(given.parameters())}
    if key in ("markets", "compare") and _are_objects(given):
        return [{"label": name, **_described("", model)} for name, model in given.items()]
    return given
