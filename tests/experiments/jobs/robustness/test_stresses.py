import numpy as np
import pytest

from jaxalm import InputError
from jaxalm.experiments import run_study

pytestmark = pytest.mark.usefixtures("quick_module")

PLAIN = {"label": "Plain", "model": "black-scholes"}
STUDY = {
    "strategy": {"model": "constant-mix", "equity_share": 1},
    "simulation": {"years": 2, "paths": 64, "statistics": ["mean_return"]},
}


@pytest.mark.extended
def test_stresses_cost_what_they_take_and_can_be_stacked():
    lean = {"label": "Lean", "model": "stress", "premium_cut": 0.02}
    both = {"label": "Both", "model": "stress", "of": "Lean", "crash": 0.3, "crash_year": 1}
    result = run_study(STUDY | {"markets": [PLAIN, lean, both]})
    plain, lean, both = (x["mean_return"]["value"] for x in result.summary["markets"].values())
    assert lean == pytest.approx(plain - 0.02, abs=1e-5)
    assert both == pytest.approx(lean + np.log(0.7) / 2, abs=1e-5)
    assert "As Lean, but equities crash by 30" in result.html


@pytest.mark.parametrize(
    ("markets", "message"),
    [
        ([{"model": "stress", "premium_cut": 0.02}], "changes another market"),
        ([PLAIN, {"model": "stress"}], "premium_cut"),
        ([PLAIN, {"model": "stress", "of": "Plan", "premium_cut": 0.02}], "Plain"),
        ([PLAIN, {"model": "stress", "crash": 0.3}], "crash_year"),
        ([PLAIN, {"model": "stress", "crash": 30, "crash_year": 1}], "crash = 30"),
        ([PLAIN, {"model": "stress", "crash": 0.3, "crash_year": 5}], "crash_year = 5"),
        ([PLAIN, {"model": "resampled"}], "needs returns that"),
    ],
)
def test_bad_markets_are_refused(markets, message):
    with pytest.raises(InputError, match=message):
        run_study(STUDY | {"markets": [{"label": "Bad"} | table for table in markets]})
