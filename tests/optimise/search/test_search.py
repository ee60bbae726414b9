import math
import tomllib

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxalm
from jaxalm import BlackScholes, Collective, ConstantMix, InputError, Mixture, NumericalError
from jaxalm.experiments import run_study
from jaxalm.optimise import frontier, search

MARKET = BlackScholes()
MIX = ConstantMix(equity_share=0.9, rebalancing="continuous")
SHARE = {"equity_share": (0, 1)}
SHORT = {"years": 4, "steps_per_year": 4, "paths": 50_000}
UTILITY = {"maximise": "certainty_equivalent_return", "vary": SHARE, **SHORT}
SMOOTH = {"maximise": "mean_return", "vary": SHARE, **SHORT}


def equivalent_return(share, aversion, volatility=0.2, sharpe_ratio=0.25):
    exposure = share * volatility
    return 0.03 + sharpe_ratio * exposure - aversion * exposure**2 / 2


@pytest.mark.extended
@pytest.mark.parametrize(
    ("volatility", "sharpe_ratio", "aversion"), [(0.2, 0.25, 3), (0.3, 0.4, 2), (0.1, 0.15, 8)]
)
def test_finds_mertons_share(volatility, sharpe_ratio, aversion):
    market = BlackScholes(volatility=volatility, sharpe_ratio=sharpe_ratio)
    optimum = search(market, MIX, risk_aversion=aversion, **UTILITY)
    merton = sharpe_ratio / (aversion * volatility)
    low, high = optimum.flat_ranges["equity_share"]
    assert low < merton < high
    assert optimum.starts_agree and not optimum.at_bounds
    # The loss is exactly quadratic, so the flat range has a closed form too.
    half_width = math.sqrt(2 * optimum.tolerance / aversion) / volatility
    assert (high - low) / 2 == pytest.approx(half_width, rel=0.1)
    value = equivalent_return(
        optimum.parameters["equity_share"], aversion, volatility, sharpe_ratio
    )
    assert abs(optimum.value.value - value) < 4 * optimum.value.se


def test_names_the_bound_that_binds():
    optimum = search(MARKET, MIX, risk_aversion=0.5, **UTILITY)
    assert optimum.at_bounds == {"equity_share": "upper"}
    assert "equity_share (upper)" in repr(optimum)


@pytest.mark.extended
def test_a_binding_limit_has_its_exact_shadow_price():
    limits = {"std_return": {"max": 0.05}, "q05_return": {"min": -0.5}}
    optimum = search(MARKET, MIX, subject_to=limits, **SMOOTH)
    spread, slack = optimum.limits
    # The return's standard deviation is half the exposure s, and its mean 0.03 + s / 4 - s² / 2.
    assert 0.05 - 8 * spread.estimate.se < spread.estimate.value <= 0.05
    assert spread.binds and spread.shadow_price == pytest.approx(2 * (0.25 - 0.1), rel=0.03)
    assert not slack.binds and slack.shadow_price == 0
    again = jaxalm.simulate(MARKET, optimum.strategy, seed=optimum.seed, **SHORT)
    assert again["std_return"].value == pytest.approx(spread.estimate.value, rel=1e-6)


@pytest.mark.extended
def test_frontier_follows_the_normal_law_and_marks_what_is_impossible():
    table = frontier(
        MARKET,
        MIX,
        {"shortfall_probability": [0.001, 0.05, 0.15]},
        **SMOOTH | {"vary": {"equity_share": (0.15, 1)}},
    ).loc["shortfall_probability"]
    assert list(table.status) == ["infeasible", "ok", "ok"]
    assert np.isnan(table.equity_share.iloc[0])
    for level, row in table[1:].iterrows():
        exposure = 0.2 * row.equity_share
        exact = stats.norm.cdf(-equivalent_return(row.equity_share, 1) / (exposure / 2))
        assert level - 8 * row.shortfall_probability_se < exact <= level


@pytest.mark.extended
def test_conflicting_limits_give_no_design():
    limits = {"std_return": {"max": 0.02}, "q05_return": {"min": 0.035}}
    optimum = search(MARKET, MIX, subject_to=limits, **SMOOTH)
    assert optimum.status == "infeasible" and "q05_return" in optimum.message
    with pytest.raises(NumericalError, match="infeasible"):
        optimum.strategy  # noqa: B018


@pytest.mark.extended
def test_a_search_cut_short_says_so():
    assert search(MARKET, MIX, steps=1, tolerance=1e-16, **UTILITY).status == "not_converged"


class Shaped(jaxalm.AbstractStrategy):
    x: float = jaxalm.parameter(0.1)

    def step(self, state, outlook, returns):
        return state, jaxalm.Outcome(returns.mix(0.1), 0.1)

    def measures(self, path):
        return {
            "two_peaks": jnp.cos(4 * jnp.pi * (self.x - 0.2)) + self.x,
            "narrow_peak": self.x / 10 + jnp.exp(-(((self.x - 0.104) / 0.01) ** 2)),
            "root": jnp.sqrt(self.x - 0.5),
            "counted": (path.outcomes.growth[0] > self.x / 50).astype(float),
        }


SHAPED = {"vary": {"x": (0, 0.9)}, "years": 1, "steps_per_year": 1, "paths": 1000}


