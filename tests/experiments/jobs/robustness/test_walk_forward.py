import numpy as np
import pytest

from jaxalm import ConstantMix, InputError
from jaxalm.calibration import fit_returns
from jaxalm.experiments import run_study, walk_forward

pytestmark = [pytest.mark.extended, pytest.mark.usefixtures("quick_module")]

SEARCH = {"maximise": "certainty_equivalent_return", "risk_aversion": 8, "starts": 1}
OPTIONS = {"years": 2, "paths": 4000}
VARY = {"equity_share": [0.0, 1.0]}


@pytest.fixture(scope="module")
def fit(returns):
    return fit_returns(returns, kind="log_return", unit="fraction", safe_rate=0.0)


def test_each_design_knows_only_the_past_and_earns_what_followed(fit, returns):
    ends = ["2014-12", "2018-12"]
    found = walk_forward(fit, ConstantMix(), ends=ends, vary=VARY, **SEARCH, **OPTIONS)
    assert [(x.until, x.years) for x in found.trials] == [("2016-12", 2), ("2019-12", 1)]
    shares = [trial.optimum.parameters["equity_share"] for trial in found.trials]
    assert shares[0] > shares[1] + 0.1, "only the second fit has seen the crash"
    for trial, share, first in zip(found.trials, shares, (300, 348), strict=True):
        later = np.expm1(returns.to_numpy()[first : first + 24])
        earned = trial.followed["Design of the day"]["mean_return"].value
        assert earned == pytest.approx(12 * np.log1p(share * later).mean(), abs=1e-5)
    assert list(found.to_pandas().index) == ends
    assert "2014-12 to 2016-12" in repr(found)


@pytest.mark.parametrize(
    ("ends", "message"),
    [("2000-12", "give a list"), (["2019-11"], "too little"), (["soon"], "soon"), ([], "list")],
)
def test_bad_dates_are_refused(fit, ends, message):
    with pytest.raises(InputError, match=message):
        walk_forward(fit, ConstantMix(), ends=ends, vary=VARY, **SEARCH, **OPTIONS)


def test_a_study_reports_the_design_that_the_crash_then_ruined(fitted_study):
    search = SEARCH | {"risk_aversion": 2, "vary": VARY}
    search["subject_to"] = {"ruin_probability": {"max": 0.005}}
    tables = {"optimise": search, "walk_forward": {"ends": ["2014-12"]}}
    result = run_study(fitted_study | tables | {"history_check": {"enabled": False}})
    trial = result.summary["walk_forward"]["2014-12"]
    assert trial["promised"]["ruin_probability"]["value"] < 0.006
    assert trial["followed"]["ruin_probability"]["value"] == 1
    assert any("was ruined by 2016-12" in text for text in result.summary["warnings"])
