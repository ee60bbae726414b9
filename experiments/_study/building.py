"""From a study's tables to the markets and strategies that its jobs work on."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from jaxalm import InputError
from jaxalm._contract import foresight_doubts
from jaxalm._engine import Design, check_design

from .._report import Report
from .job import ModelTable
from .setting import Built, Handover, Setting
from .study import SIMULATION, Entry, Study
from .tables import Table, about, model_keys, within


def with_strategies(study: Study, setting: Setting) -> tuple[Setting, Report]:
    report = Report()
    for entry in (*filter(None, [study.strategy]), *study.rivals):
        built, found = _build(entry, setting)
        report |= found
        if entry is study.strategy:
            setting = setting.after(Handover(strategy=built.model, label=entry.label))
            report |= Report(resolved={"strategy": _resolved(entry, built, study)})
        else:
            setting = setting.after(Handover(rivals={entry.label: built.model}))
    return setting, report


def with_markets(study: Study, setting: Setting) -> tuple[Setting, Report]:
    """The markets in their order, so that each sees those above it."""
    report, resolved = Report(), {}
    for entry in study.markets:
        built, found = _build(entry, setting)
        markets = {**setting.built_markets, entry.label: built}
        setting, report = dataclasses.replace(setting, built_markets=markets), report | found
        resolved[entry.label] = _resolved(entry, built, study)
    tables: dict[str, Any] = {}
    for entry in study.markets:
        if entry.where == "market":
            tables["market"] = resolved[entry.label]
        else:
            tables.setdefault("markets", []).append(resolved[entry.label])
    if setting.strategy is not None:
        tables[SIMULATION] = _checked_simulation(setting)
        report |= Report(warnings=[*_foresight(study, setting)])
    return setting, report | Report(resolved=tables)


def _foresight(study: Study, setting: Setting) -> Iterator[str]:
    """A rule that sees its step's return gives splendid figures, with small standard errors."""
    for entry in filter(None, [study.strategy, *study.rivals]):
        is_foreign = type(entry.recipe).__module__.partition(".")[0] != "jaxalm"
        if is_foreign and not isinstance(entry.recipe, ModelTable):
            doubts = foresight_doubts(setting.market, entry.recipe, setting.options)
            yield from (f"{entry.label}: {text}" for text in doubts)


def weights_of(study: Study) -> dict[str, float] | None:
    """A market without a weight counts 1."""
    if all(entry.weight is None for entry in study.markets):
        return None
    weights = {x.label: 1.0 if x.weight is None else x.weight for x in study.markets}
    if not any(weights.values()):
        raise InputError("[markets] every weight is 0: give at least one market a positive weight.")
    return weights


def _build(entry: Entry, setting: Setting) -> tuple[Built, Report]:
    with about(entry.where, entry.label):
        if isinstance(entry.recipe, ModelTable):
            built = entry.recipe.build(setting, entry.where)
        else:
            built = Built(entry.recipe)
    found = Report(
        warnings=built.warnings,
        data=[*built.data, *entry.sources],
        assumptions=built.assumptions,
        files=built.files,
    )
    return built, found


def _resolved(entry: Entry, built: Built, study: Study) -> dict[str, Any]:
    keys: dict[str, Any] = {"model": entry.model}
    if entry.where == "markets":
        keys = {"label": entry.label} | keys
    if entry.weight is not None:
        keys["weight"] = entry.weight
    if entry.where != "markets" and "label" in study.written[entry.where]:
        keys["label"] = entry.label
    if built.resolved is not None:
        return keys | dict(built.resolved)
    if entry.own is not None and not isinstance(entry.own.model, type):
        return keys | dict(entry.keys)
    if isinstance(entry.recipe, Table):
        return keys | entry.recipe.model_dump(exclude_none=True)
    return keys | (built.model.parameters() if entry.is_object else model_keys(built.model))


def _checked_simulation(setting: Setting) -> dict[str, Any]:
    """Refuse options, statistics and rivals that do not suit the design; give the defaults."""
    with within(SIMULATION):
        settings = setting.settings
    with within("strategy"):
        check_design(Design(setting.market, setting.strategy), settings.method)
    if setting.rivals or len(setting.built_markets) > 1:
        with within("compare" if setting.rivals else "markets"):
            dataclasses.replace(setting, statistics=None).plan()
    if setting.statistics is not None:
        with within(SIMULATION):
            setting.plan()
    method = settings.method
    return {
        "steps_per_year": method.clock.steps_per_year,
        "plan": method.plan,
        "seed": settings.seed,
    }
