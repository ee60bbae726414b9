"""Read scenario sets: long tables, matrices, the Dutch central bank's files and our own export."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
