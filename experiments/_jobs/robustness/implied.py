"""Which studies are checked on their data unasked. Every study loads this file, so it is light."""

from ..._study import Study


def judges_a_design_by_a_fit(study: Study) -> bool:
    has_fit = "calibrate" in study.jobs or any(x.model == "posterior" for x in study.markets)
    return has_fit and study.strategy is not None
