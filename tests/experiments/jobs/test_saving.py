"""Sweeps and backtests as users run them: from a study to its stored result."""

import tomllib
from importlib import resources

import numpy as np
import pandas as pd
import pytest

from jaxalm import BlackScholes, Collective, InputError, simulate
from jaxalm.experiments import load_result, run_study
from jaxalm.experiments._study import parse_study, prepare

SIMULATED = {"market": {"model": "black-scholes"}, "strategy": {"model": "collective"}}


def shipped(name):
    path = resources.files("jaxalm.experiments") / "studies" / f"{name}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


@pytest.mark.extended
def test_goeckes_backtest_gives_the_figures_of_its_study(shared, tmp_path):
    run_study(shared / "studies" / "backtest.toml", out=tmp_path)
    result = load_result(tmp_path)
    expected = {
        "min_reserve_ratio": 0.0050,
        "max_reserve_ratio": 0.5607,
        "mean_reserve_ratio": 0.2260,
        "mean_equity_share": 0.5504,
    }
    for name, value in expected.items():
        assert result.summary["statistics"][name] == {
            "value": pytest.approx(value, abs=5e-5),
            "se": None,
        }
        interval = result.summary["intervals"][name]
        assert interval["low"] < value < interval["high"]
    dates = result.summary["dates"]
    assert (dates["min_reserve_ratio"], dates["max_reserve_ratio"]) == ("1981-05", "1998-06")
    assert len(result.tables["backtest-fund"]) == result.datasets["backtest"].sizes["date"] == 553
    assert "lowest in 1981-05" in result.html


@pytest.mark.extended
def test_us_history_with_inflation_a_rival_and_a_parameter_table(quick_compilation, shared):
    file = shared / "data" / "markets" / "usa_monthly.csv"
    market = {"model": "historical", "file": str(file), "equity": "equity_index"}
    market |= {"bond": "bond_return", "money_rate": "money_rate_pct", "inflation": "inflation"}
    market |= {"inflation_kind": "return", "inflation_unit": "fraction", "bond_unit": "fraction"}
    vary = {"equity_share, equity_share_cap": [[0, 0], [0.5, 1]]}
    result = run_study(
        {
            "market": market,
            "strategy": {"model": "collective"},
            "compare": [{"label": "<b>_Shares", "model": "constant-mix", "equity_share": 1}],
            "backtest": {"years": 30, "plans": "single", "resamples": 0, "vary": vary},
        }
    )
    data = pd.read_csv(file)[1:].dropna(subset="equity_index")
    real = 12 * (np.log1p(data["equity_return"]) - np.log1p(data["inflation"])).mean()
    rival = result.summary["comparison"]["<b>_Shares"]
    assert rival["real_mean_return"]["value"] == pytest.approx(real, abs=1e-6)
    assert (result.summary["dates"]["first"], result.summary["dates"]["last"]) == (
        "1926-01",
        "2024-12",
    )
    own = result.summary["statistics"]["mean_equity_share"]["value"]
    assert list(result.tables["backtest-vary-1"]["mean_equity_share"]) == [0, own]
    assert "_Shares has the highest mean return" in result.html
    assert "nobody knew" in result.summary["warnings"][0]
    assert "<b>_Shares" not in result.html


@pytest.mark.extended
def test_a_sweep_gives_what_each_setting_gives_alone(tmp_path):
    statistics = ["mean_return", "path_volatility"]
    options = {"years": 1, "paths": 64}
    study = SIMULATED | {
        "compare": [{"label": "Mix", "model": "constant-mix"}],
        "simulation": options | {"statistics": statistics},
        "sweep": {
            "equity_share": {"from": 0.25, "to": 0.75, "step": 0.25},
            "years": [1, 2],
            "market": {"volatility": [0.1, 0.3]},
            "compare": {"Mix": {}},
        },
    }
    run_study(study, out=tmp_path)
    result = load_result(tmp_path)
    found = result.datasets["sweep"]
    assert found["mean_return"].sizes == {"equity_share": 3, "years": 2, "market.volatility": 2}
    setting = found.sel({"equity_share": 0.75, "years": 1, "market.volatility": 0.3})
    market, rule = BlackScholes(volatility=0.3), Collective(equity_share=0.75)
    for name, (value, se) in simulate(market, rule, statistics=statistics, **options).items():
        assert (setting[name], setting[f"{name}_se"]) == pytest.approx((value, se), rel=1e-3)
    assert (found["path_volatility"].diff("years") > 0).all()
    assert result.tables["sweep"]["strategy"].value_counts().to_dict() == {
        "Collective": 12,
        "Mix": 1,
    }
    assert "Return against risk" in result.html
    assert "Collective has the highest mean return in " in result.html


