"""`[calibrate]`, and the markets that its posteriors make."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

JOBS = {"calibrate": f"{__name__}.table:CalibrateTable"}
MARKETS = {
    "posterior": f"{__name__}.market:PosteriorMarket",
}
