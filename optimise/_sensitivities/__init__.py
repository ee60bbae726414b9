"""Derivatives of statistics with respect to parameters, with standard errors."""

from .table import Sensitivities, find_sensitivities, read_request, replicates, sensitivities

__all__ = ["Sensitivities", "find_sensitivities", "read_request", "replicates", "sensitivities"]
