import equinox as eqx
import numpy as np
import pytest

import jaxalm
from jaxalm import BlackScholes, ConstantMix, InputError, Outcome

pytestmark = pytest.mark.usefixtures("quick_module")

CALM = BlackScholes(safe_rate=0.03, volatility=0.0)


def final_wealth(strategy, **options):
    result = jaxalm.simulate(
        CALM, strategy, statistics=["mean_final_wealth"], years=10, paths=2, **options
    )
    return float(result["mean_final_wealth"].value)


class Deposit(jaxalm.AbstractStrategy):
    def step(self, state, outlook, returns):
        return state, Outcome(returns.mix(0.0), 0.0)


@pytest.mark.parametrize("plan", ["single", "savings"])
def test_charges_compound_as_forces_and_a_share(plan):
    charges = {"premium_charge": 0.04, "account_charge": 0.005, "fund_charge": 0.01}
    terms = np.arange(120, 0, -1) / 12 if plan == "savings" else 10.0
    for strategy, force in [(ConstantMix(equity_share=1.0), 0.015), (Deposit(), 0.025)]:
        expected = 0.96 * np.mean(np.exp(force * terms))
        assert final_wealth(strategy.replace(**charges), plan=plan) == pytest.approx(expected, 1e-5)


def test_a_charge_in_percent_is_refused_by_name():
    with pytest.raises(InputError, match=r"premium_charge = 4 .* write 0\.04"):
        Deposit(premium_charge=4)


def test_a_rule_with_a_charge_of_its_own_keeps_its_arguments_and_pays_once():
    class Own(jaxalm.AbstractStrategy):
        rate: float
        account_charge: float = 0.01

        def step(self, state, outlook, returns):
            return state, Outcome((self.rate - self.account_charge) / 12, 0.0)

    assert final_wealth(Own(0.05, 0.02)) == pytest.approx(np.exp(0.3), 1e-5)


def test_a_rule_with_its_own_constructor_or_property_is_left_alone():
    class Built(jaxalm.AbstractStrategy):
        rate: float = eqx.field(static=True)

        def __init__(self, rate):
            self.rate = rate

        def step(self, state, outlook, returns):
            return state, Outcome(self.rate / 12, 0.0)

    class Priced(jaxalm.AbstractStrategy):
        step = Deposit.step
        account_charge = property(lambda self: 0.01)

    assert final_wealth(Built(0.05).replace(rate=0.02)) == pytest.approx(np.exp(0.2), 1e-5)
    assert final_wealth(Priced()) == pytest.approx(np.exp(0.3), 1e-5)
