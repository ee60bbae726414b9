"""From a design to a `Result`: the findings of all batches, checked and with their caveats."""

from collections.abc import Sequence

import numpy as np

from .._core import is_concrete
from .batches import Progress, check_finite, find_in_batches, paths_run
from .caveats import caveats
from .checkpoint import Checkpoint, remembered
from .design import Design
from .precision import Finding
from .result import Result
from .settings import Settings
from .statistics import Statistic


def measure(
    design: Design,
    settings: Settings,
    statistics: tuple[Statistic, ...],
    *,
    stream: int = 0,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
) -> Result:
    """What `simulate` gives, on any stream of the seed. Call it within `running(settings)`."""

    def find() -> tuple[Finding, ...]:
        return find_in_batches(design, settings, statistics, stream=stream, progress=progress)

    if checkpoint is None:
        findings = find()
    else:
        inputs = ("findings", design, settings, statistics, stream)
        findings = unpacked(remembered(checkpoint, inputs, lambda: packed(find())))
    return result_of(design, settings, statistics, findings, paths_run(settings))


def result_of(
    design: Design,
    settings: Settings,
    statistics: Sequence[Statistic],
    findings: Sequence[Finding],
    paths: int,
) -> Result:
    check_finite(statistics, [found.value for found in findings])
    warnings: tuple[str, ...] = ()
    if is_concrete(findings):
        warnings = caveats(design.market, statistics, findings, settings)
    has_draws = is_concrete(findings) and any(found.draws_variance for found in findings)
    return Result(
        tuple(statistic.name for statistic in statistics),
        tuple(found.estimate for found in findings),
        paths,
        warnings,
        tuple(found.draws_variance for found in findings) if has_draws else None,
    )


def packed(findings: Sequence[Finding]) -> np.ndarray:
    """As (statistics, fields, ...), with NaN for a missing error."""
    rows = ([np.nan if x is None else x for x in found] for found in findings)
    return np.array([np.broadcast_arrays(*row) for row in rows], float)


def unpacked(table: np.ndarray) -> tuple[Finding, ...]:
    return tuple(
        Finding(value, None if np.isnan(se).all() else se, *rest) for value, se, *rest in table
    )