@pytest.mark.extended
def test_starts_on_different_peaks_disagree_and_the_higher_wins():
    optimum = search(MARKET, Shaped(), maximise="two_peaks", **SHAPED)
    assert not optimum.starts_agree and "do not agree" in optimum.message
    peak = 0.7 + math.asin(1 / (4 * math.pi)) / (4 * math.pi)
    low, high = optimum.flat_ranges["x"]
    assert low < peak < high


@pytest.mark.extended
def test_a_narrow_peak_under_the_given_design_is_not_left_for_a_lower_one():
    optimum = search(MARKET, Shaped(), maximise="narrow_peak", **SHAPED)
    assert optimum.parameters["x"] == pytest.approx(0.104, abs=0.001)


def test_a_nan_ends_the_search():
    optimum = search(MARKET, Shaped(), minimise="root", **SHAPED)
    assert optimum.status == "not_finite" and "root" in optimum.message


@pytest.mark.extended
def test_a_count_of_ones_own_is_followed_by_differences():
    optimum = search(MARKET, Shaped(), maximise="counted", **SHAPED)
    assert optimum.at_bounds == {"x": "lower"}


@pytest.mark.extended
def test_the_bad_case_optimum_is_mertons_share_for_the_worst_draw(quick_compilation):
    mixture = Mixture(MARKET, {"sharpe_ratio": [0.5, 0.15, 0.4, 0.3]})
    optimum = search(mixture, MIX, worst_share=0.25, **UTILITY)
    low, high = optimum.flat_ranges["equity_share"]
    assert low < 0.15 / (3 * 0.2) < high
    exact = equivalent_return(optimum.parameters["equity_share"], 3, sharpe_ratio=0.15)
    assert abs(optimum.value.value - exact) < 4 * optimum.value.se


@pytest.mark.extended
@pytest.mark.parametrize(
    "goal",
    [{"mean_return": 1, "std_return": -0.3}, lambda s: s["mean_return"] - 3 * s["std_return"] ** 2],
)
def test_an_objective_may_combine_statistics(goal):
    # With the exposure s, the mean is 0.03 + s / 4 - s² / 2, and the standard deviation s / 2.
    optimum = search(MARKET, MIX, **SMOOTH | {"maximise": goal})
    low, high = optimum.flat_ranges["equity_share"]
    assert low < 0.1 / 0.2 < high
    assert "about as good" in optimum._repr_html_()


def test_a_broken_search_resumes_to_the_same_result():
    kept = {}

    def interrupt(share):
        if share > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search(MARKET, MIX, checkpoint=kept, progress=interrupt, **UTILITY)
    saved = dict(kept)
    resumed = search(MARKET, MIX, checkpoint=kept, **UTILITY)
    assert resumed.parameters == search(MARKET, MIX, **UTILITY).parameters
    assert len(saved) > 2 and all(kept[key] is part for key, part in saved.items())


@pytest.mark.extended
@pytest.mark.parametrize(
    ("name", "best"), [("optimise-return", 0.0477), ("optimise-utility", 0.0401)]
)
def test_reference_studies_reach_their_optima(shared, name, best):
    path = shared / "studies" / f"{name}.toml"
    summary, study = run_study(path).summary, tomllib.loads(path.read_text())
    assert summary["status"] == "ok" and summary["starts_agree"]
    objective = summary["statistics"][study["optimise"]["maximise"]]
    assert objective["value"] == pytest.approx(best, abs=0.0002)
    rule = Collective(initial_reserve_ratio=0.139292, **summary["parameters"])
    counted = jaxalm.simulate(MARKET, rule, paths=200_000, seed=99)
    for statistic, limit in study["optimise"]["subject_to"].items():
        sign, bound = (1, limit["max"]) if "max" in limit else (-1, limit["min"])
        assert sign * (summary["statistics"][statistic]["value"] - bound) <= 0
        assert sign * (counted[statistic].value - bound) < 4 * counted[statistic].se
    assert set(summary["binding"]) >= {"ruin_probability", "path_volatility"}


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"maximise": None}, "either maximise or minimise"),
        ({"maximise": "max_recovery_months"}, "'max_recovery_months' has no usable gradient"),
        ({"subject_to": {"lowest_return": {"min": 0}}}, "'lowest_return' has no usable gradient"),
        ({"vary": {"equity_shar": (0, 1)}}, "Did you mean 'equity_share'"),
        ({"vary": {"equity_share": (0, 50)}}, "vary.equity_share = 50"),
        ({"vary": {"equity_share": (1, 0)}}, "low first"),
        ({"subject_to": {"ruin_probability": 0.005}}, "give a max, a min or both"),
        ({"subject_to": {"ruin_probability": {"max": 5}}}, "For 5 % write 0.05"),
        ({"subject_to": {"std_return": {"maximum": 1}}}, "Valid: max, min"),
        ({"worst_share": 0.2}, "use a posterior"),
        ({"across": "best"}, "Valid: mean, worst"),
        ({"maximise": {"mean_return": 0}}, "not all 0"),
        ({"maximise": lambda s: s.mean_return}, "give a function from plain numbers"),
        ({"starts": 0}, "starts = 0"),
    ],
)
def test_bad_problems_are_refused_by_name(keywords, message):
    with pytest.raises(InputError, match=message):
        search(MARKET, Collective(), **SMOOTH | keywords)
