"""Markets that move one step at a time, in the same loop as the strategy."""

import abc
import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from .clock import Clock
from .market import AbstractMarket, Scenario


class Stepper(NamedTuple):
    """One path of a market, as a recursion.

    Attributes:
        advance: From the market's state, the step's equity shock and its slice of `given`, to the
            next state and the step's `Scenario`. The survival estimator calls it a second time
            with another equity shock, so it must not read that shock from `given`.
        start: The state before the first step.
        given: Any other series that it needs, further shocks above all, with steps first.
    """

    advance: Callable[[Any, Array, Any], tuple[Any, Scenario]]
    start: Any = None
    given: Any = None

    def changed(
        self,
        change: Callable[[Any, Scenario, Any], tuple[Any, Scenario]],
        start: Any = None,
        given: Any = None,
    ) -> "Stepper":
        """With `change(state, scenario, given)` applied to each step, on a state of its own."""

        def advance(states: Any, shock: Array, both: Any) -> tuple[Any, Scenario]:
            inner, scenario = self.advance(states[0], shock, both[0])
            outer, scenario = change(states[1], scenario, both[1])
            return (inner, outer), scenario

        return Stepper(advance, (self.start, start), (self.given, given))

    def peek(self, equity_shocks: Array) -> Scenario:
        """The first step."""
        shock, given = jax.tree.map(lambda x: x[0], (equity_shocks, self.given))
        return self.advance(self.start, shock, given)[1]

    def run(self, equity_shocks: Array) -> Scenario:
        """The whole path. What is the same in every step stays a single number."""
        structure: Any
        first, structure = jax.tree.flatten(self.peek(equity_shocks))

        def advance(state: Any, inputs: Any) -> tuple[Any, list[Any]]:
            state, scenario = self.advance(state, *inputs)
            pairs = zip(structure.flatten_up_to(scenario), first, strict=True)
            return state, [None if now is then else now for now, then in pairs]

        series = jax.lax.scan(advance, self.start, (equity_shocks, self.given))[1]
        pairs = zip(series, first, strict=True)
        return structure.unflatten([then if now is None else now for now, then in pairs])


def replaying(scenario: Scenario) -> Stepper:
    """The steps of a path that is known already."""
    # What is the same in every step stays out of the loop's inputs, and so out of memory.
    varying, constant = split_series(scenario)
    return Stepper(lambda state, _, now: (state, eqx.combine(now, constant)), None, varying)


def split_series(scenario: Scenario) -> tuple[Scenario, Scenario]:
    """The parts that have a value for each step, and the constant ones."""
    return eqx.partition(scenario, lambda x: jnp.ndim(x) > 0)


class AbstractSteppedMarket(AbstractMarket):
    """A market that gives `_stepper` in place of `scenario`, so that no path of it is stored."""

    @abc.abstractmethod
    def _stepper(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Stepper: ...

    def scenario(self, shocks: Float[Array, "factors steps"], clock: Clock) -> Scenario:
        shocks = jnp.asarray(shocks)
        scenario = self._stepper(shocks, clock).run(equity_shocks(shocks))
        # A whole path cannot be bent by another equity shock if that shock moves later steps.
        return dataclasses.replace(scenario, equity_noise=None) if self._feeds_back else scenario


def stepper_of(market: AbstractMarket, shocks: Array, clock: Clock) -> Stepper:
    """Any market's. A user's subclass that writes its own `scenario` is taken at its word."""
    is_own = type(market).scenario is not AbstractSteppedMarket.scenario
    if is_own or not isinstance(market, AbstractSteppedMarket):
        return replaying(market.scenario(shocks, clock))
    return market._stepper(shocks, clock)


def equity_shocks(shocks: Float[Array, "factors steps"]) -> Array:
    """The first factor's, or zeros for a market without chance."""
    return shocks[0] if len(shocks) else jnp.zeros(shocks.shape[1])
