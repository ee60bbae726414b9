"""The collective rule against a plain loop written from the papers' equations."""

import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxalm import BlackScholes, Collective, InputError, simulate, trajectories
from jaxalm._engine import calm_world, opening_outlook
from jaxalm._engine.settings import settle

MARKET = BlackScholes(safe_rate=0.02, volatility=0.25, sharpe_ratio=0.3)
BOUNDS = {"declaration_floor": 0.0, "declaration_cap": 0.07, "reserve_cap": 0.2}
RULES = {
    "plain": ({}, 12),
    "drop": (
        {"reserve_floor": 0.07, "reserve_floor_rule": "drop", "declaration_floor": -0.01},
        52,
    ),
    "limit": ({"reserve_floor": 0.07, "assumed_volatility": 0.2, "assumed_sharpe_ratio": 0.1}, 12),
    "solvency": ({"solvency_level": 0.9, "rebalancing": "continuous"}, 4),
    "all": (BOUNDS | {"reserve_floor": 0.05, "solvency_level": 0.8, "declare_every": "year"}, 12),
}


def log_of(ratio):
    return -math.log(1 - ratio)


def by_hand(rule, equity_returns, per_year):
    """Equity share, declaration, accounts and reserve ratio, from a balance sheet in money."""
    sigma = rule.assumed_volatility or MARKET.volatility
    sharpe = rule.assumed_sharpe_ratio or MARKET.sharpe_ratio
    target, floor = log_of(rule.target_reserve_ratio), log_of(rule.reserve_floor or 0)
    period = 1 if rule.declare_every == "year" else 1 / per_year
    safe = math.exp(MARKET.safe_rate / per_year)
    accounts, assets, rows = 1.0, 1 / (1 - rule.initial_reserve_ratio), []
    for step, equity in enumerate(equity_returns):
        if rule.reserve_cap is not None:
            accounts = max(accounts, assets * (1 - rule.reserve_cap))
        reserve = math.log(assets / accounts)
        is_short = rule.reserve_floor is not None and reserve < floor - 1e-12
        exposure = rule.equity_share * sigma + rule.exposure_speed * (reserve - target)
        exposure = 0 if is_short else min(max(exposure, 0), rule.equity_share_cap * sigma)
        if step % round(period * per_year) == 0:
            drift = MARKET.safe_rate + sharpe * exposure - exposure**2 / 2
            rate = drift + rule.declaration_speed * (reserve - target)
            if rule.solvency_level or (rule.reserve_floor and rule.reserve_floor_rule == "limit"):
                margin = stats.norm.ppf(rule.solvency_level or 0.5) * exposure / math.sqrt(period)
                rate = min(rate, drift + (reserve - floor) / period - margin)
            if rule.declaration_floor is not None:
                drops = is_short and rule.reserve_floor_rule == "drop"
                rate = rule.declaration_floor if drops else max(rate, rule.declaration_floor)
            rate = min(rate, rule.declaration_cap or math.inf)
        share = exposure / sigma
        if rule.rebalancing == "held":
            assets *= share * (1 + equity) + (1 - share) * safe
        else:
            gain = share * (1 - share) * MARKET.volatility**2 / 2 / per_year
            assets *= (1 + equity) ** share * safe ** (1 - share) * math.exp(gain)
        accounts *= math.exp(rate / per_year)
        rows.append((share, rate, accounts, 1 - accounts / assets))
    return np.array(rows).T


@pytest.mark.extended
@pytest.mark.parametrize(("options", "per_year"), RULES.values(), ids=RULES)
def test_every_rule_follows_the_papers_equations(options, per_year):
    random = np.random.default_rng(0)
    for seed in range(5):
        rule = Collective(
            exposure_speed=random.uniform(0, 1.2),
            declaration_speed=random.uniform(0, 1),
            equity_share=random.uniform(0.2, 0.8),
            equity_share_cap=random.uniform(0.6, 1),
            target_reserve_ratio=random.uniform(0.08, 0.2),
            initial_reserve_ratio=random.uniform(0, 0.3),
            **options,
        )
        paths = trajectories(
            MARKET, rule, years=4, steps_per_year=per_year, paths=4, seed=seed, float64=True
        )
        for path, returns in enumerate(paths["equity_return"]):
            names = ("equity_share", "declaration", "wealth", "reserve_ratio")
            ours = [paths[name][path] for name in names]
            np.testing.assert_allclose(ours, by_hand(rule, returns, per_year), atol=1e-9)


