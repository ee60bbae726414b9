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

# From rows of parameters to (rows, statistics, parameters) slopes and (rows, statistics) values.
WithSlopes = Callable[[np.ndarray], tuple[Any, Any]]


class _Stride(NamedTuple):
    """Two rows of parameters, with each statistic's slopes and values there."""

    rows: np.ndarray
    slopes: np.ndarray
    values: np.ndarray

    @property
    def change(self) -> np.ndarray:
        return self.values[1] - self.values[0]

    @property
    def expected(self) -> np.ndarray:
        """The change that the slopes at each end predict."""
        return self.slopes @ (self.rows[1] - self.rows[0])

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
    smooth = [index for index, name in enumerate(names) if not trial.design.jumps_with([name])]
    if not smooth:
        return skipped("has_jumps is set, so searches take differences.")
    slopes, values = map(np.asarray, with_slopes(rows))
    for _, statistic, index in np.argwhere(~np.isfinite(slopes[..., smooth]))[:1]:
        return failed(
            f"The gradient of {trial.statistics[statistic]} in {names[smooth[index]]} is not "
            "finite. A root, logarithm or division at 0 does that, even in the branch that "
            "jnp.where does not take."
        )
    for index in smooth:
        stride = _Stride(*(x[1 + 2 * index : 3 + 2 * index] for x in (rows, slopes, values)))
        for statistic in np.flatnonzero(stride.excess > 0):
            if _narrowed(stride, statistic, len(rows), with_slopes).excess[statistic] > 0:
                move = np.diff(stride.rows[:, index])[0]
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
        found = (rows, *map(np.asarray, with_slopes(rows)))
        parts = (_Stride(*(x[first : first + 2] for x in found)) for first in range(size - 1))
        stride = max(parts, key=lambda part: part.excess[statistic])
    return stride
