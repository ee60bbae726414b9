"""Series, curves, life tables and scenario sets, as their publishers deliver them."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
