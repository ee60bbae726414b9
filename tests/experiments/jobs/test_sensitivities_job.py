import pytest

from jaxalm.experiments import run_study


@pytest.mark.extended
def test_the_report_says_what_moves_a_result_most(quick_compilation, tmp_path):
    study = {
        "market": {"model": "black-scholes"},
        "strategy": {"model": "constant-mix", "rebalancing": "continuous", "equity_share": 1},
        "simulation": {"years": 2, "steps_per_year": 1, "paths": 512, "statistics": ["return"]},
        "sensitivities": {"statistics": ["mean_return"]},
    }
    run_study(study, out=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text().replace("\N{NO-BREAK SPACE}", " ")
    # The return is r + s σ β - (σ β)² / 2, so a tenth more of s adds 0.025 σ.
    assert "rises by 0.500 points as the market Sharpe ratio goes from 0.25 to 0.275" in page
    # The whole change, where the slope of 0.01 would give 0.1 points.
    assert "Equity share from 100 % to 90 %" in page
    assert "-0.120 points" in page
    assert (tmp_path / "out" / "sensitivities.csv").read_text().count("\nmean_return,") == 4
