import numpy as np
import pandas as pd
import pytest

from jaxalm import InputError, ScenarioSet
from jaxalm.calibration import read_scenarios
from jaxalm.experiments import load_result, run_study

pytestmark = pytest.mark.usefixtures("quick_module")


def values(result):
    return {name: x["value"] for name, x in result.summary["statistics"].items()}


def test_the_reference_study_gives_its_headers_values(shared):
    result = run_study(shared / "studies" / "scenario-file.toml")
    assert values(result)["mean_return"] == pytest.approx(0.046971, abs=5e-7)
    assert values(result)["real_mean_return"] == pytest.approx(0.030458, abs=5e-7)
    assert "50 paths of 10 years from scenario-file.csv" in " ".join(result.html.split())


@pytest.mark.parametrize(
    ("market", "simulation", "message"),
    [
        ({}, {"years": 4}, r"returns.csv end after 3 years .* years = 4"),
        ({"steps": 1}, {}, r"\[market\] key = 'steps' is not known"),
        ({"cash": {"file": "cash.csv"}}, {}, "cash.csv does not exist"),
    ],
)
def test_bad_tables_are_refused_by_name(tmp_path, market, simulation, message):
    np.savetxt(tmp_path / "returns.csv", [[0.1, -0.1, 0.2], [0.05, 0.3, -0.2]], delimiter=",")
    equity = {"file": str(tmp_path / "returns.csv"), "kind": "return"}
    keys = {"model": "scenarios", "equity": equity, "safe_rate": 0.02, "steps_per_year": 1}
    study = {"market": keys | market, "strategy": {"model": "constant-mix"}}
    with pytest.raises(InputError, match=message):
        run_study(study | {"simulation": simulation})


@pytest.mark.extended
def test_every_export_reads_back_to_the_simulation_that_made_it(tmp_path):
    names = ["mean_return", "real_mean_return", "std_return", "final_log_reserve"]
    design = {"strategy": {"model": "collective"}, "simulation": {"statistics": names}}
    options = {"years": 3, "steps_per_year": 4, "paths": 64, "statistics": names}
    export = {"formats": ["netcdf", "csv", "parquet"], "terms": [1, 10]}
    market = {"model": "cascade", "bond_term": 10}
    study = design | {"market": market, "simulation": options, "scenarios": export}
    made = run_study(study, out=tmp_path / "made")
    for name in ("scenarios.nc", "scenarios.csv", "scenarios.parquet"):
        market = {"model": "scenarios", "file": str(tmp_path / "made" / name)}
        run_study(design | {"market": market}, out=tmp_path / name)
        read = load_result(tmp_path / name).summary["statistics"]
        for statistic in names:
            assert read[statistic] == pytest.approx(made.summary["statistics"][statistic], rel=1e-3)
    (tmp_path / "made" / "scenarios-model.json").unlink()
    with pytest.warns(UserWarning, match="The model that made this set is not with it"):
        bare = read_scenarios(tmp_path / "made" / "scenarios.csv")
    assert isinstance(bare, ScenarioSet)
    opening = pd.read_csv(tmp_path / "made" / "scenarios.csv", nrows=1)["zero_rate_10y"]
    assert bare.initial_curve.zero_rate(10) == pytest.approx(opening[0])


@pytest.mark.extended
def test_rivals_hold_their_own_portfolios_of_a_sets_assets_and_a_rerun_keeps_them(tmp_path):
    returns = dict(zip("ab", np.random.default_rng(0).normal(0.05, 0.1, (2, 20, 3)), strict=True))
    for name, series in returns.items():
        np.savetxt(tmp_path / f"{name}.csv", series, delimiter=",")
    assets = {name: {"file": str(tmp_path / f"{name}.csv"), "kind": "return"} for name in returns}
    market = {"model": "scenarios", "assets": assets, "safe_rate": 0.02, "steps_per_year": 1}
    mix = {"model": "constant-mix", "equity_share": 1.0}
    study = {
        "market": market | {"weights": {"a": 0.25, "b": 0.75}},
        "strategy": mix | {"portfolio": {"a": 0.7, "b": 0.3}},
        "compare": [mix | {"label": "Usual"}],
        "simulation": {"statistics": ["mean_return"]},
    }
    run_study(study, out=tmp_path / "out")
    run_study(tmp_path / "out", out=tmp_path / "again")
    found = pd.read_csv(tmp_path / "again" / "comparison.csv")
    expected = [np.log1p(w * returns["a"] + (1 - w) * returns["b"]).mean() for w in (0.7, 0.25)]
    np.testing.assert_allclose(found["value"], expected, rtol=1e-5)
