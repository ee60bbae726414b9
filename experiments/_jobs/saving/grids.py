"""Parameter values as a study writes them: lists, ranges, and names that move together."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxalm import InputError
from jaxalm._core import is_fraction
from jaxalm._engine import MAX_SETTINGS

from ..._report import label

Grid = dict[str | tuple[str, ...], Any]
YEARS, MARKET = "years", "market"
_RANGE_KEYS = ("from", "to", "step")


def read_values(table: Mapping[str, Any], prefix: str = "") -> Grid:
    """The grid that `sweep` takes. TOML reads `market.volatility` as a table within a table."""
    grid: Grid = {}
    for key, values in table.items():
        if isinstance(values, Mapping) and values and not values.keys() & set(_RANGE_KEYS):
            grid |= read_values(values, f"{prefix}{key}.")
            continue
        if isinstance(values, list) and any(isinstance(x, str | bool) for x in values):
            raise InputError(
                f"{prefix}{key} = {values!r} is not valid: give numbers, without quotes. To try "
                "another choice, add a [[compare]] table with it."
            )
        names = tuple(prefix + name.strip() for name in key.split(","))
        grid[names if len(names) > 1 else names[0]] = (
            _range(prefix + key, values) if isinstance(values, Mapping) else values
        )
    return grid


def _range(name: str, keys: Mapping[str, Any]) -> np.ndarray:
    numbers = [keys.get(key) for key in _RANGE_KEYS]
    problem = f"{name} = {dict(keys)} is not valid"
    if len(keys) != 3 or not all(type(x) in (int, float) and math.isfinite(x) for x in numbers):  # type: ignore[arg-type]
        raise InputError(f"{problem}: give a list, or a range {{from = 0, to = 1, step = 0.1}}.")
    first, last, step = (keys[key] for key in _RANGE_KEYS)
    steps = (last - first) / step if step else -1
    if not 0 <= steps < MAX_SETTINGS or abs(steps - round(steps)) > 1e-6:
        raise InputError(
            f"{problem}: give a step that leads from {first:g} exactly to {last:g}, in fewer than "
            f"{MAX_SETTINGS:,} steps."
        )
    return np.linspace(first, last, round(steps) + 1).round(12)


def names_of(key: str | tuple[str, ...]) -> tuple[str, ...]:
    return (key,) if isinstance(key, str) else key


def shown(name: str, value: Any) -> str:
    """A parameter's value with no more digits than it has."""
    if isinstance(value, str):
        return value
    return f"{100 * float(value):.4g} %" if is_fraction(name) else f"{float(value):.4g}"


def in_a_phrase(values: Mapping[str, Any]) -> str:
    """`equity share 50 %, exposure speed 0.6, in Regimes`."""
    words = [
        f"{label(name).lower()} {shown(name, x)}" for name, x in values.items() if name != MARKET
    ]
    return ", ".join([*words, *([f"in {values[MARKET]}"] if MARKET in values else [])])