@pytest.mark.extended
def test_a_sweep_over_markets_names_who_takes_the_least_risk_for_a_return(quick_compilation):
    markets = [
        {"label": "Calm", "model": "black-scholes", "volatility": 0.1},
        {"label": "Wild", "model": "black-scholes", "volatility": 0.3},
    ]
    statistics = ["mean_return", "path_volatility"]
    options = {"years": 1, "paths": 64}
    result = run_study(
        {
            "markets": markets,
            "strategy": {"model": "collective"},
            "compare": [{"label": "Mix", "model": "constant-mix"}],
            "simulation": options | {"statistics": statistics},
            "sweep": {"equity_share": [0.25, 0.5, 0.75]},
        }
    )
    found = result.datasets["sweep"].sel(market="Wild", equity_share=0.75)
    rule = Collective(equity_share=0.75, assumed_volatility=0.1, assumed_sharpe_ratio=0.25)
    alone = simulate(BlackScholes(volatility=0.3), rule, statistics=statistics, **options)
    assert float(found["mean_return"]) == pytest.approx(alone["mean_return"].value, rel=1e-4)
    assert result.summary["sweep"]["settings"] == 3
    assert len(result.tables["sweep"]) == 12
    assert "in Calm, which all reach, Collective has the lowest path volatility" in result.html


@pytest.mark.parametrize("name", ["sweep", "backtest"])
def test_the_shipped_studies_are_valid(name, tmp_path):
    assert name in prepare(parse_study(shipped(name), tmp_path))[0].tables


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({}, "names no parameter"),
        ({"equity_shar": [0.5]}, "Did you mean 'equity_share'"),
        ({"equity_share": [0.5, 50]}, "For 50 % write 0.5"),
        ({"equity_share": {"from": 0, "to": 1, "step": 0.3}}, "leads from 0 exactly to 1"),
        ({"equity_share": {"from": 0, "to": 1}}, "give a list, or a range"),
        ({"declare_every": ["step", "year"]}, "add a ..compare.. table"),
        ({"years": [5, 0.01]}, "years = 0.01 is not valid"),
        ({"years": 5}, "years = 5.0 is not valid: give a list"),
        ({"equity_share": [0.5], "compare": {"Mix": {}}}, "needs a ..compare.. with that label"),
    ],
)
def test_bad_sweeps_are_refused(sweep, message):
    with pytest.raises(InputError, match=rf"\[sweep\].*{message}"):
        run_study(SIMULATED | {"sweep": sweep})


@pytest.fixture
def history(tmp_path):
    rows = (f"2020-{month:02},{100 + month},3.5" for month in range(1, 13))
    (tmp_path / "history.csv").write_text("\n".join(["date,index,rate_pct", *rows]))
    market = {"model": "historical", "file": str(tmp_path / "history.csv"), "equity": "index"}
    return market | {"money_rate": "rate_pct"}


@pytest.mark.parametrize("money_rate", ["rate_pct", 0.035])
def test_a_bootstrap_market_resamples_the_history_as_read(history, money_rate, tmp_path):
    keys = history | {"model": "bootstrap", "block_years": 2, "money_rate": money_rate}
    study = {"market": keys, "strategy": {"model": "constant-mix"}, "simulation": {"years": 1}}
    market = prepare(parse_study(study, tmp_path))[0].market
    assert market.block_years == 2
    np.testing.assert_allclose(market.history.equity_returns, 1 / np.arange(101, 112))
    np.testing.assert_allclose(market.history.safe_rates, np.log(1.035))


@pytest.mark.parametrize(
    ("market", "backtest", "message"),
    [
        ({"equity": "indx"}, {}, "equity: .*indx"),
        ({"start": "2019-01"}, {}, "equity: .*2019-01"),
        ({"money_rate": 3.5}, {}, "0.03 for 3 % a year"),
        ({"money_rate_unit": "fraction"}, {}, "money_rate_unit"),
        ({"bond_kind": "level"}, {}, "bond_kind does not apply"),
        ({}, {"years": [10]}, r"\[backtest\] years = 10 is not valid"),
        ({}, {"vary": {"equity_share": [2]}}, r"\[backtest.vary\] equity_share = 2"),
    ],
)
def test_bad_backtests_are_refused(history, market, backtest, message):
    with pytest.raises(InputError, match=message):
        run_study(SIMULATED | {"market": history | market, "backtest": backtest})


def test_a_backtest_needs_history():
    with pytest.raises(InputError, match='model = "historical"'):
        run_study(SIMULATED | {"backtest": {}})
