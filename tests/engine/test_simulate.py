import math
import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxalm
from jaxalm import BlackScholes, Collective, ConstantMix, InputError, Mixture, Vasicek, simulate
from jaxalm._engine import batches, blocks

MARKET = BlackScholes()
CONTINUOUS = ConstantMix(equity_share=0.5, rebalancing="continuous")
# Its return over T years is normal with this mean and standard deviation 0.1 / sqrt(T).
DRIFT = 0.03 + 0.25 * 0.1 - 0.1**2 / 2


def close(estimate, expected, slack=0.0):
    return abs(estimate.value - expected) <= 4 * estimate.se + slack


def test_reference_rule_has_goeckes_figures():
    result = simulate(MARKET, Collective(), paths=200_000)
    printed = {
        "mean_return": (0.0471, 5e-5),
        "ruin_probability": (0.0022, 5e-5),
        "path_volatility": (0.0104, 5e-5),
        "max_drawdown": (0.0017, 5e-5),
        "max_recovery_months": (9.3, 0.05),
        "final_log_reserve": (0.150, 5e-4),
    }
    for name, (value, half_unit) in printed.items():
        assert close(result[name], value, half_unit), name


def normal_return_figures(years):
    spread = 0.1 / math.sqrt(years)
    law = stats.norm(DRIFT, spread)
    return {
        "std_return": spread,
        "q05_return": law.ppf(0.05),
        "q90_return": law.ppf(0.9),
        "es10_return": DRIFT - spread * stats.norm.pdf(stats.norm.ppf(0.1)) / 0.1,
        "es90_return": DRIFT + spread * stats.norm.pdf(stats.norm.ppf(0.1)) / 0.1,
        "shortfall_probability": law.cdf(0),
        "shortfall_probability_-1.5pct": law.cdf(-0.015),
        "certainty_equivalent_return": DRIFT - 0.1**2,
        "crra_final_wealth": math.exp(years * (DRIFT - 0.1**2)),
        "cara_return": DRIFT - 3 * spread**2 / 2,
        "mean_final_wealth": math.exp(years * (DRIFT + 0.1**2 / 2)),
    }


@pytest.mark.extended
@pytest.mark.parametrize("sampling", ["independent", "antithetic", "latin-hypercube", "sobol"])
def test_standard_errors_cover_the_closed_forms(sampling):
    expected, seeds = normal_return_figures(years=2), 300
    options = {"years": 2, "steps_per_year": 2, "paths": 8192, "sampling": sampling}
    runs = [
        simulate(MARKET, CONTINUOUS, statistics=expected, seed=seed, **options)
        for seed in range(seeds)
    ]
    for name, truth in expected.items():
        errors = np.array([(run[name].value - truth) / run[name].se for run in runs])
        covered = np.mean(np.abs(errors) < 2)
        assert abs(covered - 0.95) < 4 * math.sqrt(0.95 * 0.05 / seeds), name


@pytest.mark.extended
def test_even_sampling_beats_independent_paths():
    errors = {
        sampling: simulate(
            MARKET, Collective(), years=5, paths=16_384, sampling=sampling, statistics="mean_return"
        )["mean_return"].se
        for sampling in ("independent", "antithetic", "latin-hypercube", "sobol")
    }
    assert errors["sobol"] < errors["latin-hypercube"] < errors["independent"]
    # Pairs gain exactly what the correlation of twins implies; an error is known to about 1 %.
    totals = jaxalm.trajectories(MARKET, Collective(), years=5, paths=16_384)["growth"].sum(axis=1)
    gain = math.sqrt(1 + np.corrcoef(totals[::2], totals[1::2])[0, 1])
    assert gain < 1
    assert errors["antithetic"] == pytest.approx(gain * errors["independent"], rel=0.04)


@pytest.mark.parametrize("years", [1, 30])
def test_a_savings_plan_that_earns_nothing_has_no_shortfall(years):
    design, names = (
        (BlackScholes(safe_rate=0), ConstantMix(equity_share=0)),
        "shortfall_probability",
    )
    assert simulate(*design, years=years, plan="savings", paths=2, statistics=names)[names][0] == 0


