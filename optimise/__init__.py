"""From markets to decisions: objectives, limits, search and validation."""

from ._frontier import check_levels as _check_levels  # noqa: F401
from ._frontier import frontier
from ._policy import Training, train_policy
from ._policy import untrained_policy as _untrained_policy  # noqa: F401
from ._search import LimitStatus, Optimum, search
from ._sensitivities import Effect as _Effect  # noqa: F401
from ._sensitivities import Sensitivities as _Sensitivities  # noqa: F401
from ._sensitivities import find_effects as _find_effects  # noqa: F401
from ._sensitivities import find_sensitivities as _find_sensitivities  # noqa: F401
from ._sensitivities import read_request as _read_request  # noqa: F401
from ._sensitivities import sensitivities
from ._theorems import TheoremCheck, check_theorem

__all__ = [
    "LimitStatus",
    "Optimum",
    "TheoremCheck",
    "Training",
    "check_theorem",
    "frontier",
    "search",
    "sensitivities",
    "train_policy",
]
