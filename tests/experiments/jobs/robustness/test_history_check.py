import numpy as np
import pytest

from jaxalm import BlackScholes, Collective, ConstantMix, Historical, InputError
from jaxalm.experiments import check_on_history, run_study

pytestmark = pytest.mark.usefixtures("quick_module")

MODEL = BlackScholes(volatility=0.12)
OPTIONS = {"years": 2, "paths": 4000, "statistics": ["mean_return"]}
LIMIT = {"ruin_probability": {"max": 0.005}}
# Without steering, the crash of 35 % takes the whole reserve in every window that holds it.
RULE = Collective(exposure_speed=0, equity_share=0.8)


@pytest.fixture(scope="module")
def history(returns):
    return Historical(equity_returns=np.expm1(returns.to_numpy()), safe_rates=np.zeros(360))


@pytest.mark.extended
def test_a_limit_that_the_data_break_is_named_with_its_figure(history):
    rule = RULE.replace(
        declaration_speed=1.5, initial_reserve_ratio=0.18, target_reserve_ratio=0.18
    )
    found = check_on_history(history, rule, market=MODEL, subject_to=LIMIT, **OPTIONS)
    assert list(found.results) == ["Model", "Single months", "Five-year blocks", "Real windows"]
    assert found.windows == 337
    assert found["Real windows"]["ruin_probability"] == (pytest.approx(24 / 337), None)
    value, se = found["Single months"]["ruin_probability"]
    assert value == pytest.approx(1 - (359 / 360) ** 24, abs=4 * se + 0.003)
    assert [breach.market for breach in found.broken] == list(found.on_data)
    assert f"{100 * value:.2f} % in single months" in found.warnings[0]
    assert "Five-year blocks" in repr(found)
    assert "<table" in found._repr_html_()


@pytest.mark.extended
def test_a_mix_earns_the_mean_of_the_real_windows_in_any_step(history, returns):
    mix = ConstantMix(equity_share=1)
    found = check_on_history(history, mix, market=MODEL, steps_per_year=4, **OPTIONS)
    windows = np.lib.stride_tricks.sliding_window_view(returns.to_numpy(), 24).sum(axis=1) / 2
    assert found["Real windows"]["mean_return"].value == pytest.approx(windows.mean(), rel=1e-4)
    assert not found.warnings


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"market": None}, "market is missing"),
        ({"block_years": 0}, "block_years = 0"),
        ({"subject_to": {"ruin_probability": 0.005}}, "give a max or a min"),
        ({"subject_to": {"ruin_probability": {"max": 5}}}, "ruin_probability.max = 5"),
        ({"subject_to": {"ruin": {"most": 0.1}}}, "Valid: max, min"),
        ({"subject_to": {"ruin_probabilty": {"max": 0.1}}}, "ruin_probability"),
    ],
)
def test_bad_input_is_refused(history, keys, message):
    with pytest.raises(InputError, match=message):
        check_on_history(history, RULE, **{"market": MODEL} | keys)


@pytest.mark.extended
def test_a_study_with_a_fit_is_checked_unless_it_says_no(fitted_study):
    result = run_study(fitted_study)
    figure = result.summary["history_check"]["markets"]["Single months"]["ruin_probability"]
    assert result.status == "ok"
    assert f"{100 * figure['value']:.2f} % in single months" in result.answer[0]
    assert any("understates the ruin" in text for text in result.summary["warnings"])
    unchecked = run_study(fitted_study | {"history_check": {"enabled": False}})
    assert "history_check" not in unchecked.summary
    assert unchecked.summary["statistics"] == result.summary["statistics"]


def test_a_check_without_a_fit_is_refused():
    study = {"market": {"model": "black-scholes"}, "strategy": {"model": "collective"}}
    with pytest.raises(InputError, match="needs returns that"):
        run_study(study | {"history_check": {}})
