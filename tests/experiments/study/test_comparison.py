"""Strategies side by side, in Python and in a study."""

import json
import math

import pytest

from jaxalm import BlackScholes, Collective, ConstantMix, InputError, simulate
from jaxalm.experiments import compare, load_result, run_study
from jaxalm.retirement import FixedAnnuity

pytestmark = pytest.mark.usefixtures("quick_compilation", "blank_charts")

SMALL = {"years": 2, "paths": 2000}
MARKET = {"model": "black-scholes"}


def study(strategy, *rivals, **simulation):
    tables = {"market": MARKET, "strategy": strategy, "simulation": SMALL | simulation}
    return tables | {"compare": list(rivals)}


def test_a_rival_named_like_the_design_stays_apart(tmp_path):
    rival = {"label": "Constant mix", "model": "constant-mix", "equity_share": 1.0}
    result = run_study(study({"model": "constant-mix", "equity_share": 0.0}, rival), out=tmp_path)
    assert result.summary["statistics"]["std_return"]["value"] == pytest.approx(0, abs=1e-6)
    theirs = result.summary["comparison"]["Constant mix"]["std_return"]
    assert theirs["value"] == pytest.approx(0.2 / math.sqrt(2), abs=4 * theirs["se"])
    assert "Constant mix has the highest mean return" in " ".join(result.text.split())
    stored = load_result(tmp_path).tables
    assert set(stored["comparison"].strategy) == {"Constant mix (design)", "Constant mix"}
    shown = stored["results"].set_index("row").loc["Standard deviation of return"]
    assert (shown["Constant mix"], shown["Constant mix se"]) == (theirs["value"], theirs["se"])


@pytest.mark.extended
@pytest.mark.parametrize("asked", [{}, {"statistics": ["mean_return", "ruin_probability"]}])
def test_a_rival_shows_its_ruin_where_the_design_has_none(asked):
    rival = {"label": "Fund", "model": "collective", "target_reserve_ratio": 0.03}
    result = run_study(study({"model": "constant-mix"}, rival, **asked))
    fund = Collective(target_reserve_ratio=0.03)
    alone = simulate(BlackScholes(), fund, statistics=["ruin_probability"], **SMALL)
    ruin = result.summary["comparison"]["Fund"]["ruin_probability"]["value"]
    assert ruin == pytest.approx(alone["ruin_probability"].value) and ruin > 0.05
    assert "ruin_probability" not in result.summary["statistics"]
    assert "Fund exhausts its reserve" in " ".join(result.text.split())
    assert result.jobs["simulation"].comparison.in_market()["Fund"]["ruin_probability"][0] == ruin


def test_a_payout_is_no_rival_to_a_way_of_saving():
    with pytest.raises(InputError, match=r"\[compare\] 'Rente' pays out a capital"):
        run_study(study({"model": "collective"}, {"label": "Rente", "model": "fixed-annuity"}))
    with pytest.raises(InputError, match="'Mix' saves premiums"):
        compare(BlackScholes(), {"Annuity": FixedAnnuity(), "Mix": ConstantMix()})


def test_a_statistic_that_no_strategy_has_is_refused():
    with pytest.raises(InputError, match="mean 'mean_return'"):
        compare(BlackScholes(), {"A": ConstantMix(), "B": Collective()}, statistics=["mean_retrun"])


@pytest.mark.extended
def test_an_annuity_reports_the_statistic_that_is_asked_for():
    tables = {"market": {"model": "lognormal"}, "strategy": {"model": "fixed-annuity"}}
    result = run_study(tables | {"simulation": {"paths": 200, "statistics": ["first_payment"]}})
    # Schmeiser and Post (2003) print this annuity.
    assert result.summary["statistics"]["first_payment"]["value"] == pytest.approx(9198, abs=2)


@pytest.mark.extended
def test_savings_that_earn_inflation_show_a_multiple_of_one():
    prices = {"initial": 0.02, "long_run_mean": 0.02, "volatility": 0.0}
    asked = {"plan": "savings", "paths": 10, "statistics": ["real_return", "real_final_wealth"]}
    tables = study({"model": "constant-mix", "equity_share": 0.0}, years=35, **asked)
    result = run_study(tables | {"market": MARKET | {"safe_rate": 0.02, "inflation": prices}})
    found = result.to_pandas().value
    assert found["mean_indexed_multiple"] == pytest.approx(1, abs=1e-4)
    assert found["real_final_wealth"] == pytest.approx(-math.expm1(-0.7) / 0.7, abs=1e-3)
    assert "over the plain sum of the premiums" in " ".join(result.text.split())


def test_several_markets_share_the_first_one_s_manager(run, study_text):
    markets = """
[[markets]]
label = "Calm"
model = "black-scholes"
[[markets]]
label = "Wild"
model = "black-scholes"
volatility = 0.4
sharpe_ratio = 0.1
"""
    text = study_text[study_text.index("[strategy]") :] + markets
    summary = json.loads(run(text, "--json", "--out", "out").out)
    assumed = {"assumed_volatility": 0.2, "assumed_sharpe_ratio": 0.25}
    assert {x: summary["parameters"][x] for x in assumed} == pytest.approx(assumed)
    calm, wild = (summary["markets"][x]["ruin_probability"] for x in ("Calm", "Wild"))
    assert summary["markets"]["Calm"] == summary["statistics"]
    assert wild["value"] > calm["value"] + 4 * wild["se"]
    stored = load_result("out")
    assert stored.comparison.loc["Wild", "Collective", "ruin_probability"].to_dict() == wild
    assert "Across the 2 markets" in stored.answer[1]
    assert f"effective {100 * math.expm1(0.03 + 0.04):.2f} %" in stored.assumptions["Market: Wild"]
