"""A user's strategies and markets, named in a study."""

import json
import sys
import tomllib
from pathlib import Path

import pytest

from jaxalm import ConstantMix, InputError
from jaxalm.experiments import load_result, run_study

pytestmark = pytest.mark.usefixtures("quick_compilation", "blank_charts")

RULES = """\
from __future__ import annotations

import pathlib

import jax.numpy as jnp

import jaxalm

pathlib.Path("ran").touch()
print("Loading my rules")


class HalfMix(jaxalm.AbstractStrategy):
    twice_the_share: float = jaxalm.parameter(1.0, low=0, high=2)

    def step(self, state, outlook, returns):
        share = self.twice_the_share / 2
        return state, jaxalm.Outcome(growth=returns.mix(share), equity_share=share)


class SureGrowth(jaxalm.AbstractMarket):
    rate: float = jaxalm.parameter(0.01)
    prices: jaxalm.Vasicek | None = None

    @property
    def factors(self):
        return 1

    def assumptions(self):
        return jaxalm.Assumptions(0.2, 0.25)

    def scenario(self, shocks, clock):
        growth = jnp.expm1(self.rate * clock.step_length)
        return jaxalm.Scenario(jaxalm.Returns(growth + 0 * shocks[0], growth, growth), self.rate)


calm_world = jaxalm.BlackScholes(volatility=0.1)
"""
OWN_CHECK = '    def __check_init__(self):\n        raise ValueError("too bold")\n\n    def step'
RIVAL = '[[compare]]\nlabel = "Mine"\nmodel = "half-mix"\ntwice_the_share = 0.6\n'
MIX = '[[compare]]\nlabel = "Mix"\nmodel = "constant-mix"\nequity_share = 0.3\n'


@pytest.fixture(autouse=True)
def rules(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rules.py").write_text(RULES)


def test_a_rival_of_one_s_own_runs_only_when_its_code_is_given(run, command, study_text):
    text = study_text + RIVAL + MIX
    code, _, err = run(text)
    assert code == 2 and "--code" in err and not Path("ran").exists()

    rivals = json.loads(run(text, "--code", "rules.py", "--out", "out", "--json").out)["comparison"]
    assert rivals["Mine"]["mean_return"] == pytest.approx(rivals["Mix"]["mean_return"], rel=1e-4)

    Path("ran").unlink()
    assert Path(load_result("out").data[0]["source"]).name == "rules.py"
    for source in ("out", "out/resolved-study.toml"):
        code, _, err = command("run", source)
        assert code == 2 and "--code" in err
    assert not Path("ran").exists()

    Path("rules.py").write_text(f"{RULES}# Edited.\n")
    again = run_study("out", code="rules.py").summary
    assert again["comparison"] == rivals and "rules.py has changed" in again["warnings"][-1]


@pytest.mark.parametrize("name", ["rules:HalfMix", "rules.HalfMix", "rules.py", "rules"])
def test_a_study_cannot_point_at_code(run, study_text, monkeypatch, tmp_path, name):
    monkeypatch.syspath_prepend(tmp_path)
    assert run(study_text.replace("collective", name)).code == 2
    assert run(f'code = "rules.py"\n{study_text}').code == 2
    assert not Path("ran").exists()


@pytest.mark.extended
def test_own_markets_are_classes_or_finished_models(study_text):
    markets = [
        {"label": "Sure", "model": "SureGrowth", "rate": 0.05, "prices": {"initial": 0.0}},
        {"label": "Calm", "model": "calm-world", "safe_rate": 0.04},
    ]
    tables = {"markets": markets, "strategy": {"model": "half-mix", "twice_the_share": 0.0}}
    tables["simulation"] = tomllib.loads(study_text)["simulation"]
    result = run_study(tables, code=["rules.py"], out="out")
    means = result.comparison.value.xs("mean_return", level="statistic")
    assert means.tolist() == pytest.approx([0.05, 0.04], abs=1e-5)
    assert load_result("out").study["markets"][1] == markets[1]
    assert run_study("out", code="rules.py").summary == result.summary


def test_an_installed_model_loads_only_when_it_is_named(run, study_text, monkeypatch, tmp_path):
    record = tmp_path / "site" / "my_rules-1.0.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: my-rules\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(
        "[jaxalm.strategies]\nhalf-mix = my_rules:HalfMix\nnone = my_rules:calm_world\n"
    )
    Path("rules.py").rename(record.parent / "my_rules.py")
    monkeypatch.syspath_prepend(record.parent)
    assert run(study_text).code == 0
    assert "mean 'half-mix'" in run(study_text.replace("collective", "half-mx")).err
    assert not Path("ran").exists()
    assert "Mine" in json.loads(run(study_text + RIVAL, "--json").out)["comparison"]
    assert "no complete AbstractStrategy" in run(study_text.replace("collective", "none")).err
    del sys.modules["my_rules"]


@pytest.mark.extended
def test_a_file_s_helpers_are_found_and_recorded(study_text):
    Path("rules.py").rename("shared_rules.py")
    Path("mine.py").write_text("from shared_rules import HalfMix\n")
    tables = tomllib.loads(study_text + RIVAL)
    result = run_study(tables, code="mine.py")
    assert [Path(entry["source"]).name for entry in result.data] == ["mine.py", "shared_rules.py"]
    assert run_study(tables, code=sys.modules.pop("shared_rules").HalfMix).summary == result.summary


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x = 1\n1 / 0\n", "rules.py fails in line 2: ZeroDivisionError"),
        ("def (\n", "rules.py fails: SyntaxError"),
        ("from jaxalm import ConstantMix\n", "defines no strategy or market"),
        (RULES.replace("HalfMix", "Collective"), "could be your Collective or one of jaxalm's"),
        (RULES.replace("high=2", "high=0.5"), "twice_the_share = 0.6 is not valid"),
        (RULES.replace("    def step", OWN_CHECK), "Your HalfMix fails: ValueError: too bold"),
    ],
    ids=["raises", "syntax", "empty", "ambiguous", "range", "own check"],
)
def test_faulty_code_gets_one_message(run, study_text, text, words):
    Path("rules.py").write_text(text)
    code, _, err = run(study_text + RIVAL, "--code", "rules.py")
    assert code == 2 and words in err and "Traceback" not in err


@pytest.mark.extended
def test_a_rule_that_peeks_is_reported(study_text):
    Path("rules.py").write_text(RULES.replace("share / 2", "share * (returns.equity > 0)"))
    warnings = run_study(tomllib.loads(study_text + RIVAL), code="rules.py").summary["warnings"]
    assert any(text.startswith("Mine: ") and "returns.equity" in text for text in warnings)


def test_code_is_a_file_or_a_class(study_text):
    with pytest.raises(InputError, match="give a Python file"):
        run_study(tomllib.loads(study_text), code=ConstantMix())
