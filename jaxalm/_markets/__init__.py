"""The markets without a yield curve, one in each file."""

from .asset_history import AssetHistory
from .assets import Assets
from .black_scholes import BlackScholes
from .bootstrap import Bootstrap
from .flat import AbstractFlatMarket
from .garch import Garch
from .historical import Historical
from .lognormal import Lognormal
from .mixture import Mixture
from .ornstein_uhlenbeck import (
    covariance_matrix,
    cross_covariance,
    duration,
    integral_covariance,
    level_covariance,
)
from .regimes import Regimes
from .replay import Coarser, InEconomy, Windows
from .stress import Stress
from .vasicek import Vasicek

__all__ = [
    "AbstractFlatMarket",
    "AssetHistory",
    "Assets",
    "BlackScholes",
    "Bootstrap",
    "Coarser",
    "Garch",
    "Historical",
    "InEconomy",
    "Lognormal",
    "Mixture",
    "Regimes",
    "Stress",
    "Vasicek",
    "Windows",
    "covariance_matrix",
    "cross_covariance",
    "duration",
    "integral_covariance",
    "level_covariance",
]
