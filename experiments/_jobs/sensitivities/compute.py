"""The slopes at the design, and the effects of a step in each parameter."""

import dataclasses
from collections.abc import Sequence

from jaxalm._engine import Design, Progress, Settings
from jaxalm.optimise import _Effect, _find_effects, _find_sensitivities, _Sensitivities


@dataclasses.dataclass(frozen=True)
class SensitivitiesResult:
    """What a study's `[sensitivities]` found."""

    slopes: _Sensitivities
    effects: Sequence[_Effect]


def vary_each(
    design: Design,
    settings: Settings,
    statistics: list[str] | None,
    parameters: list[str] | None,
    progress: Progress | None = None,
) -> SensitivitiesResult:
    asked = (design, settings, statistics, parameters)
    return SensitivitiesResult(_find_sensitivities(*asked, progress), _find_effects(*asked))
