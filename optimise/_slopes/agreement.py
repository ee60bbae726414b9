"""Automatic slopes against differences, which also see the jumps of a path."""

import numpy as np

_STANDARD_ERRORS = 4
_RELATIVE_GAP = 0.1


def slopes_disagree(
    automatic: np.ndarray, differences: np.ndarray, allowance: np.ndarray | float = 0.0
) -> np.ndarray:
    """Where the two differ by more than sampling and `allowance` explain, and by enough to matter.

    The first axis runs over batches, in each of which both were taken on the same shocks.
    """
    gaps = automatic - differences
    noise = gaps.std(axis=0, ddof=1) / np.sqrt(len(gaps)) if len(gaps) > 1 else 0.0
    size = np.maximum(np.abs(automatic.mean(axis=0)), np.abs(differences.mean(axis=0)))
    room = allowance + np.maximum(_STANDARD_ERRORS * noise, _RELATIVE_GAP * size)
    return np.abs(gaps.mean(axis=0)) > room
