"""What a study can name. Each area lists its own parts, and they load only when used."""

import dataclasses
import functools
import importlib
import inspect
import pkgutil
import re
from typing import Any

import jaxalm

_JOBS = "jaxalm.experiments._jobs"
_BASES = {"MARKETS": "AbstractMarket", "STRATEGIES": "AbstractStrategy"}


def registered(kind: str) -> dict[str, str]:
    """Names and addresses of all MARKETS, STRATEGIES, JOBS, SIMULATIONS or IMPLIED jobs."""
    listed: dict[str, str] = {}
    for job in pkgutil.iter_modules(importlib.import_module(_JOBS).__path__):
        listed |= getattr(importlib.import_module(f"{_JOBS}.{job.name}"), kind, {})
    ready = _ready_made(_BASES[kind]) if kind in _BASES else {}
    return {name: x for name, x in ready.items() if x not in listed.values()} | listed


def load(kind: str, name: str) -> Any:
    return pkgutil.resolve_name(registered(kind)[name])


@functools.cache
def _ready_made(base: str) -> dict[str, str]:
    """The public models of `jaxalm` that have a default for every field need no listing."""
    return {
        re.sub("(?<=[a-z])(?=[A-Z])", "-", name).lower(): f"jaxalm:{name}"
        for name in dir(jaxalm)
        if name[0].isupper() and _is_ready_made(getattr(jaxalm, name), getattr(jaxalm, base))
    }


def _is_ready_made(model: Any, base: type) -> bool:
    if not inspect.isclass(model) or not issubclass(model, base) or inspect.isabstract(model):
        return False
    fields = dataclasses.fields(model)  # type: ignore[arg-type]
    return all(x.default is not x.default_factory for x in fields)  # Both are MISSING otherwise.
