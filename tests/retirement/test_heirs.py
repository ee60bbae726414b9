"""The heirs' model against its rules, written out again for one path at a time."""

import jax
import numpy as np
import pytest
from scipy import special

from jaxalm import InputError, Lognormal, Mixture, Vasicek, simulate
from jaxalm.rates import Cascade
from jaxalm.retirement import Heirs, LifeTable, Partner, income_share

POPULATION = LifeTable.published("population")
ANNUITANTS = LifeTable.published("dav1994r").cohort(1937)
SHORT = LifeTable(death_probabilities=np.linspace(0.02, 0.3, 14), first_age=80)
LONG = LifeTable(death_probabilities=np.linspace(0.01, 0.2, 20), first_age=77)
# Poor returns, so that every branch of the rules is taken often.
MARKET = Lognormal(equity_mean=0.03, bond_mean=0.02, inflation=Vasicek())


def chances(table, age):
    """Of reaching each of 60 birthdays from `age` on."""
    staying = 1 - table.death_probabilities[age - table.first_age :]
    return np.cumprod([1, *staying, *[0] * 60])[:60]


def by_the_rules(heirs, returns, luck, discounts):
    """Final wealth, and whether the fund ran out. `discounts(t)` are those of birthday t."""
    people = [heirs] if heirs.partner is None else [heirs, heirs.partner]
    survival = [chances(x.mortality or POPULATION, x.age) for x in people]
    priced_on = [x.pricing_mortality or x.mortality or ANNUITANTS for x in people]
    survivor = 0 if heirs.partner is None else heirs.partner.survivor_share

    def due(pensioner, partner=0):
        return pensioner + survivor * (1 - pensioner) * partner

    def value(t, alive):
        lives = zip(people, priced_on, alive, strict=True)
        return due(*(a * chances(table, x.age + t) for x, table, a in lives)) @ discounts(t)

    def tax(t, alive):
        age = min(x.age for x, a in zip(people, alive, strict=True) if a) + t
        return heirs.tax_rate * income_share(age, tax_table=heirs.tax_table)

    everyone, steps = [1] * len(people), heirs.steps_per_year
    today, tax_today = value(0, everyone), tax(0, everyone)
    annuity = heirs.annuity or heirs.capital / today / (1 + heirs.loading)
    wealth, gain, ran_out = heirs.capital - heirs.setup_cost, None, False
    for t in range(heirs.years + 1):
        alive = [int(u < s[t]) for u, s in zip(luck, survival, strict=True)]
        withdrawal = due(*alive) * annuity * (1 - tax_today)
        if gain is None and withdrawal > 0:
            premium, ran_out = heirs.capital * value(t, alive) / today, wealth < withdrawal
            margin = np.inf if heirs.switch_margin is None else heirs.switch_margin
            if ran_out or wealth > premium + margin:
                wealth, gain = wealth - premium, annuity * (tax_today - tax(t, alive))
        level = 1 if heirs.tax_gain == "until-horizon" else due(*alive)
        wealth *= 1 - heirs.fee * (t < heirs.years)
        wealth += -withdrawal if gain is None else level * gain
        for step in range(t * steps, min(t + 1, heirs.years) * steps):
            last = heirs.final_equity_share or heirs.equity_share
            share = np.interp(step / steps, [0, heirs.glide_years], [heirs.equity_share, last])
            wealth *= 1 + share * returns[0][step] + (1 - share) * returns[1][step]
    return wealth, ran_out


def check_paths(heirs, measures, scenario, draws, discounts):
    returns = np.stack([scenario.returns.equity, scenario.returns.bond], axis=1)
    each = enumerate(zip(returns, special.ndtr(draws), strict=True))
    wealth, ran_out = np.array(
        [by_the_rules(heirs, *path, lambda t, n=n: discounts(n, t)) for n, path in each]
    ).T
    np.testing.assert_allclose(measures["final_wealth"], wealth, rtol=1e-9, atol=1e-6)
    np.testing.assert_array_equal(measures["min_surplus"] < 0, ran_out)
    assert 0 < ran_out.mean() <= measures["switched"].mean() < 1
    return wealth


DESIGNS = {
    "the paper's tax": Heirs(
        annuity=7136, switch_margin=15_000, tax_rate=0.36, tax_gain="until-horizon"
    ),
    "a couple, quarterly, with a glide path": Heirs(
        capital=250_000,
        age=81,
        mortality=SHORT,
        pricing_mortality=LONG,
        partner=Partner(age=78, mortality=LONG.shifted(1), survivor_share=0.7),
        steps_per_year=4,
        equity_share=0.9,
        final_equity_share=0.1,
        glide_years=6.5,
        switch_margin=30_000,
        loading=0.02,
        tax_rate=0.4,
        tax_table="since-2005",
    ),
}


