"""One series of a scenario set, as (paths, steps): what it may hold, and what gives it away."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from jax import Array

from .._core import InputError, is_concrete

# A path's number passes through float32, which counts exactly up to 16.7 million.
MAX_SET_PATHS = 10_000_000
LOWEST_RATE, HIGHEST_RATE = -0.5, 1.0
_SAMPLE_VALUES = 200_000

# Where a value stands, in the user's terms, from its row and column.
Place = Callable[[int, int], str]


def by_position(path: int, step: int) -> str:
    return f"path {path + 1}, step {step + 1}"


def as_series(value: Any) -> Any:
    """Floating-point numbers, without a copy; anything else unchanged, to be refused later."""
    if isinstance(value, Mapping):
        return {name: as_series(each) for name, each in value.items()}
    if value is None or (isinstance(value, Array) and not is_concrete(value)):
        return value
    if {"path", "time"} <= set(getattr(value, "dims", ())):
        value = value.transpose("path", "time", ...)
    try:
        array = np.asarray(value)
    except ValueError:
        return value
    if array.dtype.kind not in "iuf":
        return value
    return array if array.dtype in (np.float32, np.float64) else array.astype(float)


def check_shape(name: str, values: Any, shape: tuple[int, ...] | None) -> None:
    """Refuse all but a matrix of this shape, or of any shape if that is `None`."""
    if isinstance(values, list | tuple) and all(hasattr(row, "__len__") for row in values):
        for path, row in enumerate(values):
            if len(row) != len(values[0]):
                raise InputError(
                    f"{name} has {len(row)} steps in path {path + 1}, but {len(values[0])} in "
                    "path 1. Give every path the same steps."
                )
    if not isinstance(values, np.ndarray | Array) or values.dtype.kind != "f":
        raise InputError(f"{name} is not valid: give numbers, a row for each path.")
    if shape is None and (values.ndim != 2 or not values.size or len(values) > MAX_SET_PATHS):
        raise InputError(
            f"{name} has shape {values.shape}: give a row for each of 1 to {MAX_SET_PATHS:,} "
            "paths, and a column for each step."
        )
    if shape is not None and values.shape != shape:
        raise InputError(f"{name} has shape {values.shape}: give {shape}, as the equities have.")


def check_returns(
    name: str, values: np.ndarray, steps_per_year: int, place: Place = by_position, advice: str = ""
) -> None:
    """Refuse gaps, and what cannot be the simple returns of a step, as fractions."""
    advice = advice or "Give the return of each step as a fraction, such as 0.05 for 5 %."
    _check_finite(name, values, place)
    typical = float(np.median(_sample(values)))
    if typical > min(0.5, np.expm1(1 / steps_per_year)):
        first = _first(name, values, values >= typical, place)
        raise InputError(
            f"{first}, and is typically {typical:g}: these are index levels, growth factors or "
            f"percent, not returns. {advice}"
        )
    if (is_lost := values <= -1).any():
        first = _first(name, values, is_lost, place)
        raise InputError(f"{first}, a loss of everything or more. {advice}")


def check_rates(
    name: str, values: np.ndarray, place: Place = by_position, advice: str = ""
) -> None:
    """Refuse gaps, and what cannot be yearly rates of interest, as fractions."""
    _check_finite(name, values, place)
    is_beyond = (values < LOWEST_RATE) | (values > HIGHEST_RATE)
    if not is_beyond.any() and (typical := np.median(_sample(values))) > 0.5:
        is_beyond = values >= typical
    if is_beyond.any():
        advice = advice or "Give yearly rates as fractions, such as 0.03 for 3 %."
        first = _first(name, values, is_beyond, place)
        raise InputError(f"{first}, which is no plausible rate of interest. {advice}")


def check_levels(name: str, values: np.ndarray, place: Place, advice: str) -> None:
    """Refuse gaps, and returns or growth factors that pass for an index."""
    _check_finite(name, values, place)
    if (is_gone := values <= 0).any():
        raise InputError(f"{_first(name, values, is_gone, place)}, which no index can be. {advice}")
    logs = np.log(_sample(values))
    if logs.shape[1] < 4 or len(logs) < 5:
        return
    # An index's paths drift apart. Growth factors scatter as widely at each date as at the next.
    spread, moves = logs[:, 2:].var(axis=0).mean(), np.diff(logs[:, 1:]).var(axis=0).mean()
    is_scatter = moves > 1.4 * spread > 1e-12 and logs[:, 1:].size >= 40
    if is_scatter or np.median(logs[:, 0]) < np.log(0.2):
        raise InputError(
            f"{name} has {values[0, 1]:g} in {place(0, 1)}, then {values[0, 2]:g} and "
            f"{values[0, 3]:g}: these are returns or growth factors, not an index. {advice}"
        )


def level_returns(levels: np.ndarray) -> np.ndarray:
    """The simple return of each step, from an index at the outset and after each step."""
    return np.diff(levels, axis=1) / levels[:, :-1]


def _sample(values: np.ndarray) -> np.ndarray:
    return values[:: min(values.size // _SAMPLE_VALUES + 1, len(values))]


def _check_finite(name: str, values: np.ndarray, place: Place) -> None:
    if not (is_finite := np.isfinite(values)).all():
        path, step = np.unravel_index(np.argmin(is_finite), values.shape)[:2]
        more = is_finite.size - int(is_finite.sum()) - 1
        others = f", nor in {more:,} other place{'s' * (more > 1)}" if more else ""
        raise InputError(
            f"{name} has no number in {place(int(path), int(step))}{others}. Fill the gap, or "
            "leave out that path."
        )


def _first(name: str, values: np.ndarray, is_wrong: np.ndarray, place: Place) -> str:
    index = np.unravel_index(np.argmax(is_wrong), values.shape)
    return f"{name} has {values[index]:g} in {place(int(index[0]), int(index[1]))}"
