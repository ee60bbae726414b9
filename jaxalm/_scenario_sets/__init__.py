"""Scenario sets as markets: stored paths, each of which is used once."""

from .bonds import rolled_bond
from .market import ScenarioSet
from .prices import AffineCurves
from .series import MAX_SET_PATHS, Place, check_levels, check_rates, check_returns, level_returns

__all__ = [
    "MAX_SET_PATHS",
    "AffineCurves",
    "Place",
    "ScenarioSet",
    "check_levels",
    "check_rates",
    "check_returns",
    "level_returns",
    "rolled_bond",
]
