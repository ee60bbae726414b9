"""What a study can name. Each area lists its own parts, and they load only when used."""

import importlib
import pkgutil
from typing import Any

_JOBS = "jaxalm.experiments._jobs"
_BUILT_IN = {
    "MARKETS": {"black-scholes": "jaxalm:BlackScholes"},
    "STRATEGIES": {"collective": "jaxalm:Collective", "constant-mix": "jaxalm:ConstantMix"},
}


def registered(kind: str) -> dict[str, str]:
    """Names and addresses of all MARKETS, STRATEGIES, JOBS, SIMULATIONS or IMPLIED jobs."""
    found = dict(_BUILT_IN.get(kind, {}))
    for job in pkgutil.iter_modules(importlib.import_module(_JOBS).__path__):
        found |= getattr(importlib.import_module(f"{_JOBS}.{job.name}"), kind, {})
    return found


def load(kind: str, name: str) -> Any:
    return pkgutil.resolve_name(registered(kind)[name])
