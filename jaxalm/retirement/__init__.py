"""The payout phase: life tables, annuities, and a withdrawal plan seen from the heirs' side."""

from ._annuities import AbstractAnnuity as _AbstractAnnuity  # noqa: F401
from ._annuities import FixedAnnuity, HybridAnnuity, InflationLinkedAnnuity, UnitLinkedAnnuity
from ._heirs import Heirs
from ._life_table import MAX_AGE as _MAX_AGE  # noqa: F401
from ._life_table import YEARS as _YEARS  # noqa: F401
from ._life_table import LifeTable
from ._payout import AbstractPayout as _AbstractPayout  # noqa: F401
from ._payout import Partner
from ._table_b1 import BIRTH_YEAR as _BIRTH_YEAR  # noqa: F401
from ._tax import income_share, net_annuity
from ._values import annuity_premium, annuity_value, moneys_worth

__all__ = [
    "FixedAnnuity",
    "Heirs",
    "HybridAnnuity",
    "InflationLinkedAnnuity",
    "LifeTable",
    "Partner",
    "UnitLinkedAnnuity",
    "annuity_premium",
    "annuity_value",
    "income_share",
    "moneys_worth",
    "net_annuity",
]
