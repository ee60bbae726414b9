"""Strategies side by side, in Python and in a study."""

import math

import pytest

from jaxalm import BlackScholes, Collective, ConstantMix, InputError, simulate
from jaxalm.experiments import compare, load_result, run_study
from jaxalm.retirement import FixedAnnuity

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
