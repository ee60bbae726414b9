"""Limits on statistics, and where results break them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from jaxalm import Estimate, InputError, Result
from jaxalm._core import Domain, as_numbers, check_choice

from ..._report import Number, in_words

Limits = Mapping[str, Mapping[str, float]]

_SIDES = {"max": "at most", "min": "at least"}
_STANDARD_ERRORS = 2


class Limit(NamedTuple):
    """`side` is "max" or "min"."""

    statistic: str
    side: str
    bound: float

    def is_broken_by(self, estimate: Estimate) -> bool:
        """By more than sampling error and rounding."""
        value, se = estimate
        noise = _STANDARD_ERRORS * float(se) if se is not None and math.isfinite(se) else 0
        excess = (float(value) - self.bound) * (1 if self.side == "max" else -1)
        return excess > noise + 1e-5 * abs(self.bound) + 1e-9

    def __str__(self) -> str:
        bound = Number.of(self.statistic, self.bound)
        return f"{in_words(self.statistic)} of {_SIDES[self.side]} {bound}"


class Breach(NamedTuple):
    """A limit, the label of a market that breaks it, and the statistic there."""

    limit: Limit
    market: str
    estimate: Estimate


def read_limits(subject_to: Any) -> tuple[Limit, ...]:
    if not isinstance(subject_to, Mapping):
        raise InputError(
            f"subject_to = {subject_to!r} is not valid: give limits by statistic, such as "
            '{"ruin_probability": {"max": 0.005}}.'
        )
    limits = []
    for name, sides in subject_to.items():
        if not isinstance(sides, Mapping) or not sides:
            raise InputError(f"subject_to.{name} = {sides!r} is not valid: give a max or a min.")
        for side, bound in sides.items():
            check_choice(f"subject_to.{name}", side, _SIDES)
            domain = Domain(0, 1) if "probability" in str(name) else Domain()
            domain.check(f"subject_to.{name}.{side}", as_numbers(bound))
            limits.append(Limit(name, side, float(bound)))
    return tuple(limits)


def breaches(limits: tuple[Limit, ...], results: Mapping[str, Result]) -> Iterator[Breach]:
    for limit in limits:
        for market, result in results.items():
            if limit.statistic in result and limit.is_broken_by(result[limit.statistic]):
                yield Breach(limit, market, result[limit.statistic])
