"""One member's pension in money, and the figures that regulators ask for."""

from .costs import GROSS_RETURNS
from .disclosure import PERCENTILES, Disclosure, disclose, savers_of
from .member import Member
from .pepp import HORIZONS, PEPP_TESTS, risk_bands

__all__ = [
    "GROSS_RETURNS",
    "HORIZONS",
    "PEPP_TESTS",
    "PERCENTILES",
    "Disclosure",
    "Member",
    "disclose",
    "risk_bands",
    "savers_of",
]
