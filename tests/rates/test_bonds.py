"""Moments and bond prices against quadrature and QuantLib."""

import itertools

import jax
import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

from jaxalm import InputError, Vasicek
from jaxalm._markets.ornstein_uhlenbeck import covariance_matrix
from jaxalm.rates import G2, Cascade, FlatCurve, G2Market, Pepp, SvenssonCurve, ZeroCurve

pytestmark = pytest.mark.usefixtures("quick_unless_optimised")

TODAY, DAYS = ql.Date(1, 1, 2020), ql.Actual365Fixed()
TERMS, RATES = np.array([1, 2, 5, 10, 30]), np.array([-0.006, -0.004, 0.001, 0.009, 0.012])
CURVE = ZeroCurve(terms=TERMS, rates=RATES, compounding="annual")


def quantlib_curve():
    dates = [TODAY + 365 * int(term) for term in (0, *TERMS)]
    curve = ql.DiscountCurve(dates, [1, *(1 + RATES) ** -TERMS], DAYS)
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def random_cases(seed):
    """G2++ parameters, each with states (x, y, i), times and terms."""
    random = np.random.default_rng(seed)
    for _ in range(20):
        rates = G2(
            mean_reversion=10 ** random.uniform(-2, 0.5, 2),
            volatility=random.uniform(0.001, 0.015, 2),
            correlation=random.uniform(-1, 1),
            risk_premium=random.uniform(-0.01, 0.01, 2),
        )
        yield rates, random.normal(0, 0.01, (3, 10)), *random.uniform(0, 30, (2, 10))


def quantlib_prices(rates, state, time, term):
    (a, b), (sigma, eta) = rates.mean_reversion, rates.volatility
    model = ql.G2(quantlib_curve(), a, sigma, b, eta, float(rates.correlation))
    cases = zip(time, term, state[0], state[1], strict=True)
    return np.array([model.discountBond(t, t + m, [x, y]) for t, m, x, y in cases])


def test_g2_bond_prices_match_quantlib():
    for rates, state, time, term in random_cases(0):
        found = G2Market(curve=CURVE, rates=rates).bond_price(state[:2], time, term)
        np.testing.assert_allclose(found, quantlib_prices(rates, state, time, term), rtol=1e-10)


def test_inflation_does_not_move_pepp_bonds():
    rates, state, time, term = next(random_cases(1))
    market = Pepp(curve=CURVE, rates=rates, equity_inflation_correlation=0.5)
    expected = quantlib_prices(rates, state, time, term)
    np.testing.assert_allclose(market.bond_price(state, time, term), expected, rtol=1e-10)


def test_cascade_bonds_are_quantlibs_g2_times_its_vasicek():
    inflation = Vasicek(initial=0.05, mean_reversion=0.3, long_run_mean=0.02, volatility=0.012)
    vasicek = ql.Vasicek(0.05, 0.3, 0.02, 0.012).discountBond
    for rates, state, time, term in random_cases(2):
        # ψ takes the Vasicek forward price out of the nominal curve.
        factor = [
            vasicek(t, t + m, i) * vasicek(0, t, 0.05) / vasicek(0, t + m, 0.05)
            for t, m, i in zip(time, term, state[2], strict=True)
        ]
        found = Cascade(curve=CURVE, rates=rates, inflation=inflation).bond_price(state, time, term)
        expected = quantlib_prices(rates, state, time, term) * factor
        np.testing.assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.parametrize(("precision", "tolerance"), [("float64", 1e-12), ("float32", 3e-6)])
def test_moments_match_quadrature_at_every_speed(precision, tolerance):
    speeds = np.array([0, 1e-6, 0.004, 0.05, 0.49, 0.51, 1.1, 20])
    kernels = [lambda s, a=a: np.exp(-a * s) for a in speeds]
    kernels += [lambda s, a=a: -np.expm1(-a * s) / a if a else s for a in speeds]
    for term in (1 / 12, 1.0, 30.0):
        expected = [
            quad(lambda s, f=f, g=g: f(s) * g(s), 0, term, epsabs=0, epsrel=1e-13, limit=200)[0]
            for f, g in itertools.product(kernels, repeat=2)
        ]
        with jax.enable_x64(precision == "float64"):
            found = covariance_matrix(speeds.astype(precision), term)
        np.testing.assert_allclose(np.ravel(found), expected, rtol=tolerance)


def test_svensson_curve_follows_its_formula():
    beta, tau, terms = [0.04, -0.03, 0.02, -0.05], np.array([1.5, 9.0]), np.linspace(0, 60, 10)
    scaled = np.maximum(terms, 1e-300) / tau[:, None]
    slope = -np.expm1(-scaled) / scaled
    rates = beta[0] + beta[1] * slope[0] + beta[2:] @ (slope - np.exp(-scaled))
    annual = SvenssonCurve(beta=beta, tau=tau, compounding="annual")
    np.testing.assert_allclose(annual.discount(terms), (1 + rates) ** -terms, rtol=1e-13)
    np.testing.assert_allclose(SvenssonCurve(beta=beta, tau=tau).zero_rate(terms), rates)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Cascade(zero_rate=2), "For 2 % write 0.02"),
        (lambda: Cascade(zero_rate=0.02, curve=CURVE), "both given"),
        (lambda: Cascade(inflation=0.02), "give a Vasicek"),
        (lambda: G2(volatility=[0.01, float("nan")]), "volatility = nan"),
        (lambda: Pepp(rate_inflation_correlation=[0.9, 0.9]), "cannot hold together"),
        (lambda: ZeroCurve(terms=[2, 1], rates=[0, 0]), "rising order"),
        (lambda: ZeroCurve(terms=[1, 2], rates=[0]), "one rate for each term"),
        (lambda: SvenssonCurve(beta=[3, -1, 0, 0], tau=[1, 5]), "Give fractions"),
        (lambda: FlatCurve().discount([1, -1]), "term = -1"),
        (lambda: Cascade().bond_price((0, 0), 0, 1), r"give \(x, y, i\)"),
        (lambda: G2Market().bond_price((0, np.nan), 0, 1), "y = nan"),
        (lambda: G2Market().bond_price((0, 0), -1, 1), "time = -1"),
    ],
)
def test_bad_input_is_refused_by_name(build, message):
    with pytest.raises(InputError, match=message):
        build()
