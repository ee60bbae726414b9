"""The parts of `[optimise]` beyond the search itself, at a small size."""

import tomllib

import pytest

from jaxalm.experiments import run_study
from jaxalm.experiments._cli.commands import STUDIES


def small(name):
    study = tomllib.loads((STUDIES / f"{name}.toml").read_text(encoding="utf-8"))
    study["simulation"] |= {"years": 3, "steps_per_year": 1, "paths": 40_000}
    study["optimise"] |= {
        "vary": {"equity_share": [0, 1]},
        "subject_to": {"ruin_probability": {"max": 0.005}},
        "starts": 2,
        "steps": 20,
    }
    return study


@pytest.mark.extended
def test_frontier_and_neural_policy(quick_compilation):
    study = small("optimise-neural")
    study["optimise"] |= {"frontier": {"ruin_probability": [0.002, 0.02]}, "neural_steps": 20}
    result = run_study(study)
    assert result.status == "ok", result.text
    summary, frontier = result.summary, result.tables["frontier"]
    strict, loose = frontier.objective
    assert strict < summary["objective"]["value"] < loose
    assert all(frontier.ruin_probability <= [0.002, 0.02])
    # The network starts as the linear rule, so it can only fall behind by what is not worth having.
    assert summary["neural"]["gain"]["value"] > -summary["tolerance"]
    assert summary["comparison"]["Neural policy"]["ruin_probability"]["value"] <= 0.005
    assert all(words in result.html for words in ("Frontier", "How good is the linear rule?"))


@pytest.mark.extended
def test_sensitivities_match_the_closed_form(quick_compilation, study_text):
    text = study_text.replace('"collective"', '"constant-mix"\nrebalancing = "continuous"')
    asked = '[sensitivities]\nstatistics = ["mean_return"]\nparameters = ["equity_share"]\n'
    found = run_study(tomllib.loads(text + asked)).summary["sensitivities"]
    # Antithetic pairs leave no noise in r_SR σ - β σ².
    assert found["mean_return"]["equity_share"]["value"] == pytest.approx(0.03, rel=1e-4)


@pytest.mark.extended
def test_several_markets_share_one_design_and_the_report_prices_the_safety(tmp_path):
    study = small("optimise")
    calm = study.pop("market")
    study["markets"] = [{"label": "Calm", **calm}, {"label": "Wild", **calm, "volatility": 0.3}]
    study["optimise"]["alone"] = "Calm"
    result = run_study(study, out=tmp_path / "out")
    summary = result.summary
    assert result.status == "ok", result.text
    ruin = {label: x["ruin_probability"]["value"] for label, x in summary["markets"].items()}
    assert ruin["Calm"] < 0.004 < ruin["Wild"] <= 0.005
    means = [x["mean_return"]["value"] for x in summary["markets"].values()]
    assert summary["objective"]["value"] == pytest.approx(sum(means) / 2)
    assert summary["alone_parameters"]["equity_share"] > summary["parameters"]["equity_share"]
    opening = " ".join(result.answer)
    assert "in each of the 2 markets" in opening and "This safety costs" in opening
    assert "“Best for Calm alone”" in opening
