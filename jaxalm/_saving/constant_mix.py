"""An individual account with a fixed equity share."""

from typing import Any

from .._core import AbstractStrategy, Outcome, Outlook, Returns, Scalar, choice, parameter


class ConstantMix(AbstractStrategy):
    """Return to the same equity share at the start of every step.

    Attributes:
        equity_share: β.
        rebalancing: Within a step the mix is "held", or rebalanced "continuous"ly.
    """

    equity_share: Scalar = parameter(0.5, low=0, high=1, symbol="β")
    rebalancing: str = choice("held", "continuous")

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        return state, Outcome(returns.mix(self.equity_share, self.rebalancing), self.equity_share)
