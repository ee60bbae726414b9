"""Whether gradients agree with differences."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .report import OK, Verdict, failed, skipped
from .trial import Trial

_TOLERANCE = 0.01
_ROUNDING = 1e-12
# A doubtful stride is narrowed by this factor. Kinks then drop out, and jumps stand out.
_NARROWING = 1000

# From rows of parameters and a direction for each, to the statistics and their slopes that way.
WithSlopes = Callable[[np.ndarray, np.ndarray], tuple[Any, Any]]


class _Stride(NamedTuple):
    """Two rows of parameters, each statistic there, and the change that its slope predicts."""

    rows: np.ndarray
    values: np.ndarray
    expected: np.ndarray

    @property
    def change(self) -> np.ndarray:
        return self.values[1] - self.values[0]

    @property
    def excess(self) -> np.ndarray:
        """By how much the change misses what the slopes allow."""
        room = np.ptp(self.expected, axis=0) + _TOLERANCE * np.abs(self.change)
        room += _ROUNDING * np.maximum(np.abs(self.values[0]), 1)
        return np.abs(self.change - self.expected.mean(axis=0)) - room


def check_gradients(
    trial: Trial, names: list[str], rows: np.ndarray, with_slopes: WithSlopes
) -> Verdict:
    """`rows` are the parameters as given, and then the ends of a stride for each of `names`."""
    is_smooth = np.array([not trial.design.jumps_with([name]) for name in names])
    if not is_smooth.any():
        return skipped("has_jumps is set, so searches take differences.")
    moves = np.vstack([is_smooth, np.repeat(rows[2::2] - rows[1::2], 2, axis=0)])
    values, expected = map(np.asarray, with_slopes(rows, moves))
    is_used = np.append(True, np.repeat(is_smooth, 2))
    for _, statistic in np.argwhere(~np.isfinite(expected[is_used]))[:1]:
        return failed(
            f"The gradient of {trial.statistics[statistic]} is not finite. A root, logarithm or "
            "division at 0 does that, even in the branch that jnp.where does not take."
        )
    # A measure that counts events has no slope at all, although the paths themselves are smooth.
    has_slope = expected.any(axis=0) | bool(trial.asked)
    for index in np.flatnonzero(is_smooth):
        stride = _Stride(*(x[1 + 2 * index : 3 + 2 * index] for x in (rows, values, expected)))
        for statistic in np.flatnonzero(has_slope & (stride.excess > 0)):
            if _narrowed(stride, int(statistic), len(rows), with_slopes).excess[statistic] > 0:
                move = moves[1 + 2 * index, index]
                return failed(
                    f"{trial.statistics[statistic]} has a gradient of "
                    f"{stride.expected[:, statistic].mean() / move + 0:.4g} in {names[index]}, but "
                    f"differences give {stride.change[statistic] / move:.4g}. If paths jump as it "
                    "moves, as they do at a switch, let has_jumps return True."
                )
    return OK


def _narrowed(stride: _Stride, statistic: int, size: int, with_slopes: WithSlopes) -> _Stride:
    """The worst small part of a stride. `size` rows at a time reuse the compiled program."""
    for _ in range(int(np.ceil(np.log(_NARROWING) / np.log(size - 1)))):
        rows = np.linspace(stride.rows[0], stride.rows[1], size)
        moves = np.tile(rows[1] - rows[0], (size, 1))
        found = (rows, *map(np.asarray, with_slopes(rows, moves)))
        parts = (_Stride(*(x[first : first + 2] for x in found)) for first in range(size - 1))
        stride = max(parts, key=lambda part: part.excess[statistic])
    return stride
