from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import jaxalm
from jaxalm import InputError, ScenarioSet
from jaxalm.products import DynamicHybrid, InflationHybrid
from jaxalm.rates import Cascade, ZeroCurve, scenarios

pytestmark = pytest.mark.usefixtures("quick_module")

MARKET = Cascade(curve=ZeroCurve(terms=[1, 10], rates=[0.02, 0.03]), bond_term=10)
POSTERIOR = jaxalm.Mixture(
    MARKET, {"rates.volatility.1": [0.004, 0.012], "equity.volatility": [0.1, 0.25]}
)
OPTIONS = {"years": 3, "steps_per_year": 4, "paths": 64, "seed": 3}
STORED = Path(__file__).parents[1] / "rates" / "scenarios-1.nc"
extended = pytest.mark.extended


@pytest.mark.extended
@pytest.mark.parametrize(
    ("market", "strategy"),
    [
        (MARKET, InflationHybrid(target_level=0.8)),
        pytest.param(MARKET, jaxalm.Collective(rebalancing="continuous"), marks=extended),
        pytest.param(POSTERIOR, DynamicHybrid(guarantee_level=0.9), marks=extended),
        pytest.param(POSTERIOR, jaxalm.Collective(), marks=extended),
    ],
)
def test_our_export_gives_the_statistics_of_the_simulation_that_made_it(market, strategy):
    names = ["mean_return", "real_std_return", "mean_equity_share"]
    read = ScenarioSet.from_xarray(scenarios(market, terms=[5], **OPTIONS))
    found = jaxalm.simulate(read, strategy, statistics=names)
    expected = jaxalm.simulate(market, strategy, statistics=names, **OPTIONS)
    for name in names:
        assert found[name].value == pytest.approx(expected[name].value, rel=1e-4)


def test_a_set_of_format_1_opens_with_its_model_until_its_rates_are_changed():
    stored = xr.load_dataset(STORED, engine="h5netcdf")
    read = ScenarioSet.from_xarray(stored)
    assert (read.paths, read.max_steps) == (5, 3)
    assert read._prices.market.bond_term == 10
    np.testing.assert_allclose(
        np.cumprod(1 + read.equity_returns, axis=1), stored["equity_index"][:, 1:], rtol=1e-5
    )
    shifted = ScenarioSet.from_xarray(stored.assign(zero_rate=stored["zero_rate"] + 0.01))
    assert shifted._prices is None
    np.testing.assert_allclose(shifted.zero_rates, stored["zero_rate"] + 0.01)


def test_the_trajectories_of_any_market_make_a_set():
    market = jaxalm.BlackScholes(inflation=jaxalm.Vasicek())
    paths = jaxalm.trajectories(market, jaxalm.ConstantMix(), **OPTIONS)
    read = ScenarioSet.from_xarray(paths.to_xarray().transpose("time", "path"))
    assert read.steps_per_year == 4
    np.testing.assert_array_equal(read.equity_returns, paths["equity_return"])
    np.testing.assert_array_equal(read.inflation, paths["inflation"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.isel(time=[0, 1, 3]), "Give every date"),
        (lambda x: x.where(x["path"] != 4), "equity_index has no number in path 4, time 0"),
        (lambda x: x.rename(equity_index="equity"), "Did you mean 'equity'"),
        (lambda x: x.rename(equity_index="equity_return"), "index levels"),
        (lambda x: x.assign_attrs(format_version=2), "format 2"),
        (lambda x: x.assign_coords(time=x["time"].values), "steps_per_year is missing"),
        (lambda x: x["x"], "give an xarray Dataset"),
    ],
)
def test_bad_datasets_are_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        ScenarioSet.from_xarray(change(xr.load_dataset(STORED, engine="h5netcdf")))
