"""One set of tests for every market and strategy that a study can name.

A name runs with its defaults unless `KEYS` says more. Each market meets one strategy, and the
remaining strategies run in the plain market, which keeps the number of compilations down.
"""

import itertools
import json
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest
import tomli_w

import jaxalm
from jaxalm._engine import Design
from jaxalm.calibration import example_series, fit_returns
from jaxalm.experiments import load_result
from jaxalm.experiments._cli.app import main
from jaxalm.experiments._study import parse_study, prepare
from jaxalm.experiments._study.registry import registered

pytestmark = pytest.mark.usefixtures("quick_module")

HISTORY = {"dataset": "us-market", "equity": "equity", "money_rate": "money_rate"}
STORED_POSTERIOR = Path(__file__).parents[1] / "calibration/posterior-v1.nc"
OLD = {"age": 95}
KEYS = {
    "black-scholes": {"inflation": {"initial": 0.03}},
    "historical": HISTORY | {"start": "2005-01", "end": "2009-12"},
    "bootstrap": HISTORY,
    "posterior": {"file": "posterior.nc"},
    "stress": {"premium_cut": 0.01, "crash": 0.2, "crash_year": 1},
    "scenarios": {
        "assets": {name: {"file": f"{name}.csv", "kind": "return"} for name in ("home", "abroad")},
        "safe_rate": 0.02,
        "steps_per_year": 4,
    },
    "assets": {
        "names": ["home", "abroad"],
        "means": [0.06, 0.05],
        "volatilities": [0.2, 0.15],
        "correlations": [[1, 0.5], [0.5, 1]],
    },
    "withdrawal-plan": {"until_age": 100},
    "generations": {"cohorts": 2},
    "static-hybrid": {"guarantee_level": 0.8},
    "dynamic-hybrid": {"guarantee_level": 0.8},
    "index-participation": {"guarantee_level": 0.8},
    "inflation-hybrid": {"target_level": 0.8},
}
# These markets are made from one that stands above them.
BENEATH = {"stress": "black-scholes", "resampled": "posterior"}
PARTNERS = {
    "black-scholes": "collective",
    "assets": "constant-mix",
    "bootstrap": "cppi",
    "cascade": "inflation-hybrid",
    "g2": "dynamic-hybrid",
    "garch": "neural",
    "historical": "buy-and-hold",
    "lognormal": "heirs",
    "pepp": "static-hybrid",
    "posterior": "crediting",
    "regimes": "pure-fund",
    "resampled": "pillow",
    "scenarios": "life-cycle",
    "stress": "index-participation",
}
PAYOUTS = [name for name, address in registered("STRATEGIES").items() if "retirement" in address]


def pairs():
    for market in registered("MARKETS"):
        yield market, PARTNERS.get(market, "collective")
    for strategy in registered("STRATEGIES"):
        if strategy not in PARTNERS.values():
            yield "black-scholes", strategy


@pytest.fixture(scope="module")
def fit():
    returns = example_series("us-market", "equity")
    return fit_returns(returns, safe_rate=0.02, start="1990-01")


@pytest.fixture(
    params=[
        pytest.param(pair, id="+".join(pair), marks=[pytest.mark.extended] * (index > 0))
        for index, pair in enumerate(pairs())
    ]
)
def study(request, tmp_path):
    """The pair's tables, with the files that they name in `tmp_path`."""
    market, strategy = request.param
    if market == "resampled":
        request.getfixturevalue("fit").save(tmp_path / "posterior.nc")
    else:
        shutil.copy(STORED_POSTERIOR, tmp_path / "posterior.nc")
    returns = np.random.default_rng(0).normal(0.015, 0.08, (2, 200, 12))
    for name, values in zip(("home", "abroad"), returns, strict=True):
        np.savetxt(tmp_path / f"{name}.csv", values, delimiter=",")

    def table(name):
        return {"model": name, **KEYS.get(name, {}), **(OLD if name in PAYOUTS else {})}

    markets = {"market": table(market)}
    if market in BENEATH:
        markets = {"markets": [table(name) | {"label": name} for name in (BENEATH[market], market)]}
    simulation = {"paths": 64} | ({} if strategy in PAYOUTS else {"years": 3})
    return markets | {"strategy": table(strategy), "simulation": simulation}


@pytest.fixture
def compilations():
    """A list that grows with each program that JAX lowers, whether or not the cache has it."""
    seen = []

    def listen(event, duration, **details):
        if event.endswith("jaxpr_to_mlir_module_duration"):
            seen.append(details)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)


def test_it_keeps_the_contract_and_compiles_once(study, tmp_path, compilations):
    setting = prepare(parse_study(study, tmp_path))[0]
    design = Design([*setting.built_markets.values()][-1].model, setting.strategy)
    report = jaxalm.check_contract(*design, **setting.options)
    assert not report.failures, repr(report.failures)
    assert {report.checks[name].status for name in ("jit", "vmap", "no_peeking")} == {"ok"}
    assert compilations

    def run(design, seed):
        options = {**setting.options, "seed": seed, "float64": True}
        return jaxalm.simulate(*design, statistics=report.statistics, **options)

    values = {name: x for name, (x, _) in design.scalars().items() if x is not None}
    run(design.replace(values), 0)
    compilations.clear()
    for seed, name in zip(itertools.count(1), values):
        if "share" in name or "volatility" in name:
            run(design.replace(values | {name: 0.9 * values[name]}), seed)
    run(design.replace(values), 99)
    assert not compilations


def test_its_study_runs_prints_json_and_reloads(study, tmp_path, capsys, blank_charts):
    (tmp_path / "study.toml").write_text(tomli_w.dumps(study))
    with pytest.raises(SystemExit) as stop:
        main(["run", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out"), "--json"])
    printed = capsys.readouterr()
    assert not stop.value.code, printed
    summary = json.loads(printed.out, parse_constant=pytest.fail)
    stored = load_result(tmp_path / "out")
    assert stored.status == "ok"
    assert stored.summary["statistics"] == summary["statistics"] != {}
    # The stored study, with its defaults spelt out, must build the same models.
    first, again = (prepare(parse_study(tables, tmp_path))[0] for tables in (study, stored.study))
    for one, other in ((first.strategy, again.strategy), (first.market, again.market)):
        assert repr(one) == repr(other)
