"""Limits on statistics, and which statistics a search can use."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxalm._core import Domain, InputError, as_numbers, check_choice
from jaxalm._engine import (
    STEPWISE_MEASURES,
    Design,
    Settings,
    Statistic,
    available_measures,
    read_statistics,
)

Limits = Mapping[str, Mapping[str, float]]


@dataclasses.dataclass(frozen=True)
class Limit:
    """One side of a limit on the statistic `name`."""

    name: str
    side: str
    bound: float
    is_probability: bool

    @property
    def sign(self) -> int:
        return 1 if self.side == "max" else -1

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


def read_limits(design: Design, settings: Settings, subject_to: Limits) -> tuple[Limit, ...]:
    if not isinstance(subject_to, Mapping):
        raise InputError(f"subject_to = {subject_to!r} is not valid: give limits by statistic.")
    limits = []
    for name, sides in subject_to.items():
        statistic, field = usable_statistic(design, settings, name), f"subject_to.{name}"
        if not isinstance(sides, Mapping) or not sides:
            raise InputError(f"{field} = {sides!r} is not valid: give a max, a min or both.")
        is_probability = statistic.summary == "below" or statistic.measure == "ruin"
        for side, bound in sides.items():
            check_choice(field, side, ("max", "min"))
            domain = Domain(low=0, high=1) if is_probability else Domain()
            domain.check(f"{field}.{side}", as_numbers(bound))
            limits.append(Limit(name, side, float(bound), is_probability))
        if sides.get("min", -math.inf) >= sides.get("max", math.inf):
            raise InputError(f"{field} = {dict(sides)} is not valid: give a min below the max.")
    return tuple(limits)


def prefer_survival(design: Design, settings: Settings) -> Settings:
    """The settings with the precise ruin estimator, where the design has it."""
    estimator = "survival" if "ruin" in available_measures(design, settings.method) else "count"
    method = dataclasses.replace(settings.method, ruin_estimator=estimator)
    return dataclasses.replace(settings, method=method)


def usable_statistic(design: Design, settings: Settings, name: Any) -> Statistic:
    (statistic,) = read_statistics(design, settings.method, [name])
    return with_usable_gradient(statistic)


def with_usable_gradient(statistic: Statistic) -> Statistic:
    if not has_gradient(statistic):
        raise InputError(
            f"statistic {statistic.name!r} has no usable gradient: it moves in whole steps or "
            "rests on a single path. Use a mean, quantile, expected shortfall, shortfall "
            "probability or certainty equivalent of a continuous measure, or sweep the parameter."
        )
    return statistic


def has_gradient(statistic: Statistic) -> bool:
    is_extreme = statistic.summary in ("lowest", "highest")
    return not is_extreme and statistic.measure not in STEPWISE_MEASURES
