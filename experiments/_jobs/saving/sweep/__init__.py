"""`[sweep]`: the design and its rivals over a grid of parameter values, on common shocks."""

from .table import Sweep

__all__ = ["Sweep"]
