"""Savings products with and without guarantees, for single and regular premiums."""

from ._base import RETURN_STATISTICS as _RETURN_STATISTICS  # noqa: F401
from ._base import AbstractProduct
from ._guarantee import AbstractGuaranteedProduct
from ._hybrids import DynamicHybrid, StaticHybrid
from ._index import IndexParticipation
from ._inflation import InflationHybrid
from ._plain import Pillow, PureFund

__all__ = [
    "AbstractGuaranteedProduct",
    "AbstractProduct",
    "DynamicHybrid",
    "IndexParticipation",
    "InflationHybrid",
    "Pillow",
    "PureFund",
    "StaticHybrid",
]
