"""Studies of rates and guarantees as users run them."""

import tomllib
from importlib import resources

import numpy as np
import pandas as pd
import pytest

from jaxalm import ConstantMix, InputError, trajectories
from jaxalm.experiments import load_result, run_study
from jaxalm.experiments._jobs.guarantees.claims import Claim, claims_report
from jaxalm.experiments._jobs.guarantees.martingale import compute as _martingale
from jaxalm.rates import Cascade, ZeroCurve, _generation, scenarios

pytestmark = pytest.mark.usefixtures("quick_unless_optimised")

OPTIONS = {"years": 30, "steps_per_year": 1, "paths": 2000}


def shipped(name):
    path = resources.files("jaxalm.experiments") / "studies" / f"{name}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


@pytest.mark.extended
def test_the_cascade_study_gives_its_closed_forms(shared, optimised):
    found = run_study(shared / "studies" / "cascade.toml").summary["statistics"]
    expected = {"mean_return": 0.05251, "std_return": 0.03164}
    expected |= {"real_mean_return": 0.03118, "real_std_return": 0.03051}
    for name, value in expected.items():
        assert found[name]["value"] == pytest.approx(value, abs=4 * found[name]["se"] + 5e-6)


@pytest.mark.extended
def test_guarantee_levels_end_at_the_maximum_and_the_claims_get_verdicts():
    study = shipped("guarantees") | {"strategy": {"model": "static-hybrid"}, "simulation": OPTIONS}
    study["guarantees"] |= {"levels": [0, 0.4, 0.8, 1.2, 1.3], "volatilities": [0.1, 0.2]}
    result = run_study(study)
    table = result.tables["guarantees"].set_index(["zero_rate", "equity_volatility"])
    low, high = table.loc[0.005, 0.1], table.loc[0.04, 0.1]
    np.testing.assert_allclose(low["guarantee_level"], [0, 0.4, 0.8, np.exp(0.15)])
    assert len(high) == 5
    assert "116.18 % at a rate of 0.5 %" in result.summary["warnings"][0]

    # At the maximum the product is a zero bond: certain in money, and not in purchasing power.
    top, inflation = low.iloc[-1], 0.02 + 0.008 * (1 - np.exp(-6)) / 6
    assert top["es20_return"] == pytest.approx(0.005, abs=1e-6)
    assert top["real_mean_return"] == pytest.approx(0.005 - inflation, abs=1e-6)
    assert top["real_std_return"] > 0.008

    claims = {x["claim"]: x["verdict"] for x in result.summary["guarantees"]["claims"]}
    assert claims["A higher guarantee lowers the chance."] == "holds"
    assert claims["When rates are low, too much guarantee can raise the real risk."] == "holds"
    assert claims["A higher guarantee lowers the nominal risk."] == "holds in part"
    assert "holds in part" not in result.html

    conclusion, at_low_rate, *_ = result.answer
    assert "lowers the mean return in all 4 markets" in conclusion
    costs = [np.expm1(table.loc[0.005, x]["mean_return"].values[[0, -1]]) for x in (0.1, 0.2)]
    most, least = sorted(100 * (last - first) for first, last in costs)
    assert f"changes the mean return by {most:+.2f} to {least:+.2f} points" in at_low_rate
    assert "0.5 % or 4 %" in result.assumptions["Market"]


@pytest.mark.parametrize(
    ("cases", "finding"),
    [
        ([True, True], "holds"),
        ([True, None], "holds wherever it can be decided"),
        ([True, True, False], "holds more often than it fails"),
        ([True, None, False], "holds as often as it fails"),
        ([True, True, False, False, False], "fails more often than it holds"),
        ([None, False], "does not hold"),
        ([None], "is too close to call"),
    ],
)
def test_a_claim_is_judged_by_most_of_its_cases(cases, finding):
    report = claims_report("job", [Claim("So.", cases, ""), Claim("So.", [False], "")], "")
    assert report.tables["job-claims"]["finding"][0] == finding
    assert finding.replace("does not", "do not") in report.answer[0]


