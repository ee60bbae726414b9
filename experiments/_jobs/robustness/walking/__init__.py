"""The walk-forward test: fit and search up to a date, then run on what followed."""

from .compute import walk_forward
from .result import WalkForward
from .table import WalkForwardTable

__all__ = ["WalkForward", "WalkForwardTable", "walk_forward"]
