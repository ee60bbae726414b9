"""The savings rules, and their backtests."""

from .backtest import backtest, check_backtest, check_resampling
from .buy_and_hold import BuyAndHold
from .collective import Collective
from .constant_mix import ConstantMix
from .corridor import HIGHEST_FUNDING, LOWEST_AFTER_RISE, LOWEST_FUNDING, corridor_factor
from .cppi import CPPI
from .generations import (
    Generations,
    cohort_table,
    full_reserve_ratio,
    individual_plan,
    life_cycle_equivalent,
)
from .life_cycle import LifeCycle
from .neural import NeuralPolicy
from .steering import STEERED, NeuralSteering
from .wrapper import AbstractStrategyWrapper

__all__ = [
    "CPPI",
    "HIGHEST_FUNDING",
    "LOWEST_AFTER_RISE",
    "LOWEST_FUNDING",
    "STEERED",
    "AbstractStrategyWrapper",
    "BuyAndHold",
    "Collective",
    "ConstantMix",
    "Generations",
    "LifeCycle",
    "NeuralPolicy",
    "NeuralSteering",
    "backtest",
    "check_backtest",
    "check_resampling",
    "cohort_table",
    "corridor_factor",
    "full_reserve_ratio",
    "individual_plan",
    "life_cycle_equivalent",
]
