"""The two ends of the range: no investment at all, and equities alone."""

from collections.abc import Mapping
from typing import Any, ClassVar

import jax.numpy as jnp

from .._core import AbstractStrategy, Outcome, Outlook, Path, Returns, Scalar
from ._base import RETURN_STATISTICS, AbstractProduct, credited


class Pillow(AbstractStrategy):
    """Cash under the pillow: no interest. Only inflation moves its worth."""

    _declares_growth: ClassVar[bool] = True

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        return state, Outcome(0.0, 0.0)

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        if self.premium_charge is not None or self.account_charge is not None:
            return {}
        return dict.fromkeys(("return", "annual_return"), 0.0) | {"final_wealth": 1.0}

    @property
    def default_statistics(self) -> tuple[str, ...]:
        return RETURN_STATISTICS


class PureFund(AbstractProduct):
    """Everything in the equity fund, without a guarantee. See `AbstractProduct` for charges."""

    def start(self, outlook: Outlook) -> Any:
        return jnp.zeros(())

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        invested = state + self._net_premium(outlook)
        earned = self._after_charge(self._fund_return(returns, outlook), outlook)
        account = invested + invested * earned
        return account, Outcome(credited(state, account, outlook), 1.0)
