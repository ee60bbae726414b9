from .markets import _curve as _curve
