"""Bayesian fits of market models. `model.py` says what a model is; `fit.py` runs one."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
