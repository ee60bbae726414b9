"""A user's own NumPyro model, and draws made elsewhere."""

import numpy as np
import numpyro
import numpyro.distributions as distributions
import pandas as pd
import pytest
import xarray as xr

import jaxalm
from jaxalm import Assets, BlackScholes, InputError, Regimes
from jaxalm.calibration import (
    ConvergenceWarning,
    DataWarning,
    compare_fits,
    fit_model,
    load_posterior,
    read_draws,
    read_series,
)
from jaxalm.experiments import plot, run_study

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {"volatility": RNG.normal(0.2, 0.01, 2000), "sharpe_ratio": RNG.normal(0.3, 0.1, 2000)}
)
CHAINS = FRAME.assign(chain=np.repeat([0, 1], 1000), draw=np.tile(np.arange(1000), 2))


def normal_returns(returns):
    premium = numpyro.sample("risk_premium", distributions.Normal(0.04, 0.04))
    volatility = numpyro.sample("volatility", distributions.LogNormal(np.log(0.2), 1))
    numpyro.deterministic("sharpe_ratio", premium / volatility)
    mean = numpyro.deterministic("mean", np.ones(1000) * (premium - volatility**2 / 2) / 12)[0]
    numpyro.sample("returns", distributions.Normal(mean, volatility / 12**0.5), obs=returns)


@pytest.fixture(scope="module")
def own(equities):
    series, market = read_series(equities.data), BlackScholes(safe_rate=0.01)
    return fit_model(normal_returns, series, market=market, returns={"safe_rate": 0.02})


@pytest.mark.extended
def test_our_model_written_in_numpyro_gives_our_posterior(own, equities):
    theirs, ours = own.to_pandas(), equities.fit.to_pandas()
    assert list(theirs.index) == list(ours.index) and own.usable
    errors = np.hypot(theirs.sd / theirs.ess**0.5, ours.sd / ours.ess**0.5)
    assert ((theirs["mean"] - ours["mean"]).abs() < 4 * errors).all()
    assert compare_fits({"own": own, "ours": equities.fit}).difference.min() > -0.2
    assert own.predictive(200).std() == pytest.approx(ours["mean"].volatility / 12**0.5, rel=0.02)
    assert own.predictive(200, prior=True).std() > 2 * own.predictive(200).std()
    assert own.priors["risk_premium"] == "Normal(loc 0.04, scale 0.04)"
    np.testing.assert_allclose(own.history().equity_returns, equities.fit.history().equity_returns)


@pytest.mark.extended
def test_it_loads_without_its_code_and_makes_the_same_market(own, inflation, tmp_path):
    loaded = load_posterior(own.save(tmp_path / "own.nc"))
    assert repr(loaded) == repr(own) and "keeps safe_rate = 0.01" in repr(own)
    market = loaded.market(inflation=inflation.fit)
    assert market.market.safe_rate == 0.01 and 1000 < market.effective_draws <= 4000
    assert {"volatility", "sharpe_ratio", "inflation.volatility"} < set(market.draws)
    assert len(plot(loaded).axes) == 3
    for needs_code in (loaded.predictive, lambda: loaded.refit("2010-01")):
        with pytest.raises(InputError, match="This needs"):
            needs_code()


@pytest.mark.extended
def test_priors_and_fixed_values_replace_the_models_own(quick_compilation, equities, make):
    excess = np.log(equities.data).diff().dropna()
    prior = {"risk_premium": {"distribution": "normal", "mean": 0.06, "sd": 0.01}}
    fit = make.fit(fit_model, normal_returns, excess, priors=prior, fixed={"volatility": 0.17})
    precision = len(excess) / 12 / 0.17**2
    exact = (precision * (12 * excess.mean() + 0.17**2 / 2) + 0.06e4) / (precision + 1e4)
    row = fit.to_pandas().loc["risk_premium"]
    assert abs(row["mean"] - exact) < 4 * row.sd / row.ess**0.5
    assert fit.market(BlackScholes()).market.volatility == 0.17
    with pytest.raises(InputError, match="does not hold the market"):
        fit.market()


def discrete(returns):
    state = numpyro.sample("state", distributions.Bernoulli(0.5))
    numpyro.sample("returns", distributions.Normal(state, 1), obs=returns)


@pytest.mark.parametrize(
    ("model", "data", "keys", "words"),
    [
        ("model", [0.1], {}, "NumPyro model's function"),
        (discrete, [0.1], {}, "state is discrete"),
        (normal_returns, [0.1, np.nan], {}, r"argument 1 has nan at \[1\]"),
        (normal_returns, None, {}, "observes nothing"),
        (normal_returns, [0.1], {"market": jaxalm.Lognormal()}, "None of the draws"),
        (normal_returns, [0.1], {"market": "normal"}, "market = 'normal'"),
        (normal_returns, [0.1], {"fixed": {"volatility": -1}}, "fixed.volatility = -1"),
        (normal_returns, [0.1], {"priors": {"volatilty": {}}}, "volatility"),
        (normal_returns, [0.1], {"priors": {"volatility": distributions.Cauchy()}}, "between 0"),
    ],
)
def test_a_bad_model_is_refused_before_it_is_fitted(model, data, keys, words):
    with pytest.raises(InputError, match=words):
        fit_model(model, data, **keys)


