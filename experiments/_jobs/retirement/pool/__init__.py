"""The cuts of a collective pension, and what a longevity shock does to them."""

from .compute import Pool, examine_pools
from .report import pools_report

__all__ = ["Pool", "examine_pools", "pools_report"]
