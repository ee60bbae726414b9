"""Today's yield curve."""

import abc
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    AbstractModel,
    Domain,
    InputError,
    Scalar,
    as_numbers,
    choice,
    double_precision,
    is_concrete,
    parameter,
)
from .._markets import duration

RATE_LIMIT = 0.5


def as_years(name: str, value: Any) -> Array:
    """Times or terms of any shape, none of them negative."""
    value = as_numbers(value)
    Domain(low=0, shape=(None,) * getattr(value, "ndim", 0)).check(name, value)
    return jnp.asarray(value, float)


class AbstractCurve(AbstractModel):
    """A curve of zero rates. Subclasses give `zero_rate`."""

    @abc.abstractmethod
    def zero_rate(self, term: Scalar) -> Array:
        """The continuously compounded rate from today to `term` years ahead."""

    @double_precision
    def discount(self, term: Scalar) -> Array:
        """Today's price of 1 due in `term` years."""
        term = as_years("term", term)
        return jnp.exp(-self.zero_rate(term) * term)

    def _accrual(self, start: Scalar, term: Scalar) -> Array:
        """ln(P(0, start) / P(0, start + term)): the forward rate of that period times `term`."""
        return self.zero_rate(start + term) * (start + term) - self.zero_rate(start) * start


class FlatCurve(AbstractCurve):
    """The same zero rate at every term.

    Attributes:
        rate: Continuously compounded.
    """

    rate: Scalar = parameter(0.02, low=-RATE_LIMIT, high=RATE_LIMIT)

    @double_precision
    def zero_rate(self, term: Scalar) -> Array:
        return self.rate + jnp.zeros_like(as_years("term", term))

    def _accrual(self, start: Scalar, term: Scalar) -> Array:
        return jnp.asarray(self.rate * term)


class SvenssonCurve(AbstractCurve):
    """The curve of Svensson (1994), as central banks publish it.

    With g(u) = (1 - exp(-u)) / u and h(u) = g(u) - exp(-u), the rate at term m is

        β0 + β1 g(m / τ1) + β2 h(m / τ1) + β3 h(m / τ2)

    Attributes:
        beta: β0 to β3, as fractions. Publishers print them in percent.
        tau: τ1 and τ2, in years.
        compounding: Of that rate: "continuous" (ECB) or "annual" (Bundesbank).
    """

    beta: Array = parameter(shape=(4,), symbol="β")
    tau: Array = parameter(above=0, shape=(2,), symbol="τ")
    compounding: str = choice("continuous", "annual")

    def __check_init__(self) -> None:
        # This runs before the fields' own checks, which speak for values of the wrong kind.
        AbstractModel.__check_init__(self)
        if not is_concrete(self):
            return
        terms = np.array([1.0, 5.0, 10.0, 30.0])
        beta, scaled = np.asarray(self.beta), terms / np.asarray(self.tau)[:, None]
        slopes = -np.expm1(-scaled) / scaled
        rates = beta[0] + beta[1] * slopes[0] + beta[2:] @ (slopes - np.exp(-scaled))
        worst = np.argmax(np.abs(rates))
        if abs(rates[worst]) > RATE_LIMIT:
            raise InputError(
                f"beta = {beta.tolist()} is not valid: it gives a {terms[worst]:g}-year rate of "
                f"{rates[worst]:.0%}, beyond ±{RATE_LIMIT:.0%}. Give fractions: for 3 % write 0.03."
            )

    @double_precision
    def zero_rate(self, term: Scalar) -> Array:
        scaled = [as_years("term", term) / self.tau[index] for index in range(2)]
        slopes = [duration(u, 1.0) for u in scaled]
        rate = self.beta[0] + self.beta[1] * slopes[0]
        for index in range(2):
            rate += self.beta[2 + index] * (slopes[index] - jnp.exp(-scaled[index]))
        return _continuous(rate, self.compounding)


class ZeroCurve(AbstractCurve):
    """Zero rates at given terms, with a constant forward rate from each term to the next.

    The last forward rate continues beyond the last term.

    Attributes:
        terms: In years, rising.
        rates: The zero rate at each term, as a fraction.
        compounding: Of `rates`: "continuous" or "annual" (EIOPA).
    """

    terms: Array = parameter(above=0, high=1000, shape=(None,))
    rates: Array = parameter(low=-RATE_LIMIT, high=RATE_LIMIT, shape=(None,))
    compounding: str = choice("continuous", "annual")

    def __check_init__(self) -> None:
        AbstractModel.__check_init__(self)
        if len(self.terms) != len(self.rates) or len(self.terms) == 0:
            raise InputError(
                f"terms has {len(self.terms)} values and rates has {len(self.rates)}: give one "
                "rate for each term, and at least one."
            )
        if is_concrete(self.terms):
            terms = np.asarray(self.terms)
            for index in np.flatnonzero(np.diff(terms) <= 0)[:1]:
                raise InputError(
                    f"terms has {terms[index + 1]:g} after {terms[index]:g}: give each term once, "
                    "in rising order."
                )

    @double_precision
    def zero_rate(self, term: Scalar) -> Array:
        ends = jnp.asarray(self.terms)
        widths = jnp.diff(ends, prepend=0.0)
        forwards = jnp.diff(_continuous(self.rates, self.compounding) * ends, prepend=0.0) / widths
        # The rate is flat up to the first term, so this also gives the limit at term 0.
        term = jnp.maximum(as_years("term", term), ends[0] / 2)
        spent = jnp.clip(term[..., None] - (ends - widths), 0, widths.at[-1].set(jnp.inf))
        return jnp.sum(forwards * spent, axis=-1) / term


def _continuous(rate: Array, compounding: str) -> Array:
    return jnp.log1p(rate) if compounding == "annual" else jnp.asarray(rate)
