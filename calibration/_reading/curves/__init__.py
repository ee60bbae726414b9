"""Yield curves and their histories."""

from .read import load_curve, read_curve
from .yields import choose_columns, read_yields

__all__ = ["choose_columns", "load_curve", "read_curve", "read_yields"]
