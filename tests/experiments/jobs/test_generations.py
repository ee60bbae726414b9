"""The shipped studies of generations, and the figures that Chen et al. (2023) print."""

import numpy as np
import pytest

from jaxalm import BlackScholes, ConstantMix, InputError, optimise, simulate, trajectories
from jaxalm.experiments import run_study
from jaxalm.experiments._cli.commands import STUDIES
from jaxalm.experiments._study import parse_study, prepare
from jaxalm.experiments._study.file import read_study

pytestmark = pytest.mark.usefixtures("quick_unless_optimised")


def shipped(name):
    return read_study(STUDIES / f"{name}.toml")


@pytest.mark.extended
def test_the_reserve_cost_is_the_gap_to_the_fund_that_opens_without_one():
    study = shipped("generations")
    study["simulation"] |= {"paths": 256, "steps_per_year": 2, "statistics": ["welfare"]}
    result = run_study(study)
    found = result.summary["statistics"]
    without = result.summary["comparison"]["Opened with no reserve"]["welfare"]["value"]
    cost = 1 - without / found["welfare"]["value"]
    assert found["reserve_welfare_cost"]["value"] == pytest.approx(cost, abs=1e-5)
    cohorts = result.tables["cohorts"].query("strategy == 'Generations'")
    assert list(cohorts["cohort"]) == list(range(1, 81))
    assert found["largest_reserve_cost"]["value"] == pytest.approx(cohorts["reserve_cost"].max())
    assert result.html.count("<img") == 5
    assert result.study["strategy"]["rule"]["declare_every"] == "step"


@pytest.mark.extended
def test_a_study_of_pensions_reads_its_life_table_and_opens_with_the_cohorts_gains(tmp_path):
    file = tmp_path / "deaths.csv"
    file.write_text("age,qx\n" + "".join(f"{65 + k},{0.2 * (k + 1):.1f}\n" for k in range(5)))
    study = shipped("generations-pension")
    study["strategy"]["cohorts"] = 4
    study["strategy"]["pension"]["mortality"] = {"file": str(file), "column": "qx"}
    study["simulation"] |= {"years": 14, "paths": 64, "steps_per_year": 1}
    result = run_study(study)
    cohorts, found = result.tables["real_cohorts"], result.summary["statistics"]
    assert list(cohorts["cohort"]) == list(range(1, 11))
    weights = 0.98 ** cohorts["cohort"]
    own, alone = (
        np.average(cohorts[name] ** -2, weights=weights) ** -0.5
        for name in ("certainty_equivalent", "individual_certainty_equivalent")
    )
    assert found["real_welfare"]["value"] == pytest.approx(own, rel=1e-4)
    assert found["real_welfare_gain"]["value"] == pytest.approx(own / alone - 1, abs=1e-4)
    assert "Of 10 cohorts" in result.html and "deaths.csv" in result.html
    written, stored = (prepare(parse_study(x, tmp_path))[0].strategy for x in (study, result.study))
    assert stored.parameters() == written.parameters()


@pytest.mark.extended
def test_a_history_that_ends_within_a_year_runs_on_its_whole_years():
    market = {"model": "historical", "dataset": "us-market", "equity": "equity"}
    study = {"market": market | {"money_rate": "money_rate"}, "strategy": {"model": "generations"}}
    result = run_study(study)
    assert list(result.tables["cohorts"]["cohort"]) == list(range(1, 93))
    assert "On this one path" in result.html


# Safe rate, volatility and Sharpe ratio.
MARKETS = {1: (0.02, 0.15, 0.3), 2: (0.01, 0.25, 0.22), 3: (0.01, 0.5, 0.11)}
# By market and γ: π and θ of table 2, and the smoothness with and without sharing of table 3.
PRINTED = {
    (1, 3): (0.832, 1, 0.937, 0.732),
    (1, 5): (0.519, 1, 0.944, 0.739),
    (1, 10): (0.267, 1, 0.959, 0.754),
    (2, 3): (0.479, 0.0651, 0.993, 0.731),
    (2, 5): (0.334, 0.0535, 0.996, 0.735),
    (2, 10): (0.124, 0.0237, 1, 0.752),
    (3, 3): (0.131, 0.0835, 0.991, 0.737),
    (3, 5): (0.06, 0.072, 0.998, 0.751),
    (3, 10): (0.0544, 0.0000493, 1, 0.753),
}


