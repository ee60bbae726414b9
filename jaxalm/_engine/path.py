"""One strategy along one market path."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from .._core import (
    AbstractMarket,
    AbstractStrategy,
    Assumptions,
    Moments,
    Outcome,
    Outlook,
    Path,
    Scenario,
    premiums,
)
from .settings import Method


class World(NamedTuple):
    """All that a path's shocks determine before any strategy acts."""

    market: AbstractMarket
    scenario: Scenario
    assumptions: Assumptions
    shocks: Array
    draws: Array


def own_draws(strategy: AbstractStrategy) -> int:
    """One number picks the path's market; the others are the strategy's."""
    return 1 + strategy.draws


def make_world(market: AbstractMarket, shocks: Array, draws: Array, method: Method) -> World:
    own_market = market.for_path(draws[0])
    scenario = own_market.scenario(shocks, method.clock)
    return World(own_market, scenario, market.assumptions(), shocks, draws[1:])


def calm_world(market: AbstractMarket, strategy: AbstractStrategy, method: Method) -> World:
    """The world in which every shock is zero."""
    shocks = jnp.zeros((market.factors, method.clock.steps))
    return make_world(market, shocks, jnp.zeros(own_draws(strategy)), method)


def opening_outlook(world: World, method: Method) -> Outlook:
    first = jax.tree.map(lambda x: x[0] if jnp.ndim(x) else x, world.scenario)
    return _outlook(world, first, jnp.zeros((), jnp.int32), method)


def split_series(scenario: Scenario) -> tuple[Scenario, Scenario]:
    """The parts that have a value for each step, and the constant ones."""
    return eqx.partition(scenario, lambda x: jnp.ndim(x) > 0)


def scan_steps(
    advance: Callable[[Any, Outlook, Scenario, Any], tuple[Any, Any]],
    state: Any,
    world: World,
    method: Method,
    inputs: Any = None,
) -> tuple[Any, Any]:
    """Call `advance` for every step, with that step's outlook, scenario and `inputs`."""
    # What is the same in every step stays out of the loop's inputs, and so out of memory.
    varying, constant = split_series(world.scenario)

    def body(carry: tuple[Array, Any], now: tuple[Scenario, Any]) -> tuple[Any, Any]:
        step, state = carry
        scenario = eqx.combine(now[0], constant)
        state, output = advance(state, _outlook(world, scenario, step, method), scenario, now[1])
        return (step + 1, state), output

    start = (jnp.zeros((), jnp.int32), state)
    (_, state), outputs = jax.lax.scan(body, start, (varying, inputs), method.clock.steps)
    return state, outputs


def run_path(strategy: AbstractStrategy, world: World, method: Method) -> Path:
    # The moments are kept in the loop, so that the commonest measures, and their gradients above
    # all, need no stored series. The compiler drops whichever of the two nothing reads.
    def advance(carry: Any, outlook: Outlook, now: Scenario, _: None) -> tuple[Any, Outcome]:
        state, nominal, real = carry
        state, outcome = strategy.step(state, outlook, now.returns)
        outcome = jax.tree.map(lambda x: jnp.asarray(x, float), outcome)
        count = (outlook.step + 1).astype(float)
        if now.returns.inflation is not None:
            real = real.add(outcome.growth - now.returns.inflation, count)
        return (state, nominal.add(outcome.growth, count), real), outcome

    empty = Moments(jnp.zeros(()), jnp.zeros(()))
    start = (strategy.start(opening_outlook(world, method)), empty, empty)
    (state, nominal, real), outcomes = scan_steps(advance, start, world, method)
    inflation = world.scenario.returns.inflation
    if inflation is not None:
        inflation = jnp.broadcast_to(inflation, (method.clock.steps,))
    paid = premiums(method.plan, method.clock)
    return Path(outcomes, state, paid, inflation, method.clock, method.plan, nominal, real)


def _outlook(world: World, now: Scenario, step: Array, method: Method) -> Outlook:
    state = jnp.asarray(now.safe_rate) if now.state is None else now.state
    return Outlook(
        step,
        method.clock,
        method.plan,
        now.safe_rate,
        world.assumptions,
        world.draws,
        world.market,
        state,
    )
