"""A collective fund with overlapping cohorts."""

from .cohorts import cohort_table, full_reserve_ratio
from .fund import Generations
from .individual import individual_plan
from .opening import life_cycle_equivalent

__all__ = [
    "Generations",
    "cohort_table",
    "full_reserve_ratio",
    "individual_plan",
    "life_cycle_equivalent",
]