@pytest.mark.parametrize("float64", [False, True])
def test_a_reserve_steered_onto_its_floor_is_not_below_it(float64):
    rule = Collective(**RULES["limit"][0], initial_reserve_ratio=0)
    for floor in np.linspace(0.05, 0.12, 20):
        steered = rule.replace(reserve_floor=floor)
        paths = trajectories(MARKET, steered, years=4, paths=4, float64=float64)
        assert paths["reserve_ratio"][0, 0] == pytest.approx(floor, abs=1e-6)
        assert paths["equity_share"][0, 0] == 0 < paths["equity_share"][0, 1]


def test_the_solvency_limit_leaves_the_stated_chance_of_ruin():
    rule = Collective(
        target_reserve_ratio=0.02, solvency_level=0.95, rebalancing="continuous", equity_share=0.9
    )
    ruin = simulate(MARKET, rule, years=1 / 12, paths=200_000, statistics=["ruin_probability"])
    value, se = ruin["ruin_probability"]
    assert abs(value - 0.05) < 4 * se


@pytest.mark.extended
def test_combined_rules_have_the_gradient_of_finite_differences(quick_compilation, float64):
    beliefs = {"assumed_volatility": 0.2, "assumed_sharpe_ratio": 0.25, "equity_share_cap": 0.7}
    rule = Collective(**RULES["all"][0], **beliefs, initial_reserve_ratio=0.1)

    @eqx.filter_jit
    @eqx.filter_value_and_grad
    def mean_return(rule):
        options = {"years": 4, "paths": 32, "plan": "savings", "statistics": ["mean_return"]}
        return simulate(BlackScholes(), rule, **options)["mean_return"].value

    slopes = mean_return(rule)[1]
    for name, value in rule.parameters().items():
        up, down = (mean_return(rule.replace(**{name: value + h}))[0] for h in (1e-8, -1e-8))
        slope = float(getattr(slopes, name))
        assert slope == pytest.approx(float(up - down) / 2e-8, rel=1e-4), name
        assert slope != 0, name


def outlook_of(rule):
    method = settle(MARKET, rule, {"years": 1}).method
    return opening_outlook(rule, calm_world(MARKET, rule, method), method)


@pytest.mark.parametrize("options", [BOUNDS, *(x for x, _ in RULES.values())], ids=["caps", *RULES])
def test_has_jumps_says_whether_a_decision_jumps(options):
    rule = Collective(**options)
    decision = rule.decide(jnp.linspace(-0.2, 0.6, 8001), outlook_of(rule))
    largest = max(np.abs(np.diff(x)).max() for x in decision if np.ndim(x))
    assert rule.has_jumps == (largest > 0.01)


def test_a_rule_that_is_off_leaves_no_operation_behind():
    def operations(rule):
        outlook = outlook_of(rule)
        return len(jax.make_jaxpr(lambda reserve: rule.decide(reserve, outlook))(0.1).eqns)

    plain = operations(Collective())
    for name, value in (BOUNDS | {"reserve_floor": 0.05, "solvency_level": 0.9}).items():
        assert operations(Collective(**{name: value})) > plain, name


def test_the_starting_reserve_stays_when_the_target_moves():
    rule = Collective(target_reserve_ratio=0.2).replace(target_reserve_ratio=0.3)
    assert rule.initial_reserve_ratio == 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"declaration_floor": 0.05, "declaration_cap": 0.02}, "at most declaration_cap = 0.02"),
        ({"reserve_floor": 0.3, "reserve_cap": 0.2}, "reserve_floor = 0.3 is not valid"),
        ({"reserve_floor_rule": "drop", "reserve_floor": 0.02}, "needs both"),
        ({"equity_share": 50}, "For 50 % write 0.5"),
        ({"solvency_level": 0.005}, "solvency_level = 0.005 is not valid"),
        ({"declare_every": "annual"}, "Valid: step, year"),
        ({"declaration_floor": "low", "declaration_cap": 0.02}, "declaration_floor = 'low'"),
        ({"reserve_floor": [0.1, 0.2], "reserve_cap": 0.15}, "reserve_floor = .0.1, 0.2."),
    ],
)
def test_bad_rules_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Collective(**options)
