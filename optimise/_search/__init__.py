"""The search for the best design within limits."""

from .._slopes import gradients
from .explore import Effort
from .limits import Limits, has_gradient, prefer_survival, with_usable_gradient
from .objective import Goal, Objective, read_objective
from .optimum import LimitStatus, Optimum
from .outcome import objective_of
from .problem import Problem, pose
from .run import check_effort, search, solve
from .space import Bounds, read_space

__all__ = [
    "Bounds",
    "Effort",
    "Goal",
    "LimitStatus",
    "Limits",
    "Objective",
    "Optimum",
    "Problem",
    "check_effort",
    "gradients",
    "has_gradient",
    "objective_of",
    "pose",
    "prefer_survival",
    "read_objective",
    "read_space",
    "search",
    "solve",
    "with_usable_gradient",
]
