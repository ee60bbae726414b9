"""The payout phase: life tables, annuities, withdrawal plans and the collective pension."""

from ._annuities import AbstractAnnuity as _AbstractAnnuity  # noqa: F401
from ._annuities import FixedAnnuity, HybridAnnuity, InflationLinkedAnnuity, UnitLinkedAnnuity
from ._heirs import Heirs
from ._heirs import Offer as _Offer  # noqa: F401
from ._income import REPORTED_AGES as _REPORTED_AGES  # noqa: F401
from ._income import AbstractIncome as _AbstractIncome  # noqa: F401
from ._life_table import MAX_AGE as _MAX_AGE  # noqa: F401
from ._life_table import YEARS as _YEARS  # noqa: F401
from ._life_table import LifeTable
from ._lifetime import Lifetime as _Lifetime  # noqa: F401
from ._payout import AbstractPayout as _AbstractPayout  # noqa: F401
from ._payout import Partner
from ._pool import CollectivePension
from ._table_b1 import BIRTH_YEAR as _BIRTH_YEAR  # noqa: F401
from ._tax import income_share, net_annuity
from ._values import annuity_premium, annuity_value, moneys_worth
from ._withdrawals import WithdrawalPlan

__all__ = [
    "CollectivePension",
    "FixedAnnuity",
    "Heirs",
    "HybridAnnuity",
    "InflationLinkedAnnuity",
    "LifeTable",
    "Partner",
    "UnitLinkedAnnuity",
    "WithdrawalPlan",
    "annuity_premium",
    "annuity_value",
    "income_share",
    "moneys_worth",
    "net_annuity",
]
