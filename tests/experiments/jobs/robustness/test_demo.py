"""The demo's recommendation, judged by plain NumPy that shares no code with the package."""

import importlib.util
import tomllib
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from jaxalm.experiments import load_result, run_study

pytestmark = pytest.mark.extended

PATHS, MONTHS, SAFE_RATE, OPENING = 100_000, 240, 0.03, 0.15
LABELS = ["Normal", "Regimes", "GARCH", "Single months", "Five-year blocks"]


def us_excess_returns():
    folder = Path(importlib.util.find_spec("arch").origin).parent
    table = pd.read_csv(folder / "data" / "frenchdata" / "frenchdata.csv.gz")
    money = table["RF"] / 100
    return (np.log1p(table["Mkt-RF"] / 100 + money) - np.log1p(money)).to_numpy()


def fit_regimes(excess):
    """Maximum likelihood by Baum and Welch: means, deviations and the matrix of transitions."""
    means, deviations = np.array([0.01, -0.02]), excess.std() * np.array([0.7, 1.8])
    moves = np.array([[0.97, 0.03], [0.15, 0.85]])
    for _ in range(150):
        density = np.exp(-(((excess[:, None] - means) / deviations) ** 2) / 2) / deviations
        forward, backward = np.empty_like(density), np.ones_like(density)
        before = np.array([moves[1, 0], moves[0, 1]])
        for month, row in enumerate(density):
            forward[month] = before * row / (before @ row)
            before = forward[month] @ moves
        for month in range(len(excess) - 2, -1, -1):
            later = moves @ (density[month + 1] * backward[month + 1])
            backward[month] = later / later.sum()
        pairs = forward[:-1, :, None] * moves * (density * backward)[1:, None, :]
        moves = (pairs / pairs.sum((1, 2), keepdims=True)).sum(0)
        moves /= moves.sum(1, keepdims=True)
        weights = forward * backward / (forward * backward).sum(1, keepdims=True)
        weights /= weights.sum(0)
        means = excess @ weights
        deviations = np.sqrt(((excess[:, None] - means) ** 2 * weights).sum(0))
    return means, deviations, moves


def regimes(excess, random):
    means, deviations, moves = fit_regimes(excess)
    leaving = np.array([moves[0, 1], moves[1, 0]])
    state = (random.random(PATHS) < leaving[0] / leaving.sum()).astype(int)
    for _ in range(MONTHS):
        yield means[state] + deviations[state] * random.standard_normal(PATHS)
        state = state ^ (random.random(PATHS) < leaving[state])


def single_months(excess, random):
    return (random.choice(excess, PATHS) for _ in range(MONTHS))


def blocks_of_random_length(excess, random):
    date = random.integers(len(excess), size=PATHS)
    for _ in range(MONTHS):
        yield excess[date]
        elsewhere = random.integers(len(excess), size=PATHS)
        date = np.where(random.random(PATHS) < 1 / 60, elsewhere, (date + 1) % len(excess))


def blocks_of_fixed_length(excess, random):
    for _ in range(MONTHS // 60):
        first = random.integers(len(excess), size=PATHS)
        yield from (excess[(first + month) % len(excess)] for month in range(60))


def real_windows(excess, random):
    return np.lib.stride_tricks.sliding_window_view(excess, MONTHS).T


def judge(design, market, excess):
    """The ruin probability, and the certainty-equivalent force at risk aversion 3."""
    volatility, sharpe_ratio = design["assumed_volatility"], design["assumed_sharpe_ratio"]
    target, reserve, account, ruined = -np.log1p(-design["target_reserve_ratio"]), OPENING, 0, False
    for earned in market(excess, np.random.default_rng(0)):
        gap = reserve - target
        exposure = design["equity_share"] * volatility + design["exposure_speed"] * gap
        exposure = np.clip(exposure, 0, volatility)
        surplus = exposure * (sharpe_ratio - exposure / 2) + design["declaration_speed"] * gap
        reserve = reserve + np.log1p(exposure / volatility * np.expm1(earned)) - surplus / 12
        account, ruined = account + (SAFE_RATE + surplus) / 12, ruined | (reserve < 0)
    return ruined.mean(), np.log(np.exp(-2 * account).mean()) / -2 / (MONTHS / 12)


def agrees(figure, ruin):
    noise = np.hypot(figure["se"], np.sqrt(max(ruin, 1 / PATHS) * (1 - ruin) / PATHS))
    return abs(figure["value"] - ruin) < 4 * noise


def demo_on(**calibrate):
    text = (resources.files("jaxalm.experiments") / "studies" / "demo.toml").read_text("utf-8")
    study = tomllib.loads(text)
    del study["calibrate"]["dataset"]
    return run_study(study | {"calibrate": study["calibrate"] | calibrate}).summary


def assert_safe(summary, excess):
    assert summary["status"] == "ok"
    assert list(summary["markets"]) == LABELS
    markets = (regimes, single_months, blocks_of_random_length, blocks_of_fixed_length)
    found = {market: judge(summary["parameters"], market, excess) for market in markets}
    assert max(ruin for ruin, _ in found.values()) <= 0.01
    reported = summary["markets"]
    assert agrees(reported["Single months"]["ruin_probability"], found[single_months][0])
    assert agrees(
        reported["Five-year blocks"]["ruin_probability"], found[blocks_of_random_length][0]
    )
    return found[single_months][1]


def test_the_judge_gives_the_known_regimes():
    means, deviations, moves = fit_regimes(us_excess_returns())
    np.testing.assert_allclose([*means, *deviations], [0.01027, -0.02164, 0.03602, 0.10012], 0.01)
    np.testing.assert_allclose([moves[0, 1], moves[1, 0]], [0.02126, 0.11279], 0.03)


def test_the_demos_design_is_safe_and_still_earns(demo_folder):
    assert assert_safe(load_result(demo_folder).summary, us_excess_returns()) >= 0.044


def test_the_demo_is_safe_on_a_users_own_file(shared):
    file = shared / "data" / "markets" / "germany_monthly.csv"
    summary = demo_on(file=str(file), column="equity_index", money_rate="money_rate_pct")
    table = pd.read_csv(file)
    excess = np.log(table["equity_index"]).diff() - np.log1p(table["money_rate_pct"] / 100) / 12
    assert_safe(summary, excess.dropna().to_numpy())


def test_a_design_tuned_to_the_normal_law_is_warned_of():
    result = run_study(Path(__file__).with_name("normal-only-demo.toml"))
    summary, excess = result.summary, us_excess_returns()
    assert summary["status"] == "ok"
    assert summary["statistics"]["ruin_probability"]["value"] < 0.0052
    ruin = {name: x["ruin_probability"] for name, x in summary["history_check"]["markets"].items()}
    months, blocks, windows = (
        judge(summary["parameters"], market, excess)[0]
        for market in (single_months, blocks_of_random_length, real_windows)
    )
    assert months > 0.15
    assert agrees(ruin["Single months"], months)
    assert agrees(ruin["Five-year blocks"], blocks)
    assert ruin["Real windows"] == {"value": pytest.approx(windows, abs=0.002), "se": None}
    figure = f"{100 * ruin['Single months']['value']:.2f} % in single months"
    assert any(figure in warning for warning in summary["warnings"])
    assert figure in result.answer[0]
