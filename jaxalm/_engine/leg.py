"""A stretch of a market path, and how one strategy meets each of its steps."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .._core import (
    AbstractPlan,
    AbstractStrategy,
    Charges,
    Clock,
    Contributions,
    Ledger,
    Outcome,
    Outlook,
    Payment,
    Returns,
    Scenario,
    Stepper,
    empty_ledger,
    regular_payment,
    saving_rule,
)
from .settings import Method
from .world import World


class Step(NamedTuple):
    """What a loop over a leg is handed in each step."""

    number: Array
    shock: Array
    given: Any
    planned: Payment | None


@dataclasses.dataclass(frozen=True)
class Leg:
    """`clock.steps` steps of the world from step `first`, where `stepper` starts."""

    strategy: AbstractStrategy
    world: World
    stepper: Stepper
    shocks: Array
    draws: Array
    clock: Clock
    plan: str
    contributions: Contributions | None = None
    first: int = 0

    @property
    def charges(self) -> Charges:
        return self.strategy._engine_charges

    def opening(self) -> tuple[Scenario, Outlook]:
        """The first step of the market, and what the strategy knows before it."""
        now, planned = self.stepper.peek(self.shocks), self._schedule()
        first = jax.tree.map(lambda x: x[0], planned)
        step = Step(jnp.zeros((), jnp.int32), self.shocks[0], None, first)
        return now, self.outlook(step, now, empty_ledger())

    def scan(self, advance: Callable[[Any, Step], tuple[Any, Any]], state: Any) -> tuple[Any, Any]:
        def body(carry: tuple[Array, Any], inputs: Any) -> tuple[Any, Any]:
            state, output = advance(carry[1], Step(carry[0], *inputs))
            return (carry[0] + 1, state), output

        market = _during((self.shocks, self.stepper.given), slice(self.clock.steps))
        start = (jnp.zeros((), jnp.int32), state)
        (_, state), outputs = jax.lax.scan(body, start, (*market, self._schedule()))
        return state, outputs

    def outlook(self, step: Step, now: Scenario, ledger: Ledger) -> Outlook:
        charges = self.charges
        return Outlook(
            step.number,
            self.clock,
            self.plan,
            now.safe_rate if charges.assets is None else now.safe_rate - charges.assets,
            charges.on_assumptions(self.world.assumptions),
            self.draws,
            self.world.market,
            jnp.asarray(now.safe_rate) if now.state is None else now.state,
            self._payment(step, ledger),
            charges,
            self.contributions,
            self.first * self.clock.step_length,
        )

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        """The strategy's step, with the charges taken."""
        charges = self.charges
        state, outcome = self.strategy.step(state, outlook, charges.on_returns(returns, self.clock))
        if charges.credit is not None:
            growth = outcome.growth - charges.credit * self.clock.step_length
            outcome = dataclasses.replace(outcome, growth=growth)
        return state, jax.tree.map(lambda x: jnp.asarray(x, float), outcome)

    def following(self, strategy: AbstractStrategy, market_state: Any) -> "Leg":
        """The rest of the world's path, from the market's state at this leg's end."""
        first, rest = self.first + self.clock.steps, slice(self.clock.steps, None)
        world = self.world.holding(strategy)
        stepper = self.stepper if world is self.world else world.stepper()
        given = _during(stepper.given, rest if world is self.world else slice(first, None))
        stepper = stepper._replace(start=market_state, given=given)
        clock = Clock(self.world.clock.steps - first, self.clock.steps_per_year)
        # A plan weighs each year by the chance of living to see it, so no life is drawn.
        draws, shocks = jnp.zeros(strategy.draws), _during(self.shocks, rest)
        return Leg(strategy, world, stepper, shocks, draws, clock, "single", None, first)

    def _schedule(self) -> Payment | None:
        return None if self.contributions is None else self.contributions.schedule(self.clock)

    def _payment(self, step: Step, ledger: Ledger) -> Payment:
        if step.planned is None or self.contributions is None:
            return regular_payment(self.plan, self.clock, step.number)
        if not self.contributions.indexed:
            return step.planned
        due, capital, _, to_come, term = step.planned
        due, to_come = due * ledger.indexation, jnp.asarray(to_come) * ledger.indexation
        return Payment(due, capital, ledger.nominal.paid + due + capital, to_come, term)


def saving_leg(strategy: AbstractStrategy, world: World, method: Method) -> Leg:
    """From the outset to maturity, which for all but a member's plan is the horizon."""
    clock, rule = method.saving_clock, saving_rule(strategy)
    paid = strategy._contributions(clock) if isinstance(strategy, AbstractPlan) else None
    world, draws = world.holding(strategy), world.draws[: rule.draws]
    return Leg(rule, world, world.stepper(), world.equity_shocks, draws, clock, method.plan, paid)


def _during(series: Any, steps: slice) -> Any:
    return jax.tree.map(
        lambda x: x if len(range(len(x))[steps]) == len(x) else _cut(x, steps), series
    )


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def _cut(series: Array, steps: slice) -> Array:
    """Cut with paths last, as loops want them. XLA would transpose there and back otherwise."""
    cut = jax.custom_batching.custom_vmap(lambda x: x[steps])
    cut.def_vmap(lambda _, __, x: (jnp.moveaxis(jnp.moveaxis(x, 0, 1)[steps], 1, 0), True))
    return cut(series)


_cut.defjvp(lambda steps, primals, tangents: (_cut(*primals, steps), tangents[0][steps]))