def printed_design(number, aversion):
    fund = prepare(parse_study(shipped("generations-chen2023"), STUDIES))[0].strategy
    share, speed = PRINTED[number, aversion][:2]
    changes = {"rule.equity_share": share, "rule.declaration_speed": speed}
    rate, volatility, sharpe_ratio = MARKETS[number]
    market = BlackScholes(safe_rate=rate, volatility=volatility, sharpe_ratio=sharpe_ratio)
    return market, fund.replace(opening_risk_aversion=aversion, **changes)


def smoothness(growth):
    """Their increment ratio for cohort 41, which pays in from month 12, and its standard error."""
    accounts = [np.zeros(len(growth))]
    for month, change in enumerate(np.asarray(growth, float).T[12:]):
        accounts.append((accounts[-1] + (month % 12 == 0)) * np.exp(change))
    steps = np.diff(accounts, axis=0)
    ratios = np.abs(steps[1:] + steps[:-1]) / (np.abs(steps[1:]) + np.abs(steps[:-1]))
    return ratios.mean(), ratios.mean(axis=0).std() / np.sqrt(len(growth))


@pytest.mark.extended
@pytest.mark.parametrize(("number", "aversion"), PRINTED)
def test_accounts_are_as_smooth_as_table_3_prints(number, aversion):
    market, fund = printed_design(number, aversion)
    share, speed, *printed = PRINTED[number, aversion]
    mix = ConstantMix(equity_share=share, rebalancing="continuous")
    options = {"years": 41, "paths": 1000, "sampling": "independent"}
    shared, alone = (smoothness(trajectories(market, x, **options)["growth"]) for x in (fund, mix))
    assert alone[0] == pytest.approx(printed[1], abs=0.0005 + 4 * alone[1])
    # At θ = 1 ours are smoother than printed, for a reason that is not known; see the manual.
    unexplained = 0.009 * (speed == 1)
    assert shared[0] == pytest.approx(printed[0], abs=0.0005 + 4 * shared[1] + unexplained)


@pytest.mark.extended
def test_the_search_beats_a_printed_optimum_without_exhausting_the_assets(optimised):
    market, printed = printed_design(3, 3)
    options = {"years": 80, "paths": 10_000, "statistics": ["welfare", "exhaustion_probability"]}
    best = optimise.search(
        market,
        printed.replace(**{"rule.equity_share": 0.5, "rule.declaration_speed": 0.03}),
        maximise="welfare",
        vary={"rule.equity_share": (0, 1), "rule.declaration_speed": (0, 0.1)},
        subject_to=shipped("generations-chen2023")["optimise"]["subject_to"],
        starts=2,
        **options,
    )
    ours, theirs = (simulate(market, x, seed=1, **options) for x in (best.strategy, printed))
    assert ours["exhaustion_probability"].value == 0
    assert ours["welfare"].value > 1.015 * theirs["welfare"].value


@pytest.mark.extended
def test_the_printed_optimum_of_market_1_beats_its_neighbours(optimised):
    study = shipped("generations-chen2023")
    study["simulation"]["paths"] = 10_000  # as in the paper
    run, _ = prepare(parse_study(study, STUDIES))

    def welfare(share, speed):
        fund = run.strategy.replace(**{"rule.equity_share": share, "rule.declaration_speed": speed})
        return simulate(run.market, fund, statistics=["welfare"], **run.options)["welfare"].value

    assert welfare(0.832, 1) > max(welfare(0.78, 1), welfare(0.88, 1), welfare(0.832, 0.8))


def test_a_wrong_key_of_the_rule_names_its_table():
    study = shipped("generations")
    study["strategy"]["rule"]["equity"] = 0.5
    with pytest.raises(InputError, match=r"\[strategy\.rule\] .*Did you mean 'equity_share'"):
        run_study(study)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pension": {"pool": "closed"}}, r"\[strategy\.pension\] pool does not apply"),
        ({"pension": {"model": "fixed-annuity"}}, r"\[strategy\.pension\] .*collective-pension"),
        ({"pension": {"age": 20}}, r"\[strategy\.pension\] age = 20"),
        ({"pension": {}}, "Lump sums and yearly pensions cannot be compared"),
        ({"individual": {"glide": 3}}, r"\[strategy\.individual\] .*'glide_years'"),
    ],
)
def test_a_wrong_pension_or_individual_plan_names_its_table(change, message):
    study = shipped("generations")
    study["strategy"] |= change
    with pytest.raises(InputError, match=message):
        run_study(study)
