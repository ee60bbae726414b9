"""Each check finds the fault that it is there for, and no other."""

import itertools
import re

import equinox as eqx
import jax
import jax.numpy as jnp
import pytest

import jaxalm
from jaxalm import Outcome, check_contract, parameter
from jaxalm._contract import foresight_doubts

pytestmark = pytest.mark.usefixtures("quick_module")

SHORT = {"years": 3, "steps_per_year": 4, "paths": 64}
CALLS = itertools.count()


class Rule(jaxalm.AbstractStrategy):
    """Follows the trend, with the fault that it is told to have."""

    fault: str = eqx.field(static=True, default="")
    level: float = parameter(0.1, low=0)

    def start(self, outlook):
        return jnp.zeros(())

    def step(self, gain, outlook, returns):
        share = {
            "updates first": lambda: jax.nn.sigmoid(gain + returns.equity),
            "knows a crash": lambda: jnp.where((returns.equity < -0.2) & (outlook.step == 7), 0, 1),
            "switches": lambda: jnp.where(gain > self.level, 0.0, 1.0),
            "root of zero": lambda: jnp.sqrt(self.level * jnp.maximum(gain, 0)),
            "if": lambda: 1.0 if gain > 0 else 0.5,
            "impure": lambda: 1 / (2 + next(CALLS)),
        }.get(self.fault, lambda: jnp.clip(0.5 + gain / self.level, 0, 1))()
        growth = returns.mix(share)
        if self.fault == "hides its peeking":
            growth = returns.mix(jnp.where(returns.equity > 0, 0.55, 0.45))
        return gain + growth, Outcome(growth=growth, equity_share=share)


class Declared(Rule):
    @property
    def has_jumps(self):
        return True


class Plain(Rule):
    fee: float = 0.01


class Rates(jaxalm.AbstractMarket):
    """A safe rate that wanders, with the fault that it is told to have."""

    fault: str = eqx.field(static=True, default="")
    volatility: float = parameter(0.2, low=0)
    factors = 2

    def assumptions(self):
        return jaxalm.Assumptions(self.volatility, 0.25)

    def scenario(self, shocks, clock):
        moves = 0.002 * shocks[0 if self.fault == "shared shock" else 1]
        rates = 0.02 + jnp.cumsum(moves) - (0 if self.fault == "late rate" else moves)
        noise, cash = self.volatility * clock.step_length**0.5, jnp.expm1(rates * clock.step_length)
        equity = jnp.exp(0.01 + noise * shocks[0]) - (self.fault != "growth factors")
        noise = self.volatility if self.fault == "yearly noise" else noise
        return jaxalm.Scenario(jaxalm.Returns(equity, cash, cash), rates, equity_noise=noise)


def test_a_sound_rule_in_a_sound_market_passes_every_check():
    report = check_contract(Rule(), Rates(), **SHORT)
    assert {x.status for x in report.checks.values()} == {"ok"}, report
    assert repr(report).startswith("Rule in Rates keeps the contract.")


def fault(model, checks, message, is_quick=False):
    marks = [] if is_quick else [pytest.mark.extended]
    return pytest.param(model, checks, message, id=model.fault or "plain number", marks=marks)


@pytest.mark.parametrize(
    ("model", "checks", "message"),
    [
        fault(Rule("updates first"), ["no_peeking", "no_free_lunch"], "own returns.equity", True),
        fault(Rule("knows a crash"), ["no_peeking", "gradients"], "In step 7"),
        fault(Rule("hides its peeking"), ["no_free_lunch"], "above cash"),
        fault(Rule("switches"), ["gradients"], "but differences give .* has_jumps"),
        fault(Rule("root of zero"), ["gradients"], "not finite"),
        fault(Rule("if"), ["runs"], r"in Rule.step.*line \d+.*jnp.where", True),
        fault(Rule("impure"), ["jit", "vmap", "gradients"], "under jit"),
        fault(Plain(), ["one_compilation"], "strategy.fee is a plain number"),
        fault(Rates("growth factors"), ["returns"], "typically 0.99", True),
        fault(Rates("late rate"), ["no_foresight"], "safe_rate of step 0 moves"),
        fault(Rates("yearly noise"), ["equity_noise"], "is 0.2 in step 0.*adds 0.1"),
        fault(Rates("shared shock"), ["equity_noise"], "also moves"),
    ],
)
def test_each_fault_fails_its_own_check(model, checks, message):
    partner = [Rule()] if isinstance(model, Rates) else []
    report = check_contract(model, *partner, **SHORT)
    assert not report
    assert checks[0] in report.failures and set(report.failures) <= set(checks), report
    assert re.search(message, report.failures[checks[0]])


@pytest.mark.extended
def test_a_study_can_ask_about_peeking_alone():
    def doubts(fault):
        return foresight_doubts(jaxalm.BlackScholes(), Rule(fault), SHORT)

    assert doubts("updates first")[0].startswith("Rule sees the future")
    assert doubts("") == doubts("if") == []


@pytest.mark.extended
def test_a_declared_jump_is_no_fault():
    report = check_contract(Declared("switches"), **SHORT)
    assert report and report.checks["gradients"].status == "skipped"


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ((), {}, "give a market, a strategy or one of each"),
        ((Rule,), {}, "as objects"),
        ((Rule(), Rule()), {}, "one of each"),
        ((Rule(),), {"year": 3}, "mean 'years'"),
    ],
)
def test_bad_arguments_are_refused(models, options, message):
    with pytest.raises(jaxalm.InputError, match=message):
        check_contract(*models, **options)
