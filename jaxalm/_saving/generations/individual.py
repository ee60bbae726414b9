"""What each cohort would have had from a life-cycle fund of its own, on the same market path."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._core import CHARGES, Clock, Outlook, Returns, Scenario
from ..._engine import Method, World, opening_outlook
from ..life_cycle import LifeCycle
from .benefits import Benefits


def individual_plan(fund: Any) -> LifeCycle:
    """It bears the fund's charges wherever it has none of its own."""
    plan = LifeCycle() if fund.individual is None else fund.individual
    return plan.replace(**{x: fund._engine_charge(x) for x in CHARGES if getattr(plan, x) is None})


def saving_alone(benefits: Benefits, world: World, method: Method) -> tuple[Array, Array]:
    """Each cohort's capital and benefit, from the opening accounts and contributions of the fund.

    Where the fund pays pensions, the capital buys a level annuity on that day's yield curve.
    """
    fund, world = benefits.fund, world.holding(benefits.fund)
    scenario, outlook = world.scenario, opening_outlook(fund, world, method)
    paid = jnp.append(fund._first_contribution, benefits.yearly("contribution")[:-1])
    past = fund._unit * fund._past_accounts(outlook)
    capitals = _capitals(individual_plan(fund), past, paid, scenario.returns, outlook)
    worth = benefits.at_retirement(capitals)
    if fund.pension is None:
        return worth, worth
    prices = _bond_prices(world, scenario, benefits.count, fund.pension.years)
    return worth, benefits.level_pensions(benefits.retirements.annuities(capitals, prices)[:, None])


def _capitals(
    plan: LifeCycle, past: Array, paid: Array, returns: Returns, outlook: Outlook
) -> Array:
    """Accounts are youngest first, as in the fund."""
    clock, charges = outlook.clock, plan._engine_charges
    steps = clock.steps_per_year
    career = Clock(len(past) * steps, steps)
    shares = plan._share(dataclasses.replace(outlook, step=jnp.arange(career.steps), clock=career))
    by_year = jax.tree.map(
        lambda x: jnp.broadcast_to(x, clock.steps).reshape(-1, steps),
        charges.on_returns(returns, clock),
    )

    def step(accounts: Array, inputs: tuple[Array, Returns]) -> tuple[Array, None]:
        share, now = inputs
        if plan.rebalancing == "held":  # Without the logarithm of `mix`, for so many accounts.
            return accounts + accounts * (now.bond + share * (now.equity - now.bond)), None
        return accounts * jnp.exp(now.mix(share, plan.rebalancing)), None

    def year(accounts: Array, inputs: tuple[Array, Returns]) -> tuple[Array, Array]:
        contribution, returns = inputs
        accounts += contribution * (1 if charges.premium is None else 1 - charges.premium)
        accounts = jax.lax.scan(step, accounts, (shares.reshape(-1, steps).T, returns))[0]
        return jnp.append(0, accounts[:-1]), accounts[-1]

    return jax.lax.scan(year, past, (paid, by_year))[1]


def _bond_prices(world: World, scenario: Scenario, cohorts: int, years: int) -> Array:
    """On the day on which each cohort retires, for each whole term up to `years`."""
    times, clock = np.arange(1, cohorts + 1), world.clock
    states = scenario.state
    if states is None:
        states = jnp.broadcast_to(scenario.safe_rate, clock.steps)

    def curve(state: Array, time: Array) -> Array:
        terms = jnp.arange(years + 1, dtype=float)
        return jax.vmap(lambda term: world.market.bond_price(state, time, term))(terms)

    return jax.vmap(curve)(states[times * clock.steps_per_year], jnp.asarray(times, float))
