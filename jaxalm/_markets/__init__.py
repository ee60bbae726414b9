"""The markets without a yield curve, one in each file."""

from .black_scholes import BlackScholes
from .bootstrap import Bootstrap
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
from .vasicek import Vasicek

__all__ = [
    "BlackScholes",
    "Bootstrap",
    "Historical",
    "Lognormal",
    "Mixture",
    "Vasicek",
    "covariance_matrix",
    "cross_covariance",
    "duration",
    "integral_covariance",
    "level_covariance",
]
