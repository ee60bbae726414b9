"""What the markets with G2++ rates share: fields, bond prices and the exact step."""

import abc
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from .._core import (
    AbstractModel,
    AbstractSteppedMarket,
    Assumptions,
    Clock,
    Domain,
    InputError,
    Scalar,
    Stepper,
    as_numbers,
    double_precision,
    is_concrete,
    parameter,
)
from .._markets import Vasicek, duration, integral_covariance
from ._affine import Affine, AffineStep
from ._curves import RATE_LIMIT, AbstractCurve, FlatCurve, as_years
from ._gaussian import Factors, semidefinite_cholesky
from ._parts import G2, Equity

State = Array | Sequence[Scalar]
NO_PREMIA: dict[str, Any] = {"rates.risk_premium": (0.0, 0.0), "equity.risk_premium": 0.0}


class AbstractRateMarket(AbstractSteppedMarket):
    """A market whose short rate is Gaussian and reprices today's curve.

    Its state is (x, y), or (x, y, i) with inflation. Steps are exact at any length.

    Attributes:
        zero_rate: A flat nominal curve, continuously compounded; 2 % if there is no `curve`.
        curve: Today's nominal curve, in place of `zero_rate`.
        rates: The two G2++ factors.
        equity: Premium and volatility of equities.
        bond_term: What a mix holds beside equities. By default that is the money account. With a
            term in years it is a zero bond, bought at that term before every step and sold after
            it. A term shorter than a step counts as one step.
    """

    zero_rate: Scalar | None = parameter(None, low=-RATE_LIMIT, high=RATE_LIMIT)
    curve: AbstractCurve | None = eqx.field(default=None, kw_only=True)
    rates: G2 = eqx.field(default_factory=G2, kw_only=True)
    equity: Equity = eqx.field(default_factory=Equity, kw_only=True)
    bond_term: Scalar | None = parameter(None, above=0, high=100)

    # How many of the factors x, y and i add up to the short rate.
    _rate_factors: ClassVar[int] = 2

    def __post_init__(self) -> None:
        if self.zero_rate is None and self.curve is None:
            self.zero_rate = FlatCurve().rate

    def __check_init__(self) -> None:
        AbstractModel.__check_init__(self)
        kinds = {"curve": AbstractCurve, "rates": G2, "equity": Equity, "inflation": Vasicek}
        for name, kind in kinds.items():
            value = getattr(self, name, None)
            is_absent = value is None and (name == "curve" or not hasattr(self, name))
            if not (is_absent or isinstance(value, kind)):
                wanted = (
                    "FlatCurve, SvenssonCurve or ZeroCurve" if name == "curve" else kind.__name__
                )
                raise InputError(f"{name} = {value!r} is not valid: give a {wanted} object.")
        if self.zero_rate is not None and self.curve is not None:
            raise InputError("zero_rate and curve are both given: give one of them.")
        correlations = self._correlations()
        if is_concrete(correlations) and np.linalg.eigvalsh(np.array(correlations))[0] < -1e-7:
            given = (f"{name} = {x:g}" for name, x in self.parameters().items() if "correl" in name)
            raise InputError(
                f"The correlations {', '.join(given)} cannot hold together: their matrix is not "
                "positive semidefinite. Move some of them towards 0."
            )

    @property
    @abc.abstractmethod
    def _inflation(self) -> Vasicek | None: ...

    def _inflation_correlations(self) -> tuple[Scalar, Scalar, Scalar]:
        """Of inflation's W with those of x, y and equities."""
        return 0.0, 0.0, 0.0

    def replace(self, **changes: Any) -> Self:
        """As for any model. A new `curve` takes the place of `zero_rate`."""
        if changes.get("curve") is not None:
            changes = {"zero_rate": None} | changes
        return super().replace(**changes)

    def risk_neutral(self) -> Self:
        """The same market without risk premia, in which discounted prices are martingales."""
        return self.replace(**NO_PREMIA)

    @property
    def initial_curve(self) -> AbstractCurve:
        """Today's nominal curve, whether it was given as `curve` or as `zero_rate`."""
        return FlatCurve(rate=self.zero_rate) if self.curve is None else self.curve  # type: ignore[arg-type]

    @property
    def initial_state(self) -> tuple[Scalar, ...]:
        """Today's (x, y), or (x, y, i) with inflation, as `bond_price` takes it."""
        return (0.0, 0.0) if self._inflation is None else (0.0, 0.0, self._inflation.initial)

    @property
    def factors(self) -> int:
        return 4 if self._inflation is None else 6

    def assumptions(self) -> Assumptions:
        volatility = self.equity.volatility
        is_risky = volatility > 0
        ratio = self.equity.risk_premium / jnp.where(is_risky, volatility, 1)
        return Assumptions(volatility, jnp.where(is_risky, ratio, 0))

    @double_precision
    def bond_price(self, state: State, time: Scalar, term: Scalar) -> Array:
        """Nominal price at `time` of 1 due `term` years later, given the factors at `time`."""
        return self._bond_price(
            self._checked(state), as_years("time", time), as_years("term", term)
        )

    @double_precision
    def expected_inflation(self, state: State, time: Scalar, term: Scalar) -> Array:
        """Log of the factor by which prices are expected to rise within `term` years of `time`."""
        if self._inflation is None:
            return super().expected_inflation(jnp.asarray(state), time, term)
        mean, variance = self._inflation.integral_moments(
            self._checked(state)[2], as_years("term", term)
        )
        return mean + variance / 2

    def _inflation_covariance(self, term: Scalar) -> Scalar:
        if self._inflation is None:
            return 0.0
        speeds, volatilities, correlation = self._factors()
        return volatilities[2] * sum(
            correlation[k, 2] * volatilities[k] * integral_covariance(speeds[k], speeds[2], term)
            for k in range(self._rate_factors)
        )

    def _rate_variance(self, term: Scalar) -> Scalar:
        factors, count = self._factors(), self._rate_factors
        integrals, scales = len(factors.speeds) + np.arange(count), factors.volatilities[:count]
        rows = scales[:, None] * factors.unit_covariance(term)[integrals]
        with_equities = self.equity.volatility * jnp.sum(rows[:, -1])
        return jnp.sum(rows[:, integrals] * scales) + 2 * with_equities

    def _stepper(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Stepper:
        dt = clock.step_length
        return self._step(jnp.arange(clock.steps) * dt, dt).stepper(shocks, dt)

    def _checked(self, state: State) -> list[Array]:
        names = ("x", "y", "i")[: len(self.initial_state)]
        if not np.iterable(state) or len(state) != len(names):
            raise InputError(f"state = {state!r} is not valid: give ({', '.join(names)}).")
        levels = [as_numbers(level) for level in state]
        for name, level in zip(names, levels, strict=True):
            Domain(shape=(None,) * getattr(level, "ndim", 0)).check(f"state: {name}", level)
        return levels

    @eqx.filter_jit
    def _bond_price(self, state: list[Array], time: Array, term: Array) -> Array:
        fixed, slopes = self._bond_exponent(time, term)
        return jnp.exp(-sum((slope * state[index] for index, slope in enumerate(slopes)), fixed))

    def _step(self, times: Array, length: float) -> AffineStep:
        """The exact law of the steps that start at `times`."""
        inflation, speeds = self._inflation, self._factors().speeds
        root, rate_variance = self._step_root(length)
        size = len(speeds)
        # Rows of coefficients: on the factors at the start of the step, then on its shocks.
        levels, noise = np.eye(size, size + len(root)), jnp.pad(root, ((0, 0), (size, 0)))
        means = jnp.asarray(self.rates.risk_premium, float)
        means = means if inflation is None else jnp.append(means, inflation.long_run_mean)
        durations = duration(speeds, length)
        pulls, drifts = speeds * durations, means * (length - durations)
        ends = Affine(pulls * means, (1 - pulls)[:, None] * levels + noise[:size])

        fixed, slopes = self._bond_exponent(times, length)
        safe = Affine(fixed, _padded(slopes, levels.shape[1]))
        # The money account is expected to earn this beyond the bond that matures after the step.
        premium = drifts[0] + drifts[1] + rate_variance / 2
        cash = Affine(fixed + premium, safe.row + self._cash_noise(noise))
        variance = self.equity.volatility**2 * length
        excess = self.equity.risk_premium * length - variance / 2
        equity = Affine(cash.fixed + excess, cash.row + noise[-1])
        series = {"safe": safe, "cash": cash, "equity": equity}
        if inflation is not None:
            series["inflation"] = Affine(drifts[2], durations[2] * levels[2] + noise[3])
        if self.bond_term is not None:
            left = jnp.maximum(self.bond_term - length, 0)
            # The bond is bought at its full term and sold one step later.
            paid, bought = self._bond_exponent(times, left + length)
            got, sold = self._bond_exponent(times + length, left)
            after = _padded(sold, size)
            row = _padded(bought, levels.shape[1]) - jnp.sum(after[:, None] * ends.row, axis=0)
            series["bond"] = Affine(paid - got - jnp.sum(after * ends.fixed), row)
            variance = jnp.sum((equity.row - row)[size:] ** 2)
        start = tuple(jnp.asarray(level, float) for level in self.initial_state)
        return AffineStep(start, ends, series, variance)

    def _correlations(self) -> list[list[Scalar]]:
        """Of the Brownian motions of x, y, inflation if there is any, and equities."""
        xy, (xs, ys) = self.rates.correlation, self.equity.rate_correlation
        if self._inflation is None:
            return [[1.0, xy, xs], [xy, 1.0, ys], [xs, ys, 1.0]]
        xi, yi, si = self._inflation_correlations()
        return [[1.0, xy, xi, xs], [xy, 1.0, yi, ys], [xi, yi, 1.0, si], [xs, ys, si, 1.0]]

    def _factors(self) -> Factors:
        speeds, volatilities = (
            jnp.asarray(x, float) for x in (self.rates.mean_reversion, self.rates.volatility)
        )
        if self._inflation is not None:
            speeds = jnp.append(speeds, self._inflation.mean_reversion)
            volatilities = jnp.append(volatilities, self._inflation.volatility)
        return Factors(speeds, volatilities, jnp.array(self._correlations(), float))

    def _bond_exponent(self, time: Scalar, term: Scalar) -> tuple[Array, list[Array]]:
        """-ln P(time, time + term), as a fixed part and a slope in each of the rate's factors."""
        factors = self._factors()
        slopes = [duration(factors.speeds[k], term) for k in range(self._rate_factors)]
        fixed = self.initial_curve._accrual(time, term) + factors.convexity(time, slopes)
        if self._inflation is not None and self._rate_factors == 3:
            # The curve already holds the inflation that was expected at the outset.
            mean, decay = self._inflation.long_run_mean, jnp.exp(-factors.speeds[2] * time)
            fixed -= slopes[2] * (mean + (self._inflation.initial - mean) * decay)
        return fixed, slopes

    def _cash_noise(self, rows: Any) -> Array:
        """The noise in the short rate's integral, from rows in the order of `_step_root`."""
        return rows[-2] + rows[3] if self._rate_factors == 3 else rows[-2]

    def _step_root(self, length: float) -> tuple[Array, Array]:
        """A root of the covariance of a step's noise, and the variance of the rate's integral.

        The rows are x, y, then i and its integral if there is inflation, the integral of x + y, and
        equities. Volatilities stay outside the factorisation where they can, so that their
        gradients are right at zero too.
        """
        factors = self._factors()
        size, volatilities = len(factors.speeds), factors.volatilities
        unit, picks = factors.unit_covariance(length), np.eye(2 * size + 1)
        alone = np.r_[:size, size + 2 : 2 * size]
        summed = volatilities[0] * picks[size] + volatilities[1] * picks[size + 1]
        rows = jnp.vstack([picks[alone], summed, picks[-1]])
        covariance = jnp.sum(jnp.sum(rows[:, None, :] * unit, axis=-1)[:, None] * rows, axis=-1)
        root = semidefinite_cholesky(covariance, jnp.sum(rows**2 * jnp.diag(unit), axis=1))
        scales = jnp.hstack([volatilities[alone % size], 1, self.equity.volatility])
        variance = covariance[-2, -2]
        if self._rate_factors == 3:
            variance += scales[3] ** 2 * covariance[3, 3]
        return scales[:, None] * root, variance


def _padded(slopes: Sequence[Array], size: int) -> Array:
    return jnp.pad(jnp.stack(slopes), (0, size - len(slopes)))