def test_log_utility_gives_the_mean_return():
    names = ["certainty_equivalent_return", "mean_return"]
    result = simulate(MARKET, ConstantMix(), years=2, paths=2000, risk_aversion=1, statistics=names)
    assert result[names[0]].value == pytest.approx(result[names[1]].value, abs=1e-7)


@pytest.mark.parametrize("plan", ["single", "savings"])
@pytest.mark.extended
def test_without_volatility_everything_earns_the_safe_rate(quick_compilation, plan):
    names = ["mean_return", "certainty_equivalent_return", "ruin_probability", "path_volatility"]
    rule = Collective(target_reserve_ratio=0)

    def figures(market):
        result = simulate(market, rule, paths=64, plan=plan, statistics=names)
        return jnp.array([result[name].value for name in names])

    calm = BlackScholes(volatility=0)
    np.testing.assert_allclose(figures(calm), [0.03, 0.03, 0, 0], atol=3e-7)
    assert all(np.isfinite(x).all() for x in jax.tree.leaves(jax.jacfwd(figures)(calm)))


def test_own_shocks_give_the_sum_of_their_returns():
    shocks = np.random.default_rng(0).normal(size=(301, 24))
    growth = np.log1p(0.5 * np.expm1(0.005 + 0.2 / 12**0.5 * shocks) + 0.5 * np.expm1(0.0025))
    returns = growth.sum(axis=1) / 2
    value, se = simulate(MARKET, ConstantMix(), shocks=shocks, float64=True)["mean_return"]
    assert value == pytest.approx(returns.mean(), rel=1e-10)
    assert se == pytest.approx(stats.sem(returns), rel=1e-8)


@pytest.mark.extended
def test_both_precisions_see_the_same_shocks():
    single, double = (
        simulate(MARKET, Collective(), paths=2000, float64=wide) for wide in (False, True)
    )
    for name in ("mean_return", "std_return", "path_volatility", "final_log_reserve"):
        assert single[name].value == pytest.approx(double[name].value, rel=1e-5)
    assert not jax.config.jax_enable_x64


@pytest.mark.extended
def test_trajectories_are_the_simulated_paths_and_ignore_the_horizon():
    short, long = (jaxalm.trajectories(MARKET, Collective(), years=y, paths=300) for y in (2, 3))
    np.testing.assert_allclose(short["wealth"], long["wealth"][:, :24], rtol=1e-6)
    result = simulate(MARKET, Collective(), years=2, paths=300, statistics="mean_final_wealth")
    assert result["mean_final_wealth"].value == pytest.approx(short["wealth"][:, -1].mean(), 1e-6)
    assert short.to_xarray().wealth.sizes == {"path": 300, "time": 24}


def test_results_ignore_blocks_and_batches(monkeypatch):
    options = {"years": 1, "paths": 6000, "statistics": ["mean_return", "lowest_return"]}
    whole = simulate(MARKET, Collective(), **options)
    monkeypatch.setattr(batches, "_BATCH_PATHS", 2000)
    monkeypatch.setitem(blocks._BLOCK_RANGE, "cpu", (64, 64))
    shares = []
    parts = simulate(MARKET, Collective(), progress=shares.append, **options)
    assert shares == [1 / 3, 2 / 3, 1]
    for name in whole:
        assert parts[name].value == pytest.approx(whole[name].value, rel=1e-6)
    assert parts["mean_return"].se == pytest.approx(whole["mean_return"].se, rel=0.01)


@pytest.mark.extended
def test_results_ignore_the_number_of_cores():
    code = (
        "import jax, jaxalm; jaxalm.configure(cores=3); assert jax.device_count() == 3;"
        "r = jaxalm.simulate(jaxalm.BlackScholes(), jaxalm.Collective(), years=1, paths=1000);"
        "print(float(r['mean_return'].value))"
    )
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ, text=True)
    here = simulate(MARKET, Collective(), years=1, paths=1000)["mean_return"].value
    assert float(output) == pytest.approx(here, rel=1e-6)


def test_new_values_do_not_trace_again():
    traces = []

    class Counted(jaxalm.AbstractStrategy):
        share: float = jaxalm.parameter(0.5, low=0, high=1)

        def step(self, state, outlook, returns):
            traces.append(1)
            return state, jaxalm.Outcome(returns.mix(self.share), self.share)

    simulate(MARKET, Counted(), years=1, paths=256)
    first = len(traces)
    other = BlackScholes(volatility=0.3, safe_rate=0)
    simulate(other, Counted(share=1), years=1, paths=256, seed=7, risk_aversion=5)
    assert len(traces) == first > 0


