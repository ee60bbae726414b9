"""The parts from which the markets with stochastic rates are put together."""

from jax import Array

from .._core import AbstractModel, Scalar, parameter


class G2(AbstractModel):
    """The two factors of the G2++ model (Brigo and Mercurio 2006), which both start at zero.

        dx = a (d_x - x) dt + σ dW_x        dy = b (d_y - y) dt + η dW_y

    So x here includes the term d_x (1 - exp(-a t)) of Kling (2022), and y likewise. Bonds are
    priced with d_x = d_y = 0. The defaults are illustrative.

    Attributes:
        mean_reversion: a and b, a year.
        volatility: σ and η, a year.
        correlation: ρ, of W_x and W_y.
        risk_premium: d_x and d_y: how far each factor lifts the short rate in the long run above
            its risk-neutral path. Negative values give long bonds a positive excess return.
    """

    mean_reversion: Array = parameter((0.5, 0.05), low=0, high=100, shape=(2,), symbol="a, b")
    volatility: Array = parameter((0.01, 0.008), low=0, high=1, shape=(2,), symbol="σ, η")
    correlation: Scalar = parameter(-0.7, low=-1, high=1, symbol="ρ")
    risk_premium: Array = parameter((0.0, 0.0), low=-1, high=1, shape=(2,), symbol="d_x, d_y")


class Equity(AbstractModel):
    """Equities that earn the short rate plus a premium: dS/S = (r + λ) dt + σ_S dW_S.

    The defaults are illustrative.

    Attributes:
        risk_premium: λ, a year.
        volatility: σ_S, a year.
        rate_correlation: Of W_S with W_x and with W_y.
    """

    risk_premium: Scalar = parameter(0.04, low=-1, high=1, symbol="λ")
    volatility: Scalar = parameter(0.15, low=0, high=2, symbol="σ_S")
    rate_correlation: Array = parameter((0.0, 0.0), low=-1, high=1, shape=(2,))
