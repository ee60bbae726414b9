"""Withdrawal plans against plain loops."""

import numpy as np
import pytest

from jaxalm import BlackScholes, InputError, Vasicek
from jaxalm.retirement import LifeTable, WithdrawalPlan

TABLE = LifeTable(death_probabilities=np.linspace(0.02, 0.3, 15), first_age=80)
SURVIVAL = TABLE.survival(80)


@pytest.mark.parametrize("keys", [{}, {"withdrawal_rate": 0.1, "indexed": True}])
def test_the_fund_pays_until_the_age_or_until_it_is_empty(follow, keys):
    plan = WithdrawalPlan(age=80, mortality=TABLE, until_age=92, **keys)
    measures, series, scenario, _ = follow(BlackScholes(inflation=Vasicek()), plan, 50)
    growth = 0.4 * (1 + scenario.returns.equity) + 0.6 * np.exp(0.03)
    prices = np.exp(np.pad(scenario.returns.inflation, ((0, 0), (1, 0))).cumsum(axis=1))
    fund, paid, left = np.full(50, 100_000.0), [], []
    for year in range(16):
        if year >= 12:
            paid.append(np.zeros(50))
        elif keys:
            paid.append(np.minimum(fund, 10_000 * prices[:, year]))
        else:
            paid.append(fund / np.sum(1.02 ** -np.arange(12 - year)))
        fund = (fund - paid[-1]) * (growth[:, year] if year < 15 else 1)
        left.append(fund)
    paid = np.transpose(paid)
    np.testing.assert_allclose(series["payment"], paid[:, 1:], atol=1e-6)
    np.testing.assert_allclose(measures["outlived"], SURVIVAL[np.argmax(paid <= 0, axis=1)])
    np.testing.assert_allclose(measures["bequest"], -np.diff(SURVIVAL, append=0) @ left)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"until_age": 65}, "until_age = 65"), ({"indexed": True}, "withdrawal_rate")],
)
def test_bad_plans_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        WithdrawalPlan(**keys)
