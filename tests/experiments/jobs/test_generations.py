"""The shipped studies of generations, and the optimum that Chen et al. (2023) print."""

import pytest

from jaxalm import InputError, simulate
from jaxalm.experiments import run_study
from jaxalm.experiments._cli.commands import STUDIES
from jaxalm.experiments._study import parse_study, prepare
from jaxalm.experiments._study.file import read_study

pytestmark = pytest.mark.usefixtures("quick_module")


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
    assert result.html.count("<img") == 4
    assert result.study["strategy"]["rule"]["declare_every"] == "step"


def test_the_printed_optimum_of_market_1_beats_its_neighbours():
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
