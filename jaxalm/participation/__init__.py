"""Fair participation above a minimum rate (Deprez, Furrer and Gerber 2001)."""

from ._crediting import Crediting
from ._returns import LognormalReturns, SampledReturns
from ._roots import first_root as _first_root  # noqa: F401
from ._rules import VARIANTS as _VARIANTS  # noqa: F401
from ._rules import FactorWarning, Rule, fair_rule, rule_of_thumb_cap
from ._sampling import market_returns

__all__ = [
    "Crediting",
    "FactorWarning",
    "LognormalReturns",
    "Rule",
    "SampledReturns",
    "fair_rule",
    "market_returns",
    "rule_of_thumb_cap",
]
