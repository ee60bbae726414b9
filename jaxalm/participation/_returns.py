"""Distributions of a fund's simple return Y over one year."""

import abc
from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr

from .._core import (
    Domain,
    InputError,
    Scalar,
    as_numbers,
    check_count,
    double_precision,
    is_concrete,
)
from ._checks import RATE, check_shapes, checked, refuse
from ._roots import first_root

_SAFE_RATE = Domain(low=-0.5, high=0.5)
# Standard deviations beyond which a normal tail is nothing, even in float64.
_FAR = 39.0
# Where quadrature ends, in standard deviations of the log return.
_NORMAL_REACH, _HEAVY_REACH = 6.0, 12.0
_LARGEST_TILT = 1e4


class AbstractReturns(eqx.Module):
    """What a fair rule must know about Y. Each element of `mean` is a distribution of its own."""

    # Type checkers would take an `AbstractVar` for an argument of the constructor.
    if TYPE_CHECKING:

        @property
        def mean(self) -> Any: ...

        @property
        def std(self) -> Any: ...

    else:
        mean: eqx.AbstractVar[Scalar]
        std: eqx.AbstractVar[Scalar]

    @abc.abstractmethod
    def excess(self, level: Scalar) -> Array:
        """E[(Y - level)+]."""

    @abc.abstractmethod
    def shortfall(self, level: Scalar) -> Array:
        """E[(level - Y)+]."""

    @abc.abstractmethod
    def risk_neutral(self, safe_rate: Scalar) -> "AbstractReturns":
        """The distribution that prices hedges: its mean is exp(safe_rate) - 1.

        It is the Esscher transform of the log return. Rules that are fair under it cost, when
        hedged, exactly what the assets earn. `safe_rate` is a force of interest.
        """

    @abc.abstractmethod
    def _root(self, excess: Array) -> Array:
        """The lowest level whose expected excess is no more than `excess`."""

    @property
    @abc.abstractmethod
    def _shape(self) -> tuple[int, ...]: ...


class LognormalReturns(AbstractReturns):
    """1 + Y is lognormal (eq. 1-2). Arrays broadcast against each other.

    Attributes:
        mean: μ*, the expected simple return.
        std: σ*, its standard deviation.
    """

    mean: Any = eqx.field(converter=as_numbers, kw_only=True)
    std: Any = eqx.field(converter=as_numbers, kw_only=True)

    def __check_init__(self) -> None:
        checked("mean", self.mean, RATE)
        checked("std", self.std, Domain(low=0, high=2, excludes_low=True))
        check_shapes(mean=np.shape(self.mean), std=np.shape(self.std))

    @property
    @double_precision
    def log_std(self) -> Array:
        """σ, the standard deviation of ln(1 + Y)."""
        return jnp.sqrt(jnp.log1p((self.std / (1 + self.mean)) ** 2))

    @property
    @double_precision
    def log_mean(self) -> Array:
        """μ, the mean of ln(1 + Y)."""
        return jnp.log1p(self.mean) - self.log_std**2 / 2

    @double_precision
    def excess(self, level: Scalar) -> Array:
        return self._option(level, 1)

    @double_precision
    def shortfall(self, level: Scalar) -> Array:
        return self._option(level, -1)

    def _option(self, level: Scalar, side: int) -> Array:
        """Equation 9, or with `side` -1 its mirror image."""
        spread = self.log_std
        score = (jnp.log1p(self.mean) - jnp.log1p(level)) / spread - spread / 2
        received = (1 + self.mean) * ndtr(side * (score + spread))
        return side * (received - (1 + level) * ndtr(side * score))

    @double_precision
    def risk_neutral(self, safe_rate: Scalar) -> "LognormalReturns":
        mean = jnp.expm1(checked("safe_rate", safe_rate, _SAFE_RATE))
        return LognormalReturns(mean=mean, std=self.std * (1 + mean) / (1 + self.mean))

    def quadrature(
        self, nodes: int = 201, *, degrees_of_freedom: float | None = None
    ) -> "SampledReturns":
        """Weighted nodes with this mean, reaching six standard deviations of the log return.

        With `degrees_of_freedom` the log return is Student-t with the same standard deviation
        before it is cut at twelve: uncut, Y would have no mean.
        """
        check_count("nodes", nodes, 11, 100_001)
        if self._shape or not is_concrete(self):
            raise InputError("quadrature needs a single known mean and std, not arrays of them.")
        if degrees_of_freedom is None:
            scores = np.linspace(-_NORMAL_REACH, _NORMAL_REACH, nodes)
            weights = np.exp(-(scores**2) / 2)
        else:
            freedom = as_numbers(degrees_of_freedom)
            Domain(low=2, excludes_low=True).check("degrees_of_freedom", freedom)
            # Nodes crowd in the centre, where the weight is.
            even = np.linspace(-1, 1, nodes) * np.arcsinh(_HEAVY_REACH)
            scores = np.sinh(even)
            weights = np.cosh(even) * (1 + scores**2 / (freedom - 2)) ** (-(freedom + 1) / 2)
        gross = np.exp(float(self.log_std) * scores)
        gross *= (1 + float(self.mean)) / np.average(gross, weights=weights)
        return SampledReturns(gross - 1, weights=weights)

    def _root(self, excess: Array) -> Array:
        def surplus(score: Array) -> Array:
            return self.excess(level(score)) - excess

        def level(score: Array) -> Array:
            return jnp.expm1(self.log_mean + self.log_std * score)

        return level(first_root(surplus, -_FAR, _FAR))

    @property
    def _shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(np.shape(self.mean), np.shape(self.std))


