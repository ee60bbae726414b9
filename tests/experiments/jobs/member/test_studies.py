"""`[member]` and `[disclosure]` as users write them."""

import tomllib
from importlib import resources

import numpy as np
import pytest

from jaxalm import InputError, simulate
from jaxalm.experiments import load_result, run_study
from jaxalm.experiments._study import parse_study, prepare

PENSION = {"model": "fixed-annuity", "mortality": "population"}
STUDY = {
    "market": {"model": "black-scholes"},
    "strategy": {"model": "life-cycle"},
    "member": {"age": 58, "salary": 45_000, "contribution_rate": 0.08, "pension": PENSION},
}


@pytest.mark.extended
def test_the_reference_study_gives_the_values_in_its_header(shared):
    study = tomllib.loads((shared / "studies" / "member.toml").read_text(encoding="utf-8"))
    setting, _ = prepare(parse_study(study, shared))
    found = simulate(
        setting.market, setting.strategy, statistics=setting.statistics, **setting.options
    )
    header = {
        "mean_capital": (526_379, 0),
        "real_mean_capital": (261_392, 0),
        "mean_first_pension": (36_946, 0),
        "mean_replacement_rate": (0.29656, 0),
        "q05_capital": (235_060, 170),
        "beats_inflation_probability": (0.7936, 0.0004),
    }
    for name, (value, se) in header.items():
        assert found[name].value == pytest.approx(value, abs=4 * np.hypot(se, found[name].se)), name
    # Without volatility, and with the same mean return, every path gives the exact means.
    calm = setting.market.replace(volatility=0.009, sharpe_ratio=5)
    found = simulate(calm, setting.strategy, statistics=setting.statistics, **setting.options)
    for name in list(header)[:4]:
        assert found[name].value == pytest.approx(header[name][0], rel=3e-5), name


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"retirement_age": 50}, r"\[member\] retirement_age = 50 .* more than age = 58"),
        ({"contribution_rate": 8}, r"\[member\] contribution_rate = 8 .* write 0\.08"),
        ({"retirement_age": 60}, r"\[member\] retirement_age = 60 .* 65 to 110"),
        ({"retirement_age": 120}, r"\[member\] retirement_age = 120 .* 65 to 110"),
        ({"age": 200}, r"\[member\] age = 200"),
        ({"salery": 1}, "Did you mean 'salary'"),
        ({"pension": {"model": "heirs"}}, r"\[member.pension\] model = 'heirs'"),
        ({"pension": {"loading": 0.1}}, r"\[member.pension\] model is missing"),
        ({"pension": PENSION | {"capital": 5}}, r"\[member.pension\] capital does not apply"),
        ({"pension": PENSION | {"loding": 0}}, "Did you mean 'loading'"),
        ({"contributions": {"file": "missing.csv"}}, r"\[member.contributions\] .*missing.csv"),
        ({"contributions": {"fle": "paid.csv"}}, "Did you mean 'file'"),
        ({"compare": [PENSION]}, "needs a label"),
    ],
)
def test_bad_members_are_refused_by_name(keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        prepare(parse_study(STUDY | {"member": STUDY["member"] | keys}, tmp_path))


@pytest.mark.extended
@pytest.mark.parametrize("name", ["member", "member-pepp", "corridor"])
def test_the_ready_studies_are_valid(name, tmp_path):
    path = resources.files("jaxalm.experiments") / "studies" / f"{name}.toml"
    setting, _ = prepare(parse_study(tomllib.loads(path.read_text(encoding="utf-8")), tmp_path))
    assert len(setting.strategies) == (1 if name == "member-pepp" else 3)


@pytest.mark.extended
@pytest.mark.usefixtures("quick_compilation")
def test_a_study_compares_pensions_from_a_schedule_and_discloses(tmp_path):
    (tmp_path / "paid.csv").write_text(
        "age,amount\n" + "\n".join(f"{x},{100 * x}" for x in range(55, 65))
    )
    plan = {"label": "Withdrawals", "model": "withdrawal-plan"}
    member = {
        "age": 58,
        "contributions": {"file": str(tmp_path / "paid.csv")},
        "other_pension": 9000,
    }
    member |= {"pension": {"model": "collective-pension"}, "compare": [plan]}
    study = {
        "market": {"model": "black-scholes", "inflation": {"volatility": 0.01}},
        "strategy": {"model": "constant-mix", "equity_share": 0, "account_charge": 0.01},
        "member": member,
        "disclosure": {"cost_class": 2},
        "simulation": {"paths": 2000, "steps_per_year": 1, "statistics": ["mean_capital"]},
    }
    run_study(study, out=tmp_path / "out")
    result = load_result(tmp_path / "out")
    capital = 100 * np.arange(58, 65) @ np.exp(0.02 * np.arange(7, 0, -1))
    for figures in (result.summary["statistics"], result.summary["comparison"]["Withdrawals"]):
        assert figures["mean_capital"]["value"] == pytest.approx(capital, rel=1e-5)
    cuts = result.summary["cuts"]["Constant mix"]
    assert (
        cuts["shocked"]["cut_probability"]["value"] > cuts["unshocked"]["cut_probability"]["value"]
    )
    disclosed = result.summary["disclosure"]
    assert disclosed["tests"] == {"7": {"14(2)(a)": True, "14(3)": True}}
    lost = disclosed["statistics"]["7"]["reduction_in_yield"]["value"]
    assert lost == pytest.approx(np.exp(0.03) - np.exp(0.02), rel=1e-3)
    assert {"member-capital-by-age", "member-pension-by-age", "cuts"} <= result.tables.keys()
    assert "outlives the payments" in " ".join(result.text.split())
    assert [entry["source"] for entry in result.data] == [str(tmp_path / "paid.csv")]