def test_every_form_of_draws_gives_the_same_market(tmp_path):
    dataset = CHAINS.set_index(["chain", "draw"]).to_xarray()
    tree = xr.DataTree.from_dict({"posterior": dataset})
    tree.to_netcdf(tmp_path / "arviz.nc", engine="h5netcdf")
    CHAINS.assign(lp__=1.0).to_csv(tmp_path / "stan.csv", sep=";", decimal=",", index=False)
    headed = CHAINS.rename(columns={name: ("posterior", name) for name in FRAME})
    forms = [dataset, tree, tmp_path / "arviz.nc", tmp_path / "stan.csv", headed]
    forms += [FRAME, FRAME.to_dict("list"), CHAINS.sample(frac=1, random_state=0)]
    for form in forms:
        posterior = read_draws(form, BlackScholes())
        assert posterior.usable and set(posterior.draws) == set(FRAME)
        market = posterior.market()
        found = pd.DataFrame(market.draws)[FRAME.columns]
        np.testing.assert_allclose(found, FRAME.sort_values("sharpe_ratio"), rtol=1e-12)
        assert 1500 < market.effective_draws <= 2000


def test_lists_and_tables_are_put_together_again(tmp_path):
    means = RNG.normal([0.07, 0.03], 0.01, (600, 2))
    base = Assets(names=["a", "b"], means=[0, 0], volatilities=[0.2, 0.1], weights={"a": 1})
    saved = read_draws({"means": means}, base).save(tmp_path / "draws.nc")
    market = load_posterior(saved).market()
    np.testing.assert_array_equal(market.draws["means"], means[np.argsort(means.mean(axis=1))])
    assert market.market.weights == {"a": 1} and market.market.names == ("a", "b")
    second = read_draws(pd.DataFrame({"volatility[1]": FRAME.volatility})).market(Regimes())
    assert list(second.draws) == ["volatility.1"]
    with pytest.raises(InputError, match="counted from 1"):
        read_draws({"volatility.1": FRAME.volatility, "volatility.2": FRAME.volatility}).market(
            Regimes()
        )


def test_doubtful_draws_are_called_so():
    with pytest.warns(DataWarning, match="sharpe is no parameter.*keeps its own sharpe_ratio"):
        read_draws(FRAME.rename(columns={"sharpe_ratio": "sharpe"}), BlackScholes())
    with pytest.warns(ConvergenceWarning) as caught:
        apart = read_draws(CHAINS.assign(volatility=CHAINS.volatility + 0.05 * CHAINS.chain))
    assert not apart.usable and "R-hat of volatility" in str(caught[0].message)
    with pytest.raises(InputError, match=r"volatility = .*For .* % write"):
        read_draws(100 * FRAME[["volatility"]], BlackScholes()).market()


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (FRAME[:5], "at least 10"),
        (FRAME.mask(FRAME.index.to_series() == 6, axis=0), "volatility is nan in draw 7"),
        (CHAINS[1:], "999, 1,000 draws"),
        (FRAME.assign(note="x"), "note are not all numbers"),
        (FRAME * 0 + 0.2, "never change"),
        ({"a": [1, 2], "b": [1]}, "equally many"),
        (3, "source = 3"),
        ("missing.nc", "missing.nc"),
    ],
)
def test_bad_draws_are_refused(source, words):
    with pytest.raises(InputError, match=words):
        read_draws(source)


@pytest.mark.extended
@pytest.mark.parametrize("key", ["draws", "draws_file"])
def test_a_result_keeps_the_draws_and_reruns_without_them(key, tmp_path, quick_compilation):
    FRAME.to_csv(tmp_path / "mine.csv", index=False)
    market = {"model": "posterior", "base": {"model": "black-scholes", "safe_rate": 0.01}}
    market[key] = FRAME if key == "draws" else str(tmp_path / "mine.csv")
    simulation = {"years": 1, "paths": 1000, "statistics": ["mean_return"]}
    study = {"market": market, "strategy": {"model": "constant-mix"}, "simulation": simulation}
    first = run_study(study, out=tmp_path / "first")
    (tmp_path / "mine.csv").unlink()
    again = run_study((tmp_path / "first").rename(tmp_path / "moved"))
    assert again.summary["statistics"] == first.summary["statistics"]
    assert "warnings" not in again.summary
