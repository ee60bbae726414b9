"""The collective pension: the statute's hand cases, and a plain NumPy twin on the same shocks."""

import numpy as np
import pytest

from jaxalm import BlackScholes, InputError
from jaxalm.retirement import CollectivePension, LifeTable, Partner

DEATHS = np.append(np.linspace(0.02, 0.3, 15), 1)
TERMS = {"age": 80, "mortality": LifeTable(death_probabilities=DEATHS, first_age=80)}


@pytest.mark.parametrize(
    ("ratio", "targets", "change"),
    [
        (0.9, {"funding_ratio_after_cut": 1.0}, -0.1),
        (0.9, {"funding_ratio_after_cut": 1.25}, -0.28),
        (1.3, {"funding_ratio_after_rise": 1.25}, 0.04),
        (1.3, {"funding_ratio_after_rise": 1.1}, 0.1818),
        (1.0, {}, 0),
        (1.25, {}, 0),
    ],
)
def test_the_hand_cases(ratio, targets, change):
    assert CollectivePension(**targets).adjustment(ratio) == pytest.approx(change, abs=5e-5)


def twin(pool, growth):
    """Heads and pensions by age, for one path of yearly growth factors of the assets."""

    def values(deaths):
        alive = [np.cumprod(np.append(1, 1 - deaths[age:-1])) for age in range(16)]
        return np.array([x @ (1 + pool.pricing_rate) ** -np.arange(len(x)) for x in alive])

    lower = np.append(DEATHS[:-1] * (1 - pool.longevity_shock), 1)
    ratio, is_open = pool.initial_funding_ratio, pool.pool == "open"
    heads = np.cumprod(np.append(1, 1 - DEATHS[:-1])) / (1 + pool.entrant_growth) ** np.arange(16)
    heads = heads if is_open else np.eye(16)[0]
    pensions = np.full(16, 100_000 / (ratio * values(DEATHS)[0]))
    assets = ratio * (heads * pensions) @ values(DEATHS) - heads @ pensions
    own, ratios = [pensions[0]], []
    for year, factor in enumerate(growth, start=1):
        heads = np.roll(heads * (1 - (lower if year > pool.shock_year else DEATHS)), 1)
        pensions, worth = np.roll(pensions, 1), values(lower if year >= pool.shock_year else DEATHS)
        assets *= factor
        ratios.append(assets / ((heads * pensions) @ worth))
        if ratios[-1] < 1:
            pensions *= ratios[-1] / pool.funding_ratio_after_cut
        elif ratios[-1] > 1.25:
            pensions *= ratios[-1] / pool.funding_ratio_after_rise
        if is_open:
            heads[0], pensions[0] = (1 + pool.entrant_growth) ** year, 100_000 / (ratio * worth[0])
            assets += 100_000 * heads[0]
        assets -= heads @ pensions
        own.append(pensions[year])
    return np.array(own), np.array(ratios)


@pytest.mark.extended
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"longevity_shock": 0.3, "shock_year": 3, "steps_per_year": 4, "initial_funding_ratio": 1},
        {"pool": "open", "entrant_growth": 0.03, "longevity_shock": 0.2},
    ],
)
def test_a_plain_twin_pays_the_same_and_no_money_is_lost(follow, keys):
    pool = CollectivePension(equity_share=0.7, **TERMS, **keys)
    measures, series, scenario, _ = follow(BlackScholes(), pool, 40)
    period = pool.steps_per_year
    steps = 0.7 * (1 + scenario.returns.equity) + 0.3 * np.exp(0.03 / period)
    own, ratios = map(
        np.array, zip(*(twin(pool, x.reshape(15, -1).prod(1)) for x in steps), strict=True)
    )
    assert (ratios < 1).any()
    assert (ratios > 1.25).any()
    np.testing.assert_allclose(measures["first_payment"], own[:, 0])
    np.testing.assert_allclose(series["payment"][:, period - 1 :: period], own[:, 1:])
    np.testing.assert_allclose(series["funding_ratio"][:, period - 1 :: period], ratios)
    assets, flows = series["pool_assets"], series["pool_entries"] - series["pool_payments"]
    np.testing.assert_allclose(
        assets[:, 1:], assets[:, :-1] * steps[:, 1:] + flows[:, 1:], atol=1e-6
    )

    lower = np.where(np.arange(15) < pool.shock_year, 1, 1 - pool.longevity_shock) * DEATHS[:-1]
    alive, cuts = np.cumprod(1 - lower), np.maximum(1 - own[:, 1:] / own[:, :-1], 0)
    np.testing.assert_allclose(measures["any_cut"], np.where(cuts > 0, alive, 0).max(axis=1))
    np.testing.assert_allclose(measures["cut_frequency"], (cuts > 0) @ alive / alive.sum())
    np.testing.assert_allclose(measures["summed_cut"], cuts @ alive, atol=1e-12)
    last_seen = alive - np.append(alive[1:], 0)
    deepest = np.maximum.accumulate(cuts, axis=1) @ last_seen
    np.testing.assert_allclose(measures["deepest_cut"], deepest, atol=1e-12)


def test_without_risk_only_a_longevity_shock_cuts_and_by_what_lives_cost_more(follow):
    keys = {"equity_share": 0, "pricing_rate": np.expm1(0.03), "initial_funding_ratio": 1}
    pool = CollectivePension(funding_ratio_after_cut=1, **keys, **TERMS)
    assert not follow(BlackScholes(), pool, 40)[0]["any_cut"].any()
    payments = follow(BlackScholes(), pool.replace(longevity_shock=0.2), 40)[1]["payment"][0]
    before, after = (
        np.cumprod(np.append(1, 1 - scale * DEATHS[5:-1])) @ np.exp(-0.03 * np.arange(11))
        for scale in (1, 0.8)
    )
    np.testing.assert_allclose(
        payments / payments[0], np.where(np.arange(15) < 4, 1, before / after)
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"funding_ratio_after_rise": 1.05}, "funding_ratio_after_rise = 1.05 .* at least 1.1"),
        ({"initial_funding_ratio": 1.3}, "initial_funding_ratio = 1.3 .* at most 1.25"),
        ({"funding_ratio_after_cut": 105}, "For 105 % write 1.05"),
        ({"partner": Partner(age=65)}, "partner does not apply"),
    ],
)
def test_terms_outside_the_statute_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        CollectivePension(**keys)