def test_jit_and_vmap_agree_with_plain_calls():
    def mean_return(volatility, speed):
        design = BlackScholes(volatility=volatility), Collective(exposure_speed=speed)
        return simulate(*design, years=1, paths=512, statistics="mean_return")["mean_return"].value

    volatilities, speeds = jnp.array([0.1, 0.3]), jnp.array([0.2, 0.9])
    batched = jax.jit(jax.vmap(mean_return))(volatilities, speeds)
    np.testing.assert_allclose(batched, [mean_return(0.1, 0.2), mean_return(0.3, 0.9)], rtol=1e-5)


@pytest.mark.extended
def test_a_mixture_averages_its_draws_and_hides_them_from_the_manager(quick_compilation):
    mixture = Mixture(MARKET, {"sharpe_ratio": [0.0, 0.5]})
    options = {"years": 5, "paths": 20_000, "statistics": "mean_return"}
    informed = Collective(assumed_sharpe_ratio=0.25)
    each = [
        simulate(MARKET.replace(sharpe_ratio=ratio), informed, **options)["mean_return"].value
        for ratio in (0.0, 0.5)
    ]
    assert close(simulate(mixture, Collective(), **options)["mean_return"], np.mean(each))
    first = jaxalm.trajectories(mixture, Collective(), years=1, paths=100)["declaration"][:, 0]
    np.testing.assert_allclose(first, DRIFT, rtol=1e-5)


@pytest.mark.extended
@pytest.mark.parametrize("plan", ["single", "savings"])
def test_steady_inflation_comes_off_the_return(plan):
    market = BlackScholes(inflation=Vasicek(initial=0.02, long_run_mean=0.02, volatility=0))
    names = ["mean_return", "q05_return", "certainty_equivalent_return"]
    names = names if plan == "single" else names[:2]
    wanted = [*names, *(f"real_{name}" for name in names)]
    result = simulate(market, ConstantMix(), years=3, paths=256, plan=plan, statistics=wanted)
    for name in names:
        assert result[name].value - result[f"real_{name}"].value == pytest.approx(0.02, abs=1e-6)


def test_results_print_and_convert():
    result = simulate(MARKET, Collective(), years=1, paths=1000)
    assert "mean_return" in repr(result) and "%" in repr(result)
    assert result.to_pandas().loc["mean_return", "se"] == result["mean_return"].se
    assert result.to_xarray()["value"].sel(statistic="std_return") == result["std_return"].value
    with pytest.raises(KeyError, match="Did you mean 'mean_return'"):
        result["mean_retrun"]


def test_overflow_is_an_error_not_a_number():
    wild = BlackScholes(volatility=2, sharpe_ratio=5)
    with pytest.raises(jaxalm.NumericalError, match="mean_final_wealth"):
        simulate(wild, ConstantMix(equity_share=1), paths=64, statistics="mean_final_wealth")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"paths": 0}, "paths = 0"),
        ({"paths": 1e5}, "whole number"),
        ({"paths": 10**12}, "2,000,000,000"),
        ({"years": float("nan")}, "years = nan"),
        ({"years": 1.01}, "whole number of steps"),
        ({"years": 400, "steps_per_year": 365}, "100,000 steps"),
        ({"seed": -1}, "seed = -1"),
        ({"pahts": 10}, "Did you mean 'paths'"),
        ({"sampling": "sobel"}, "Did you mean 'sobol'"),
        ({"statistics": ["mean_retrun"]}, "Did you mean 'mean_return'"),
        ({"statistics": ["real_mean_return"]}, "needs a market with inflation"),
        ({"statistics": ["ruin_probability"]}, "not known for this market and strategy"),
        ({"shocks": np.zeros((4, 12, 2))}, r"\(paths, steps, 1\)"),
        ({"shocks": np.full((4, 12), np.nan)}, "shocks = nan"),
        ({"shocks": np.zeros((4, 12)), "years": 2}, "Leave those two out"),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        simulate(MARKET, ConstantMix(), **options)
