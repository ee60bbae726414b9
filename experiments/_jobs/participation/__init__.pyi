from .theorems import _add_legend as _add_legend
from .theorems import _draw as _draw
