import jax
import numpy as np
import pytest

import jaxalm
from jaxalm import BlackScholes, InputError, LifeCycle

pytestmark = pytest.mark.usefixtures("quick_module")


def shares(fund, **options):
    return jaxalm.trajectories(BlackScholes(), fund, paths=2, **options)["equity_share"][0]


def test_the_straight_path_falls_over_the_last_years():
    left = np.arange(24, 0, -1) / 4
    expected = 0.2 + 0.6 * np.minimum(left / 2.5, 1)
    fund = LifeCycle(equity_share=0.8, final_equity_share=0.2, glide_years=2.5)
    assert shares(fund, years=6, steps_per_year=4) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("years", "expected"), [(4, [0.9] * 4 + [0.6] * 2 + [0.1] * 2), (1.5, [0.6, 0.1, 0.1])]
)
def test_shares_by_age_end_at_maturity(years, expected):
    fund = LifeCycle().replace(equity_shares=[0.9, 0.6, 0.1])
    assert shares(fund, years=years, steps_per_year=2) == pytest.approx(expected)


def test_each_age_has_its_own_gradient():
    market = BlackScholes(volatility=1e-4, sharpe_ratio=5.0, safe_rate=0.0)

    def wealth(by_age):
        fund = LifeCycle(equity_shares=by_age)
        options = {"years": 2, "steps_per_year": 1, "plan": "savings", "paths": 2}
        result = jaxalm.simulate(market, fund, statistics=["final_wealth"], **options)
        return result["final_wealth"].value

    # Half of the premiums are there in the first year, and all of them in the second.
    slopes = jax.grad(wealth)(np.array([0.5, 0.5]))
    assert slopes == pytest.approx([2.5e-4, 5e-4], rel=5e-3)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"equity_shares": [0.5], "glide_years": 3}, "glide_years does not apply"),
        ({"equity_shares": []}, "a share for each year"),
        ({"equity_shares": 0.5}, "equity_shares = 0.5 is not valid"),
        ({"equity_shares": [90, 30]}, "write 0.9"),
        ({"glide_years": 0}, "glide_years = 0"),
    ],
)
def test_bad_glide_paths_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        LifeCycle(**fields)
