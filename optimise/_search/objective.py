"""What is maximised: a statistic, a weighted sum of statistics, or a function of them."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import jax
import numpy as np

from jaxalm._core import Domain, InputError, NumericalError, as_numbers, is_fraction

Goal: TypeAlias = str | Mapping[str, float] | Callable[[Mapping[str, float]], Any]

_RELATIVE_STEP = 1e-4
_LEAST_STEP = 1e-7
# A function is tried on these values first, to learn which statistics it reads.
_TRIAL_VALUES = (0.37, 0.011, 97.0)


@dataclasses.dataclass(frozen=True)
class Objective:
    """A function of the statistics `names`: their sum with `weights`, unless `function` is given.

    Attributes:
        sense: 1 to maximise, -1 to minimise.
    """

    name: str
    sense: int
    names: tuple[str, ...]
    weights: tuple[float, ...] = (1.0,)
    function: Callable[[Mapping[str, float]], Any] | None = None

    @property
    def is_statistic(self) -> bool:
        return self.names == (self.name,)

    @property
    def unit(self) -> str:
        """A name whose figures are shown as the objective's should be, in percent or not."""
        is_alike = self.function is None and all(map(is_fraction, self.names))
        return self.names[0] if is_alike or self.is_statistic else "objective"

    def __call__(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its value, and its derivative in each statistic. The statistics are the last axis."""
        if self.function is None:
            return values @ self.weights, np.broadcast_to(self.weights, values.shape)
        steps = np.maximum(_RELATIVE_STEP * np.abs(values), _LEAST_STEP)
        moves = steps[..., None] * np.eye(len(self.names))
        with jax.enable_x64(), np.errstate(all="ignore"):
            value, above, below = (
                np.apply_along_axis(self._at, -1, x)
                for x in (values, values[..., None, :] + moves, values[..., None, :] - moves)
            )
        if not np.isfinite(value).all():
            where = values[~np.isfinite(value)][0]
            at = ", ".join(f"{name} = {x:.4g}" for name, x in zip(self.names, where, strict=True))
            raise NumericalError(f"The objective is not finite at {at}. Narrow the bounds.")
        # On the edge of the function's domain, as for the root of a zero, one side must do.
        sides = np.stack([above - value[..., None], value[..., None] - below]) / steps
        return value, np.ma.masked_invalid(sides).mean(axis=0).filled(0)

    def _at(self, values: np.ndarray) -> float:
        assert self.function is not None
        try:
            return float(self.function(dict(zip(self.names, values, strict=True))))
        except KeyError as error:
            raise InputError(
                f"The objective reads {error} only at some values: read every statistic that it "
                "needs at its start."
            ) from None
        except (ArithmeticError, ValueError):
            return np.nan


def read_objective(maximise: Goal | None, minimise: Goal | None) -> Objective:
    if (maximise is None) == (minimise is None):
        raise InputError("Name one objective, as either maximise or minimise.")
    field, goal, sense = (
        ("maximise", maximise, 1) if minimise is None else ("minimise", minimise, -1)
    )
    if isinstance(goal, str):
        return Objective(goal, sense, (goal,))
    if isinstance(goal, Mapping) and goal:
        for name, weight in goal.items():
            Domain().check(f"{field}.{name}", as_numbers(weight))
        if weights := {name: float(x) for name, x in goal.items() if x}:
            return Objective(_written(weights), sense, tuple(weights), tuple(weights.values()))
    if callable(goal) and (names := _names_read(field, goal)):
        return Objective("objective", sense, names, function=goal)
    raise InputError(
        f"{field} = {goal!r} is not valid: give a statistic's name, weights by statistic that are "
        "not all 0, or a function that reads statistics by name."
    )


def _written(weights: Mapping[str, float]) -> str:
    terms = (
        f"{'-' if x < 0 else '+'} {'' if abs(x) == 1 else f'{abs(x):g} '}{name}"
        for name, x in weights.items()
    )
    return " ".join(terms).removeprefix("+ ")


class _Recorder(Mapping[str, float]):
    """Has every statistic, and notes which are asked for."""

    def __init__(self) -> None:
        self.value, self.read = 0.0, dict[str, None]()

    def __getitem__(self, name: str) -> float:
        self.read[name] = None
        return np.float64(self.value * (1 + list(self.read).index(name) / 7))

    def __iter__(self) -> Iterator[str]:
        return iter(self.read)

    def __len__(self) -> int:
        return len(self.read)


def _names_read(field: str, function: Callable[[Mapping[str, float]], Any]) -> tuple[str, ...]:
    recorder = _Recorder()
    for recorder.value in _TRIAL_VALUES:
        try:
            with np.errstate(all="ignore"):
                float(function(recorder))
        except (ArithmeticError, ValueError):
            continue
        except (AttributeError, TypeError) as error:
            raise InputError(
                f"{field} is not valid: give a function from plain numbers by name to one number, "
                f"such as lambda s: s['mean_return'] / s['std_return']. This one raised: {error}"
            ) from error
    return tuple(recorder.read)
