"""Whether a design holds beyond its model: under stress, on its data, and on what came later."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

MARKETS = {
    "stress": f"{__name__}.markets:StressTable",
    "resampled": f"{__name__}.markets:ResampledTable",
}
JOBS = {
    "history_check": f"{__name__}.history_check:HistoryCheckTable",
    "walk_forward": f"{__name__}.walking:WalkForwardTable",
}
IMPLIED = {"history_check": f"{__name__}.implied:judges_a_design_by_a_fit"}
