import numpy as np
import pytest

import jaxalm
from jaxalm import BlackScholes, Collective, ConstantMix, InputError, Markets

pytestmark = pytest.mark.usefixtures("quick_module")

OPTIONS = {"years": 5, "paths": 256}
CALM, WILD = BlackScholes(volatility=0.1), BlackScholes(volatility=0.3, sharpe_ratio=0.1)


def test_one_manager_keeps_the_first_markets_beliefs_in_all():
    results = jaxalm.simulate({"calm": CALM, "wild": WILD}, Collective(), **OPTIONS)
    told = Collective(assumed_volatility=0.1, assumed_sharpe_ratio=CALM.sharpe_ratio)
    for label, market in {"calm": CALM, "wild": WILD}.items():
        alone = jaxalm.simulate(market, told, **OPTIONS)
        for name in ("mean_return", "ruin_probability"):
            assert results[label][name].value == pytest.approx(alone[name].value, 1e-4, 1e-9)
    assert results["wild"]["ruin_probability"].value > results["calm"]["ruin_probability"].value


def test_a_sweep_has_a_row_for_each_market():
    markets, grid = {"calm": CALM, "wild": WILD}, {"equity_share": [0.0, 0.5]}
    swept = jaxalm.sweep(markets, ConstantMix(), grid, statistics=["mean_return"], **OPTIONS)
    for label, market in markets.items():
        alone = jaxalm.sweep(market, ConstantMix(), grid, statistics=["mean_return"], **OPTIONS)
        np.testing.assert_allclose(
            swept["mean_return"].sel(market=label), alone["mean_return"], 1e-5
        )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"markets": {}}, "0 markets"),
        ({"markets": {"a": 0.2}}, r"markets\['a'\] = 0.2"),
        ({"markets": {"a": CALM}, "weights": {"b": 1}}, "'b'"),
        ({"markets": {"a": CALM, "b": WILD}, "weights": {"a": 1}}, "lacks 'b'"),
        ({"markets": {"a": CALM}, "weights": {"a": 0}}, "above 0"),
    ],
)
def test_bad_markets_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        Markets(**arguments)
