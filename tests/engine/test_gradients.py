import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats

from jaxalm import (
    AbstractReserveStrategy,
    BlackScholes,
    Clock,
    Collective,
    ConstantMix,
    Decision,
    parameter,
    simulate,
)
from jaxalm._core import internal_rate
from jaxalm._engine.design import Design

MARKET = BlackScholes()
THIN = Collective(target_reserve_ratio=0.08)


def ruin(strategy, estimator, paths=40_000, market=MARKET, **options):
    options = {"years": 5, "statistics": "ruin_probability"} | options
    return simulate(market, strategy, paths=paths, ruin_estimator=estimator, **options)[
        "ruin_probability"
    ]


@pytest.mark.extended
@pytest.mark.parametrize(
    "rule",
    [
        THIN,
        THIN.replace(rebalancing="continuous"),
        THIN.replace(declaration_floor=0.01, declare_every="year", reserve_cap=0.2),
    ],
    ids=["plain", "continuous", "guarantee"],
)
def test_survival_agrees_with_counting_and_is_more_precise(rule):
    counted, smooth = ruin(rule, "count", seed=1), ruin(rule, "survival", seed=2)
    assert abs(counted.value - smooth.value) < 4 * math.hypot(counted.se, smooth.se)
    assert 0 < smooth.se < counted.se


def test_one_step_of_survival_is_the_normal_tail():
    rule = THIN.replace(equity_share=1.0, rebalancing="continuous")
    exact = stats.norm.cdf(math.log(1 - 0.08) / (0.2 / math.sqrt(12)))
    assert ruin(rule, "survival", 64, years=1 / 12).value == pytest.approx(exact, rel=1e-3)


@pytest.mark.extended
@pytest.mark.parametrize(("floor", "expected"), [(0.0, 0), (0.1, 1)])
def test_survival_without_equities_is_certain(floor, expected):
    rule = THIN.replace(equity_share=0, exposure_speed=0, declaration_floor=floor)
    value, slopes = eqx.filter_value_and_grad(lambda r: ruin(r, "survival", 64).value)(rule)
    assert value == pytest.approx(expected, abs=1e-6)
    assert np.isfinite(jax.tree.leaves(slopes)).all()


@pytest.mark.extended
@pytest.mark.parametrize("plan", ["single", "savings"])
def test_gradients_match_finite_differences(plan, float64):
    statistics = [
        "mean_return",
        "std_return",
        "certainty_equivalent_return",
        "path_volatility",
        "max_drawdown",
        "final_log_reserve",
        "ruin_probability",
    ]
    design = Design(MARKET, THIN)
    start = {name: x for name, (x, _) in design.scalars().items() if x is not None and x < 1}

    @jax.jit
    def figures(values):
        chosen = design.replace(dict(zip(start, values, strict=True)))
        options = {"years": 2, "paths": 256, "plan": plan, "ruin_estimator": "survival"}
        result = simulate(*chosen, statistics=statistics, **options)
        return jnp.array([result[name].value for name in statistics])

    point, step = np.array(list(start.values())), 1e-7
    offsets = step * np.eye(len(point))
    differences = [(figures(point + x) - figures(point - x)) / (2 * step) for x in offsets]
    differentiate = jax.jacrev if plan == "single" else jax.jacfwd
    np.testing.assert_allclose(differentiate(figures)(point).T, differences, rtol=1e-4, atol=1e-7)


@pytest.mark.extended
def test_counted_ruin_has_the_slope_of_the_count():
    def counted(speed, seed):
        return ruin(THIN.replace(exposure_speed=speed), "count", 20_000, seed=seed).value

    slope = jax.jit(jax.grad(counted))
    gaps = [
        slope(0.6, seed) - (counted(0.63, seed) - counted(0.57, seed)) / 0.06 for seed in range(20)
    ]
    assert abs(np.mean(gaps)) < 4 * stats.sem(gaps) < 0.2 * abs(slope(0.6, 0))


def test_quantile_and_shortfall_slopes_match_the_normal_law():
    def exact(share):
        mean, spread = 0.03 + 0.05 * share - 0.02 * share**2, 0.2 * share
        edge = stats.norm.ppf(0.05)
        tail = -stats.norm.pdf(edge) / 0.05
        return np.array(
            [mean + edge * spread, mean + tail * spread, stats.norm.cdf(-mean / spread)]
        )

    def simulated(share, seed):
        names = ["q05_return", "es05_return", "shortfall_probability"]
        mix = ConstantMix(equity_share=share, rebalancing="continuous")
        result = simulate(MARKET, mix, years=1, paths=20_000, seed=seed, statistics=names)
        return jnp.array([result[name].value for name in names])

    slope = jax.jit(jax.jacfwd(simulated))
    slopes = np.array([slope(0.5, seed) for seed in range(16)])
    expected = (exact(0.5001) - exact(0.4999)) / 0.0002
    # Smoothing over neighbouring paths leaves the bias that the manual states.
    allowed = 4 * stats.sem(slopes) + 0.03 * np.abs(expected)
    assert (np.abs(slopes.mean(axis=0) - expected) < allowed).all()


@pytest.mark.extended
def test_a_short_rule_of_ones_own_gets_ruin_and_its_gradient():
    class FixedRate(AbstractReserveStrategy):
        rate: float = parameter(0.04)
        initial_reserve_ratio: float = parameter(0.1)

        def decide(self, log_reserve, outlook):
            return Decision(equity_share=0.3, declaration=self.rate)

    same = Collective(
        equity_share=0.3,
        exposure_speed=0,
        declaration_floor=0.04,
        declaration_cap=0.04,
        initial_reserve_ratio=0.1,
    )
    own = ruin(FixedRate(), "survival", 2000).value
    assert own == pytest.approx(ruin(same, "survival", 2000).value, rel=1e-5)
    assert jax.grad(lambda rate: ruin(FixedRate(rate=rate), "count", 2000).value)(0.04) > 0


@pytest.mark.parametrize("rate", [-0.9, -0.1, 0.0, 0.05, 0.8])
def test_internal_rate_and_its_implicit_gradient(rate, float64):
    terms = np.arange(480, 0, -1) / 12
    payments = np.random.default_rng(0).uniform(0.5, 1.5, 480)

    def log_value(x):
        return math.log(np.sum(payments * np.exp(x * terms)))

    found, slope = jax.value_and_grad(internal_rate, 2)(payments, Clock(480, 12), log_value(rate))
    nearby = optimize.brentq(lambda x: log_value(x) - log_value(rate) - 1e-6, -2, 2, xtol=1e-15)
    assert found == pytest.approx(rate, abs=1e-10)
    assert slope == pytest.approx((nearby - rate) / 1e-6, rel=1e-4)
