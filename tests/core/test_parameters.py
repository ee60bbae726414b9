import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxalm
from jaxalm import BlackScholes, Collective, InputError, Mixture, Vasicek, simulate


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: BlackScholes(volatility=-0.2), "volatility = -0.2 .* at least 0 and at most 2"),
        (lambda: BlackScholes(safe_rate=float("nan")), "safe_rate = nan"),
        (lambda: BlackScholes(safe_rate="3 %"), "safe_rate = '3 %'"),
        (lambda: BlackScholes(safe_rate=True), "safe_rate = True"),
        (lambda: BlackScholes(safe_rate=None), "safe_rate = None"),
        (lambda: Collective(equity_share=50), "equity_share = 50 .* For 50 % write 0.5"),
        (lambda: Collective(equity_share=[0.1, 0.2]), r"equity_share = \[0.1, 0.2\]"),
        (lambda: Collective(target_reserve_ratio=1), "below 1"),
        (lambda: Collective(declare_every="yearly"), "Did you mean 'year'"),
        (lambda: Collective().replace(equity_shar=0.1), "Did you mean 'equity_share'"),
        (lambda: Mixture(BlackScholes(), {"volatility": [0.1, -1]}), "draws.volatility = -1"),
        (lambda: Mixture(BlackScholes(), {"volatility": [1], "safe_rate": [0, 0]}), "lengths"),
        (lambda: simulate(Collective(), BlackScholes()), "market = Collective"),
    ],
)
def test_bad_values_are_refused_by_name(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_the_starting_reserve_does_not_follow_a_new_target():
    rule = Collective(target_reserve_ratio=0.2).replace(target_reserve_ratio=0.4)
    assert rule.initial_reserve_ratio == 0.2


def test_parts_are_reached_by_dotted_names():
    market = BlackScholes(inflation=Vasicek()).replace(**{"inflation.volatility": 0.03})
    assert market.parameters()["inflation.volatility"] == 0.03


@pytest.mark.extended
def test_a_sweep_equals_separate_runs_and_resumes(quick_compilation):
    options = {"years": 1, "paths": 512, "statistics": ["mean_return", "q05_return"]}
    mixture = Mixture(BlackScholes(), {"volatility": [0.1, 0.3]})
    grid = {"exposure_speed": [0.2, 0.9], "market.safe_rate": [0.0, 0.02, 0.04]}
    kept = {}
    table = jaxalm.sweep(mixture, Collective(), grid, checkpoint=kept, **options)
    alone = mixture.replace(**{"market.safe_rate": 0.04}), Collective(exposure_speed=0.9)
    for name, (value, se) in simulate(*alone, **options).items():
        assert table[name][1, 2] == pytest.approx(value, rel=1e-5)
        assert table[f"{name}_se"][1, 2] == pytest.approx(se, rel=1e-2)
    marked = {key: np.full_like(part, 7) for key, part in kept.items()}
    assert (jaxalm.sweep(mixture, Collective(), grid, checkpoint=marked, **options) == 7).all()
    other = jaxalm.sweep(mixture, Collective(), grid, checkpoint=marked, seed=1, **options)
    assert (other.mean_return != 7).all()


def test_an_oversized_grid_is_refused_before_it_is_built():
    grid = dict.fromkeys(("exposure_speed", "equity_share", "declaration_speed"), np.ones(2000))
    with pytest.raises(InputError, match="8,000,000,000 settings"):
        jaxalm.sweep(BlackScholes(), Collective(), grid)


@pytest.mark.extended
@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    volatility=st.floats(0, 0.6),
    speeds=st.tuples(st.floats(0, 3), st.floats(0, 3)),
    share=st.floats(0, 1),
    reserves=st.tuples(st.floats(0, 0.6), st.floats(0, 0.6)),
)
def test_accounts_and_reserve_share_exactly_what_the_assets_earn(
    volatility, speeds, share, reserves
):
    rule = Collective(
        exposure_speed=speeds[0],
        declaration_speed=speeds[1],
        equity_share=share,
        target_reserve_ratio=reserves[0],
        initial_reserve_ratio=reserves[1],
    )
    paths = jaxalm.trajectories(BlackScholes(volatility=volatility), rule, years=3, paths=32)
    shares = paths["equity_share"].astype(float)
    earned = shares * paths["equity_return"] + (1 - shares) * paths["bond_return"]
    assets = np.cumprod(1 + earned, axis=1) / (1 - reserves[1])
    np.testing.assert_allclose(paths["wealth"] * np.exp(paths["log_reserve"]), assets, rtol=1e-4)
    assert ((shares >= 0) & (shares <= 1)).all()
