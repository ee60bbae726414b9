"""The statistics of every strategy in every market, and some paths of the design."""

import dataclasses
from collections.abc import Iterable

from jaxalm import Trajectories

from ..._study import Comparison, Setting


@dataclasses.dataclass(frozen=True)
class SimulationResult:
    """What a study's simulation found.

    Attributes:
        comparison: The design, which comes first, and its rivals in every market.
        paths: The design's first paths in the first market.
    """

    comparison: Comparison
    paths: Trajectories


def simulate_all(
    setting: Setting, usual: Iterable[str] | None = None, also: Iterable[str] = ()
) -> SimulationResult:
    return SimulationResult(setting.compare(usual, also), setting.sample_paths())
