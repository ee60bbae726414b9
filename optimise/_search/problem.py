"""What is searched for: an objective, parameters within bounds, and limits."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxalm._core import Domain, InputError, as_numbers, check_choice
from jaxalm._engine import (
    STEPWISE_MEASURES,
    Design,
    Settings,
    Statistic,
    available_measures,
    check_design,
    read_statistics,
)

Bounds = Mapping[str, Sequence[float]]
Limits = Mapping[str, Mapping[str, float]]


@dataclasses.dataclass(frozen=True)
class Limit:
    """One side of a limit on a statistic."""

    statistic: Statistic
    side: str
    bound: float

    @property
    def sign(self) -> int:
        return 1 if self.side == "max" else -1

    @property
    def is_probability(self) -> bool:
        return self.statistic.summary == "below" or self.statistic.measure == "ruin"

    def excess(self, value: Any) -> tuple[Any, Any]:
        """How far `value` is beyond the bound, and the derivative of that.

        A probability is measured in log-odds, which are far closer to linear in the parameters.
        """
        if not self.is_probability:
            return self.sign * (value - self.bound), self.sign * np.ones_like(value)
        pad = max(0.05 * min(self.bound, 1 - self.bound), 1e-6)
        yes, no = np.clip(value, 0, 1) + pad, 1 - np.clip(value, 0, 1) + pad
        at_bound = math.log((self.bound + pad) / (1 - self.bound + pad))
        return self.sign * (np.log(yes / no) - at_bound), self.sign * (1 / yes + 1 / no)


@dataclasses.dataclass(frozen=True)
class Problem:
    """A checked problem. The search sees each parameter as a position from 0 to 1 in its bounds.

    Attributes:
        sense: 1 to maximise, -1 to minimise.
        objective_market: The market in which the objective is measured, if not the design's.
    """

    design: Design
    settings: Settings
    objective: Statistic
    sense: int
    names: tuple[str, ...]
    low: np.ndarray
    high: np.ndarray
    limits: tuple[Limit, ...]
    objective_market: Any = None

    @property
    def statistics(self) -> tuple[Statistic, ...]:
        """The objective, then each limit's statistic."""
        return (self.objective, *(limit.statistic for limit in self.limits))

    def parameters_at(self, position: np.ndarray) -> dict[str, float]:
        values = np.clip(self.low + position * (self.high - self.low), self.low, self.high)
        return dict(zip(self.names, values.tolist(), strict=True))

    def design_at(self, position: np.ndarray) -> Design:
        return self.design.replace(self.parameters_at(position))

    @property
    def start(self) -> np.ndarray:
        """The position of the strategy as given."""
        known = self.design.scalars()
        values = np.array([known[name][0] for name in self.names], float)
        return np.clip((values - self.low) / (self.high - self.low), 0, 1)


def pose(
    design: Design,
    settings: Settings,
    maximise: str | None,
    minimise: str | None,
    vary: Bounds,
    subject_to: Limits | None,
) -> Problem:
    """Check a problem as the user states it."""
    if (maximise is None) == (minimise is None):
        raise InputError("Name one statistic, as either maximise or minimise.")
    names, low, high = read_bounds(design, vary)
    known = design.scalars()
    middle = dict(zip(names, (low + high) / 2, strict=True))
    design = design.replace({name: x for name, x in middle.items() if known[name][0] is None})
    for name, ends in zip(names, zip(low, high, strict=True), strict=True):
        for end in ends:
            try:
                check_design(design.replace({name: end}), settings.method)
            except InputError as error:
                raise InputError(f"vary.{name} reaches too far: {error}") from None
    objective = usable_statistic(design, settings, maximise or minimise)
    limits = _read_limits(design, settings, {} if subject_to is None else subject_to)
    return Problem(design, settings, objective, 1 if maximise else -1, names, low, high, limits)


def prefer_survival(design: Design, settings: Settings) -> Settings:
    """The settings with the precise ruin estimator, where the design has it."""
    if "ruin" not in available_measures(design, settings.method):
        return settings
    method = dataclasses.replace(settings.method, ruin_estimator="survival")
    return dataclasses.replace(settings, method=method)


def usable_statistic(design: Design, settings: Settings, name: Any) -> Statistic:
    (statistic,) = read_statistics(design, settings.method, [name])
    if not has_gradient(statistic):
        raise no_gradient(statistic)
    return statistic


def has_gradient(statistic: Statistic) -> bool:
    is_extreme = statistic.summary in ("lowest", "highest")
    return not is_extreme and statistic.measure not in STEPWISE_MEASURES


def no_gradient(statistic: Statistic) -> InputError:
    return InputError(
        f"statistic {statistic.name!r} has no usable gradient: it moves in whole steps or rests on "
        "a single path. Use a mean, quantile, expected shortfall, shortfall probability or "
        "certainty equivalent of a continuous measure, or sweep the parameter."
    )


def read_bounds(design: Design, vary: Bounds) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(f"vary = {vary!r} is not valid: give [low, high] for some parameters.")
    ends = []
    for name, given in vary.items():
        pair = as_numbers(given)
        dataclasses.replace(design.domain("vary", name), shape=(2,)).check(f"vary.{name}", pair)
        if not pair[0] < pair[1]:
            raise InputError(f"vary.{name} = {given!r} is not valid: give [low, high], low first.")
        ends.append(pair)
    low, high = np.array(ends, float).T
    return tuple(vary), low, high


def _read_limits(design: Design, settings: Settings, subject_to: Limits) -> tuple[Limit, ...]:
    if not isinstance(subject_to, Mapping):
        raise InputError(f"subject_to = {subject_to!r} is not valid: give limits by statistic.")
    limits = []
    for name, sides in subject_to.items():
        statistic, field = usable_statistic(design, settings, name), f"subject_to.{name}"
        if not isinstance(sides, Mapping) or not sides:
            raise InputError(f"{field} = {sides!r} is not valid: give a max, a min or both.")
        for side, bound in sides.items():
            check_choice(field, side, ("max", "min"))
            is_probability = Limit(statistic, side, 0).is_probability
            domain = Domain(low=0, high=1) if is_probability else Domain()
            domain.check(f"{field}.{side}", as_numbers(bound))
            limits.append(Limit(statistic, side, float(bound)))
        if sides.get("min", -math.inf) >= sides.get("max", math.inf):
            raise InputError(f"{field} = {dict(sides)} is not valid: give a min below the max.")
    return tuple(limits)
