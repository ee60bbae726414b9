"""Yield curves, G2++ interest rates and the markets that join them to inflation and equities."""

from ._base import AbstractRateMarket
from ._checks import BOND_TERM as _BOND_TERM  # noqa: F401
from ._checks import STANDARD_ERRORS as _STANDARD_ERRORS  # noqa: F401
from ._checks import martingale_checks
from ._correlation import horizon_correlation
from ._correlation import horizon_moments as _horizon_moments  # noqa: F401
from ._curves import RATE_LIMIT as _RATE_LIMIT  # noqa: F401
from ._curves import AbstractCurve, FlatCurve, SvenssonCurve, ZeroCurve
from ._markets import Cascade, G2Market, Pepp
from ._mixtures import rate_market as _rate_market  # noqa: F401
from ._mixtures import risk_neutral as _risk_neutral  # noqa: F401
from ._mixtures import with_fixed as _with_fixed  # noqa: F401
from ._parts import G2, Equity
from ._scenarios import DRAWN as _DRAWN  # noqa: F401
from ._scenarios import FACTORS as _FACTORS  # noqa: F401
from ._scenarios import MAX_SCENARIO_VALUES as _MAX_SCENARIO_VALUES  # noqa: F401
from ._scenarios import SCENARIO_FORMAT as _SCENARIO_FORMAT  # noqa: F401
from ._scenarios import USUAL_TERMS as _USUAL_TERMS  # noqa: F401
from ._scenarios import plan_scenarios as _plan_scenarios  # noqa: F401
from ._scenarios import scenarios
from ._stored_model import read_model as _read_model  # noqa: F401
from ._stored_model import written_model as _written_model  # noqa: F401

__all__ = [
    "G2",
    "AbstractCurve",
    "AbstractRateMarket",
    "Cascade",
    "Equity",
    "FlatCurve",
    "G2Market",
    "Pepp",
    "SvenssonCurve",
    "ZeroCurve",
    "horizon_correlation",
    "martingale_checks",
    "scenarios",
]
