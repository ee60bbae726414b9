"""The usual simulation of a study: the design and its rivals in every market."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

SIMULATIONS = {"": f"{__name__}.table:Simulate"}