@pytest.mark.extended
def test_scenarios_from_a_curve_file_are_exported_and_are_the_simulated_paths(
    tmp_path, monkeypatch
):
    # The shapes are those of the stored set in test_paths.py, here over several calls.
    monkeypatch.setitem(_generation._BLOCK_VALUES, "cpu", 1)
    options, file = {"years": 3, "steps_per_year": 1, "paths": 300}, tmp_path / "curve.csv"
    file.write_text("Laufzeit;Zins\n1;2,0 %\n10;3,0 %\n")
    curve = {"file": str(file), "compounding": "continuous"}
    market = {"model": "cascade", "bond_term": 10, "curve": curve}
    stage = {"formats": ["netcdf", "csv"], "terms": [1, 10], "measure": "risk-neutral"}
    run_study({"market": market, "simulation": options, "scenarios": stage}, out=tmp_path / "out")
    result = load_result(tmp_path / "out")
    found, table = result.datasets["scenarios"], pd.read_csv(tmp_path / "out" / "scenarios.csv")
    assert result.data[0]["source"] == str(file)
    np.testing.assert_allclose(found["zero_rate"][:, 0], [[0.02, 0.03]] * 300, rtol=1e-5)
    expected = found.sel(term=10, drop=True).rename(zero_rate="zero_rate_10y")
    expected = expected.to_dataframe(["path", "time"]).reset_index()
    np.testing.assert_array_equal(table[expected.columns].astype("float32"), expected)

    neutral = Cascade(curve=ZeroCurve(terms=[1, 10], rates=[0.02, 0.03]), bond_term=10)
    neutral = neutral.risk_neutral()
    fewer = scenarios(neutral, terms=[1, 10], **options | {"paths": 299})
    np.testing.assert_array_equal(fewer["x"], found["x"][:299])
    paths = trajectories(neutral, ConstantMix(equity_share=1), **options)
    np.testing.assert_allclose(found["equity_index"][:, 1:], paths["wealth"], rtol=1e-5)
    np.testing.assert_allclose(found["price_index"][:, 1:], paths["price_index"], rtol=1e-5)


def test_only_the_cascade_builds_up_a_correlation():
    result = run_study(shipped("correlation"))
    table = result.tables["correlation"].set_index(["market", "years"])
    cascade = table.loc["Cascade, equity volatility 15 %"]
    assert cascade.loc[30, "std_return"] == pytest.approx(0.03164, abs=5e-6)
    assert cascade.loc[30, "real_std_return"] == pytest.approx(0.03051, abs=5e-6)
    assert cascade.loc[1, "correlation"] < 0.05 < cascade.loc[30, "correlation"]
    np.testing.assert_allclose(table.loc["PEPP, shocks correlated at 0", "correlation"], 0)
    assert {x["verdict"] for x in result.summary["correlation"]["claims"]} == {"holds"}


@pytest.mark.parametrize(("deviation", "status"), [(1.0, "ok"), (5.0, "checks_failed")])
def test_a_failed_check_fails_the_study(monkeypatch, deviation, status):
    row = {"check": "curve", "years": 1.0, "simulated": 1 + deviation / 100, "se": 0.01}
    row |= {"expected": 1.0, "deviation": deviation, "passed": deviation < 4}
    table = pd.DataFrame([row]).set_index(["check", "years"])
    monkeypatch.setattr(_martingale, "martingale_checks", lambda *_, **__: table)
    assert run_study({"market": {"model": "g2"}, "martingale": {}}).status == status


CASCADE = {"market": {"model": "cascade"}}
HYBRID = CASCADE | {"strategy": {"model": "static-hybrid"}, "simulation": OPTIONS}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"scenarios": {}}, r"\[scenarios\] needs a \[market\]"),
        ({"market": {"model": "black-scholes"}, "martingale": {}}, '"g2", "cascade" or "pepp"'),
        ({"market": {"model": "g2"}, "correlation": {}}, '"cascade" or "pepp"'),
        ({"market": {"model": "g2", "curve": "a.csv"}, "scenarios": {}}, "write a table"),
        (CASCADE | {"scenarios": {"formats": ["xlsx"]}}, "'netcdf', 'csv' or 'parquet'"),
        (CASCADE | {"scenarios": {"paths": 10**7}}, "too many to keep"),
        (CASCADE | {"correlation": {"horizons": []}}, "give 1 to 100"),
        (CASCADE | {"strategy": {"model": "pillow"}, "guarantees": {}}, "with a guarantee_level"),
        (HYBRID | {"guarantees": {"risk": "std_return"}}, "give a nominal return"),
        (HYBRID | {"guarantees": {"zero_rates": [3]}}, "For 3 % write 0.03"),
        (HYBRID | {"guarantees": {"levels": [80, 100]}}, "allows at most 1.8221"),
        (HYBRID | {"strategy": {"model": "static-hybrid", "guarantee_level": 2}}, "is 1.8221"),
    ],
)
def test_bad_studies_are_refused(study, message):
    with pytest.raises(InputError, match=message):
        run_study(study)
