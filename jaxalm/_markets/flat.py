"""What the markets with a constant safe rate share."""

import equinox as eqx
from jax import Array

from .._core import AbstractMarket, InputError, Scalar
from .vasicek import Vasicek


class AbstractFlatMarket(AbstractMarket):
    """A market without a yield curve, whose state is the rate of its optional inflation."""

    inflation: Vasicek | None = eqx.field(default=None, kw_only=True)

    def __check_init__(self) -> None:
        if not isinstance(self.inflation, Vasicek | None):
            raise InputError(f"inflation = {self.inflation!r} is not valid: give a Vasicek.")

    def expected_inflation(self, state: Array, time: Scalar, term: Scalar) -> Array:
        if self.inflation is None:
            return super().expected_inflation(state, time, term)
        mean, variance = self.inflation.integral_moments(state, term)
        return mean + variance / 2
