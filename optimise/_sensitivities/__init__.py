"""Derivatives of statistics with respect to parameters, with standard errors."""

from .effects import Effect, find_effects
from .table import Sensitivities, find_sensitivities, read_request, sensitivities

__all__ = [
    "Effect",
    "Sensitivities",
    "find_effects",
    "find_sensitivities",
    "read_request",
    "sensitivities",
]
