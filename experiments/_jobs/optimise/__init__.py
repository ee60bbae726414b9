"""The optimisation part of a study."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

JOBS = {"optimise": f"{__name__}.table:OptimiseTable"}
STRATEGIES = {"neural": "jaxalm:NeuralPolicy"}
