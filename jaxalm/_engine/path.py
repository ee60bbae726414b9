"""One strategy along one market path: market, strategy and running measures in a single loop."""

import dataclasses
from typing import Any

import jax.numpy as jnp
from jax import Array

from .._core import (
    DEFAULT_RISK_AVERSION,
    AbstractPlan,
    AbstractStrategy,
    Ledger,
    Legs,
    Outcome,
    Outlook,
    Path,
    Scalar,
    Tally,
    empty_ledger,
    kept,
    premiums,
    reserve_ratio_of,
    simple_return,
    unwrapped,
)
from .leg import Leg, Step, saving_leg
from .settings import Method
from .world import World


def opening_outlook(strategy: AbstractStrategy, world: World, method: Method) -> Outlook:
    return saving_leg(strategy, world, method).opening()[1]


def run_path(
    strategy: AbstractStrategy,
    world: World,
    method: Method,
    risk_aversion: Scalar = DEFAULT_RISK_AVERSION,
) -> Path:
    leg = saving_leg(strategy, world, method)
    path, market_state = _run_leg(leg, risk_aversion)
    if not isinstance(strategy, AbstractPlan):
        return path

    def follow(rule: AbstractStrategy) -> Path:
        return _run_leg(leg.following(rule, market_state), risk_aversion)[0]

    def rerun(plan: AbstractPlan) -> Path:
        clock = plan._saving_clock(leg.clock)
        changes: Any = {"clock": clock, "contributions": plan._contributions(clock)}
        return _run_leg(dataclasses.replace(leg, strategy=plan.strategy, **changes), risk_aversion)[
            0
        ]

    years_left = (world.clock.steps - leg.clock.steps) // world.clock.steps_per_year
    return dataclasses.replace(path, _sequel=Legs(follow, rerun, years_left))


def _run_leg(leg: Leg, risk_aversion: Scalar) -> tuple[Path, Any]:
    """Every series is offered, and the compiler keeps only those that something reads."""

    def advance(carry: Any, step: Step) -> tuple[Any, Any]:
        market, state, before = carry
        market, now = leg.stepper.advance(market, step.shock, step.given)
        now = kept(now)
        outlook = leg.outlook(step, now, before)
        state, outcome = leg.step(state, outlook, now.returns)
        outcome = kept(outcome)
        ledger = book(before, outlook, outcome, now.returns.inflation)
        paid = outlook._payment.after(None)
        series = (outcome, now.returns.inflation, paid, paid * before.deflator)
        log_prices = (step.number + 1) * ledger.inflation.mean
        return (market, state, ledger), (*series, ledger.nominal.wealth, log_prices)

    first, outlook = leg.opening()
    start = (leg.stepper.start, leg.strategy.start(outlook), empty_ledger())
    (market, state, ledger), series = leg.scan(advance, start)
    outcomes, inflation, paid, real_paid, wealth, log_prices = series
    path = Path(
        outcomes,
        state,
        premiums(leg.plan, leg.clock) if leg.contributions is None else paid,
        inflation,
        leg.clock,
        leg.plan,
        risk_aversion,
        _ledger=ledger,
        _wealth=wealth,
        _real_premiums=real_paid,
        _log_prices=log_prices,
        _charges=leg.charges,
        _contributions=leg.contributions,
        _has_smooth_ruin=first.equity_noise is not None or unwrapped(leg.world.market)._has_crises,
    )
    return path, market


def book(ledger: Ledger, outlook: Outlook, outcome: Outcome, inflation: Scalar | None) -> Ledger:
    """The running totals after a step."""
    count, payment = (outlook.step + 1).astype(float), outlook._payment
    carried, wealth = _grown(ledger.carried, outlook, outcome.growth)

    def tally(old: Tally, growth: Scalar, paid: Scalar, wealth: Array) -> Tally:
        is_single = outlook.plan == "single"
        falls = old.falls.add_growth(growth) if is_single else old.falls.add_value(wealth)
        return Tally(old.growth.add(growth, count), falls, jnp.asarray(paid, float), wealth)

    reserve = outcome.log_reserve
    ledger = ledger._replace(
        nominal=tally(ledger.nominal, outcome.growth, payment.paid, wealth),
        carried=carried,
        equity_share=ledger.equity_share.add(outcome.equity_share, count),
        declaration=ledger.declaration.add(outcome.declaration, count),
        log_reserve=ledger.log_reserve.add(reserve, count),
        reserve_ratio=ledger.reserve_ratio.add(
            None if reserve is None else reserve_ratio_of(reserve), count
        ),
    )
    if inflation is None:
        return ledger
    real_paid = ledger.real.paid + payment.after(None) * ledger.deflator
    # A running mean keeps more digits than a running sum.
    prices = ledger.inflation.add(inflation, count)
    deflator = jnp.exp(-count * prices.mean)
    is_anniversary = (outlook.step + 1) % outlook.clock.steps_per_year == 0
    return ledger._replace(
        real=tally(ledger.real, outcome.growth - inflation, real_paid, wealth * deflator),
        inflation=prices,
        deflator=deflator,
        indexation=jnp.where(is_anniversary, 1 / deflator, ledger.indexation),
    )


def _grown(carried: Array, outlook: Outlook, growth: Scalar) -> tuple[Array, Array]:
    """What the ledger carries of the account after a step, and the whole account."""
    gain = simple_return(growth)
    if outlook.plan == "single" or outlook._contributions is not None:
        opening = carried + outlook.premium
        return (opening + opening * gain,) * 2
    # Adding equal instalments one by one would round, so only the gain on them is carried.
    invested = outlook.premium * (outlook.step + 1)
    carried = carried + (invested + carried) * gain
    return carried, invested + carried
