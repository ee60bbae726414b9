"""A collective fund with overlapping cohorts."""

from .cohorts import cohort_table, full_reserve_ratio
from .fund import Generations
from .opening import life_cycle_equivalent

__all__ = ["Generations", "cohort_table", "full_reserve_ratio", "life_cycle_equivalent"]