class SampledReturns(AbstractReturns):
    """Any distribution, given by its values: history, say, or a posterior predictive sample.

    Attributes:
        values: Simple yearly returns on the last axis. Other axes hold separate distributions.
        weights: How likely each is, in any unit. By default all are equally likely.
    """

    values: Any = eqx.field(converter=as_numbers)
    weights: Any = eqx.field(default=None, converter=as_numbers, kw_only=True)

    def __check_init__(self) -> None:
        try:
            checked("values", self.values, Domain(low=-1))
        except InputError as error:
            raise InputError(f"{error} Returns are fractions: for -5 % write -0.05.") from None
        if self.values.ndim == 0 or self.values.shape[-1] < 2:
            raise InputError(f"values = {self.values} is not valid: give at least two returns.")
        if self.weights is None:
            return
        checked("weights", self.weights, Domain(low=0))
        if self.weights.shape[-1:] != self.values.shape[-1:]:
            raise InputError(
                f"weights has shape {self.weights.shape}: give one for each of the "
                f"{self.values.shape[-1]} values."
            )
        check_shapes(values=self.values.shape, weights=self.weights.shape)
        if is_concrete(self.weights) and not np.asarray(self.weights).any(axis=-1).all():
            raise InputError("weights are all 0: give at least one that is positive.")

    @property
    @double_precision
    def probabilities(self) -> Array:
        """The weights, scaled to add up to 1."""
        weights = jnp.ones(self.values.shape[-1]) if self.weights is None else self.weights
        return weights / jnp.sum(weights, axis=-1, keepdims=True)

    @property
    @double_precision
    def mean(self) -> Array:
        return self._expect(self.values)

    @property
    @double_precision
    def std(self) -> Array:
        return jnp.sqrt(self._expect(self._above(self.mean) ** 2))

    @double_precision
    def excess(self, level: Scalar) -> Array:
        return self._expect(jax.nn.relu(self._above(level)))

    @double_precision
    def shortfall(self, level: Scalar) -> Array:
        return self._expect(jax.nn.relu(-self._above(level)))

    @double_precision
    def risk_neutral(self, safe_rate: Scalar) -> "SampledReturns":
        mean = jnp.expm1(checked("safe_rate", safe_rate, _SAFE_RATE))
        mean = refuse(
            mean,
            (self.excess(mean) == 0) | (self.shortfall(mean) == 0),
            "safe_rate = {rate} is not valid: give one between the lowest and the highest log "
            "return, or there is an arbitrage and no risk-neutral distribution.",
            rate=safe_rate,
        )
        logs = jnp.log(jnp.maximum(1 + self.values, 1e-12))

        def tilted(tilt: Array) -> Array:
            return jax.nn.softmax(jnp.log(self.probabilities) + tilt[..., None] * logs)

        def surplus(tilt: Array) -> Array:
            return mean - jnp.sum(tilted(tilt) * self.values, axis=-1)

        tilt = first_root(surplus, -_LARGEST_TILT, _LARGEST_TILT)
        return SampledReturns(self.values, weights=tilted(tilt))

    def _root(self, excess: Array) -> Array:
        highest = jnp.max(self.values, axis=-1)
        root = first_root(lambda level: self.excess(level) - excess, -1.0, highest)
        top = jnp.max(jnp.where(self.probabilities > 0, self.values, -1), axis=-1)
        return jnp.where(excess > 0, root, top)

    def _above(self, level: Any) -> Array:
        return self.values - jnp.asarray(level)[..., None]

    def _expect(self, outcomes: Array) -> Array:
        return jnp.sum(self.probabilities * outcomes, axis=-1)

    @property
    def _shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.values.shape, np.shape(self.weights))[:-1]