@pytest.mark.extended
@pytest.mark.parametrize("design", DESIGNS)
def test_every_path_follows_the_rules(follow, design):
    heirs = DESIGNS[design]
    measures, _, scenario, draws = follow(MARKET, heirs, 200)
    wealth = check_paths(heirs, measures, scenario, draws, lambda *_: 1.045 ** -np.arange(60))
    real = wealth / np.exp(scenario.returns.inflation.sum(axis=1))
    np.testing.assert_allclose(measures["real_loss"], np.maximum(-real, 0), rtol=1e-9)
    np.testing.assert_allclose(measures["squared_loss"], np.minimum(wealth, 0) ** 2, rtol=1e-9)


@pytest.mark.extended
def test_in_the_cascade_a_switch_is_priced_on_the_days_curve(follow):
    market = Cascade(zero_rate=0.03)
    heirs = Heirs(age=80, mortality=SHORT, pricing="market-curve", loading=0.05, switch_margin=5000)
    measures, _, scenario, draws = follow(market, heirs, 200)
    states = tuple(factor[..., None] for factor in scenario.state)
    times, terms = np.arange(14.0)[:, None], np.arange(60.0)
    prices = np.array(jax.jit(Cascade.bond_price)(market, states, times, terms))
    check_paths(heirs, measures, scenario, draws, lambda n, t: prices[n, min(t, 13)])
    annuity = 100_000 / 1.05 / (chances(SHORT, 80) @ np.exp(-0.03 * terms))
    assert heirs.offer(market).annuity == pytest.approx(annuity)


@pytest.mark.usefixtures("quick_compilation")
def test_the_default_offer_is_the_papers():
    offer = Heirs(tax_rate=0.36).offer()
    assert (offer.annuity, offer.withdrawal) == pytest.approx((7136, 6442.38), abs=0.01)
    assert (offer.premiums[0], len(offer.premiums)) == (100_000, 47)


@pytest.mark.usefixtures("quick_compilation")
def test_under_a_posterior_ruin_and_utility_are_those_of_its_sure_markets():
    """Without risk, a draw's fund runs out on a known birthday, and equation 3 has one term."""
    rates, survival, lifetimes = [0.0, 0.03], chances(POPULATION, 65), np.arange(47)
    heirs = Heirs(equity_share=0, annuity=7136)
    luck = (survival[lifetimes] + survival[lifetimes + 1]) / 2
    weights = np.tile(-np.diff(survival[:48]), 2) / 2
    wealth, ran_out, own = [], [], []
    for rate in rates:
        returns = np.full((2, 46), np.expm1(rate))
        for u in luck:
            final, short = by_the_rules(heirs, returns, [u], lambda _: 1.045 ** -np.arange(60))
            wealth, ran_out = [*wealth, final], [*ran_out, short]
            own.append(500_000 * (0.994 * np.exp(rate)) ** 46)
    expected = {
        "lifetime_ruin_probability": weights @ ran_out,
        "lower_partial_moment_0": weights @ np.less(wealth, 0),
        "lower_partial_moment_1": weights @ -np.minimum(wealth, 0),
        "certainty_equivalent_wealth": (weights @ np.add(own, wealth) ** -2) ** -0.5,
        "certainty_equivalent_without_plan": (weights @ np.array(own) ** -2) ** -0.5,
    }
    market = Mixture(Lognormal(bond_volatility=0), {"bond_mean": rates})
    options = {"statistics": expected, "paths": 2**15, "sampling": "latin-hypercube"}
    for name, (value, se) in simulate(market, heirs, **options).items():
        assert value == pytest.approx(expected[name], abs=4 * se, rel=1e-5), name


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Heirs(age=60), "age = 60 is not valid: give 65 to 110"),
        (lambda: Heirs(partner=Partner(age=60)), "partner.age = 60"),
        (lambda: Heirs(partner=62), "give a Partner"),
        (lambda: Heirs(mortality=LifeTable.published("dav1994r")), "mortality needs one"),
        (lambda: Heirs(mortality="population"), "give a LifeTable"),
        (lambda: Heirs(annuity=7000, loading=0.05), "only one of them"),
        (lambda: Heirs(capital=300), "setup_cost = 330"),
        (lambda: Heirs(switch_margin=np.nan), "switch_margin = nan"),
        (lambda: Heirs(age=60, mortality=POPULATION.shifted(5), tax_rate=0.3), "since-2005"),
        (lambda: Heirs(pricing="market-curve", pricing_rate=0.02), "does not apply"),
        (lambda: Heirs(pricing="market-curve").offer(), "market is missing"),
        (lambda: simulate(MARKET, Heirs(), years=20), "runs for 46 years"),
        (lambda: simulate(Lognormal(), Heirs(), plan="savings"), "one sum"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
