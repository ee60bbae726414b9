"""The slopes in one parameter: automatic where differences confirm them, and else differences.

An automatic slope misses the jump that a path makes at a threshold. A difference does not, but it
has a bias, which a second difference of twice the width measures.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jaxalm._engine import Difference, Finding

from .stencil import Stencil

# As shares of a stencil's reach.
_CHECK_SCALE = 0.2
_SCALES = (1, 1 / 4, 1 / 16)
# On the same paths, a smooth rule's two slopes differ by far less than their standard error.
_AGREEMENT = 0.25
# Differences of two widths that are further apart than this many standard errors are too wide.
_BENT = 3
_SLIGHT_BIAS = 0.05

Differ = Callable[[list[float]], Sequence[Difference]]


class Slope(NamedTuple):
    """A derivative.

    Attributes:
        finding: The difference that it is, or that confirmed it, for a unit of the parameter.
        bias: What it may be off by for other reasons than sampling.
        is_steady: Whether narrower differences would give the same.
    """

    value: float
    finding: Finding
    bias: float
    is_steady: bool = True

    @property
    def se(self) -> float:
        sampling = self.finding.estimate.se
        return math.nan if sampling is None else math.hypot(sampling, self.bias)

    @property
    def noise(self) -> float:
        return self.finding.path_se or 0.0


def checked_slopes(
    differ: Differ, stencil: Stencil, automatic: np.ndarray, check: Stencil
) -> list[Slope]:
    """One for each statistic. `automatic` is NaN where there is none; `check` tries them first."""
    slopes: dict[int, Slope] = {}
    if np.isfinite(automatic).any():
        for row, near in enumerate(_quotients(differ, check, _CHECK_SCALE)):
            if confirmed := _confirmed(automatic[row], near, near.value):
                slopes[row] = confirmed
    for scale in _SCALES:
        if len(slopes) == len(automatic):
            break
        pairs = zip(*(_quotients(differ, stencil, x * scale) for x in (1, 2)), strict=True)
        for row, (near, far) in enumerate(pairs):
            if row in slopes:
                continue
            bias = (far.value - near.value) / (stencil.growth - 1)
            slope = near._replace(bias=math.hypot(near.bias, bias))
            if confirmed := _confirmed(automatic[row], near, near.value - bias):
                slopes[row] = confirmed
            elif abs(far.value - near.value) <= _BENT * (near.noise + near.bias):
                slopes[row] = slope
            elif scale == _SCALES[-1]:
                is_steady = abs(bias) <= _SLIGHT_BIAS * abs(near.value)
                unsteady = slope._replace(bias=abs(near.value) + abs(bias), is_steady=False)
                slopes[row] = slope if is_steady else unsteady
    return [slopes[row] for row in range(len(automatic))]


def _quotients(differ: Differ, stencil: Stencil, scale: float) -> list[Slope]:
    """Difference quotients, with their rounding as their bias."""
    ends = stencil.ends(scale)
    width = ends[1] - ends[0]
    findings = [(found.scaled(1 / width), rounding / width) for found, rounding in differ(ends)]
    return [Slope(float(found.value), found, rounding) for found, rounding in findings]


def _confirmed(automatic: float, near: Slope, expected: float) -> Slope | None:
    gap = abs(automatic - expected)
    # A slope of exactly 0, beside paths that move, is a threshold's.
    is_blind = automatic == 0 and near.noise > near.bias
    if is_blind or not gap <= _AGREEMENT * near.noise + near.bias:
        return None
    return Slope(float(automatic), near.finding, gap)
