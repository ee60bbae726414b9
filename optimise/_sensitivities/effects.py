"""What a tenth more of each parameter does. A slope cannot tell: a rare event bends too sharply."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from jaxalm._engine import Design, Method, Settings, differences, running

from .._search import prefer_survival
from .stencil import Stencil, is_valid
from .table import read_request

_STEP = 0.1
_STEP_FROM_ZERO = 0.01


class Effect(NamedTuple):
    """The change in each statistic, with its standard error, from `start` to `end`."""

    parameter: str
    start: float
    end: float
    changes: dict[str, tuple[float, float]]


def find_effects(
    design: Design,
    settings: Settings,
    statistics: Iterable[str] | None,
    parameters: Iterable[str] | None,
) -> list[Effect]:
    """On the shocks and the compiled code of the slopes."""
    with running(settings):
        settings, effects = prefer_survival(design, settings), []
        wanted, stencils = read_request(design, settings, statistics, parameters)
        unmoved = {name: [x.value, x.value] for name, x in stencils.items()}
        for name, stencil in stencils.items():
            ends = [stencil.value, _end(design, settings.method, name, stencil)]
            found = differences(design, settings, wanted, unmoved | {name: ends})
            estimates = (difference.finding.estimate for difference in found)
            changes = {
                statistic.name: (float(value), math.nan if se is None else float(se))
                for statistic, (value, se) in zip(wanted, estimates, strict=True)
            }
            effects.append(Effect(name, ends[0], ends[1], changes))
    return effects


def _end(design: Design, method: Method, name: str, stencil: Stencil) -> float:
    """A tenth more, or else a tenth less, or else as far as is known to be valid."""
    step = _STEP * abs(stencil.value) or _STEP_FROM_ZERO
    ends = (stencil.value + step, stencil.value - step)
    nearer = next(end for end in stencil.ends(2)[::-1] if end != stencil.value)
    return next((end for end in ends if is_valid(design, method, name, end)), nearer)
