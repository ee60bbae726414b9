"""The three markets with stochastic rates. Their defaults are illustrative, not official."""

from typing import ClassVar

import equinox as eqx
from jax import Array

from .._core import Scalar, parameter
from .._markets import Vasicek
from ._base import AbstractRateMarket


class G2Market(AbstractRateMarket):
    """Nominal G2++ rates and equities, without inflation: r = x + y + ψ(t).

    ψ is whatever makes the model reprice today's curve. See `AbstractRateMarket` for the fields.
    """

    @property
    def _inflation(self) -> None:
        return None


class Cascade(AbstractRateMarket):
    """The cascade of Kling (2022): the nominal rate is a G2++ real rate plus inflation.

        r = x + y + ψ(t) + i        dS/S = (r + λ) dt + σ_S dW_S

    ψ fits the nominal curve. Inflation has no risk premium and its shocks are independent of all
    others, so it reaches equities only through their drift. See `AbstractRateMarket` for the other
    fields.

    Attributes:
        inflation: The instantaneous rate i.
    """

    inflation: Vasicek = eqx.field(default_factory=Vasicek, kw_only=True)

    _rate_factors: ClassVar[int] = 3

    @property
    def _inflation(self) -> Vasicek:
        return self.inflation


class Pepp(AbstractRateMarket):
    """The form of EIOPA's PEPP model, as Kling (2022) describes it: r = x + y + ψ(t).

    Inflation stands apart, and is tied to the rest only by correlated shocks. See
    `AbstractRateMarket` for the other fields.

    Attributes:
        inflation: The instantaneous rate i.
        equity_inflation_correlation: Of W_i with W_S.
        rate_inflation_correlation: Of W_i with W_x and with W_y.
    """

    inflation: Vasicek = eqx.field(default_factory=Vasicek, kw_only=True)
    equity_inflation_correlation: Scalar = parameter(0.0, low=-1, high=1)
    rate_inflation_correlation: Array = parameter((0.0, 0.0), low=-1, high=1, shape=(2,))

    @property
    def _inflation(self) -> Vasicek:
        return self.inflation

    def _inflation_correlations(self) -> tuple[Scalar, Scalar, Scalar]:
        with_x, with_y = self.rate_inflation_correlation
        return with_x, with_y, self.equity_inflation_correlation
