"""The search for the best design within limits."""

from .derivatives import gradients
from .optimum import LimitStatus, Optimum
from .problem import (
    Limits,
    Problem,
    has_gradient,
    pose,
    prefer_survival,
    read_bounds,
    usable_statistic,
)
from .run import Effort, search, solve
from .validate import measure

__all__ = [
    "Effort",
    "LimitStatus",
    "Limits",
    "Optimum",
    "Problem",
    "gradients",
    "has_gradient",
    "measure",
    "pose",
    "prefer_survival",
    "read_bounds",
    "search",
    "solve",
    "usable_statistic",
]
