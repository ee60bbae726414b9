"""Whether a strategy uses what it cannot know yet."""

import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    AbstractMarketWrapper,
    AbstractReserveStrategy,
    Clock,
    InputError,
    Scenario,
    Stepper,
    saving_rule,
)
from .._engine import Design, check_design, make_world, run_path
from .._markets import BlackScholes, Vasicek
from ..retirement import _AbstractPayout as AbstractPayout
from .report import OK, Verdict, failed, skipped
from .trial import Trial, some_steps

_RETURNS = ("equity", "bond", "cash", "inflation")
# Large enough to cross any threshold that a rule might watch.
_SURPRISE = 0.25
_PEEK_PATHS = 16
_FAIR_PATHS = 4000
_NO_VOLATILITY = 1e-4
_STANDARD_ERRORS = 5
_ROUNDING = 1e-9


class _Surprised(AbstractMarketWrapper):
    """In step `step`, each of the returns is larger by its entry in `sizes`."""

    step: Array
    sizes: Array

    def _stepper(self, shocks: Array, clock: Clock) -> Stepper:
        def change(state: None, now: Scenario, step: Array) -> tuple[None, Scenario]:
            sizes = jnp.where(step == self.step, self.sizes, 0)
            given = {name: getattr(now.returns, name) for name in _RETURNS}
            moved = {
                name: x + (1 + x) * size
                for (name, x), size in zip(given.items(), sizes, strict=True)
                if x is not None
            }
            returns = dataclasses.replace(now.returns, **moved)
            return state, dataclasses.replace(now, returns=returns)

        return super()._stepper(shocks, clock).changed(change, given=jnp.arange(clock.steps))


def check_no_peeking(trial: Trial) -> Verdict:
    """A surprise in a step's returns must leave that step's equity share as it was."""
    method = trial.method
    steps = some_steps(method.saving_clock.steps)
    sizes = _SURPRISE * np.concatenate([np.zeros((1, 4)), np.eye(4), -np.eye(4)])

    @eqx.filter_jit
    def shares(design: Design, *cases: Any) -> Any:
        def share(step: Array, size: Array, shocks: Array, draws: Array) -> Array:
            world = make_world(_Surprised(design.market, step, size), shocks, draws, method)
            return jnp.asarray(run_path(design.strategy, world, method).outcomes.equity_share)[step]

        return jax.vmap(share)(*cases)

    shocks, draws = trial.random_paths(_PEEK_PATHS)
    shape = (len(steps), len(sizes), _PEEK_PATHS)
    step, size, path = np.indices(shape).reshape(3, -1)
    found = shares(trial.design, steps[step], sizes[size], shocks[path], draws[path])
    found = np.asarray(found).reshape(shape)
    for step, size, path in np.argwhere(np.abs(found - found[:, :1]) > _ROUNDING)[:1]:
        return failed(
            f"In step {steps[step]}, the equity share goes from {found[step, 0, path]:.4g} to "
            f"{found[step, size, path]:.4g} if that step's own returns.{_RETURNS[(size - 1) % 4]} "
            "changes. Decide from the state and the outlook first, and then apply the returns."
        )
    return OK


def check_no_free_lunch(trial: Trial) -> Verdict:
    """Without a risk premium, no account can expect to beat cash, whatever share it reports."""
    strategy = trial.design.strategy
    rule = saving_rule(strategy)
    if (
        isinstance(rule, AbstractReserveStrategy)
        and type(rule).step is AbstractReserveStrategy.step
    ):
        return skipped("The engine keeps this fund's books.")
    if isinstance(rule, AbstractPayout):
        return skipped("A pension's growth is not that of an account.")
    market = BlackScholes(sharpe_ratio=0, inflation=Vasicek())
    fair = dataclasses.replace(trial, design=Design(market, strategy))

    @eqx.filter_jit
    def growth(design: Design, shocks: Any, draws: Any) -> Any:
        def on_path(shocks: Array, draws: Array) -> Any:
            world = make_world(design.market, shocks, draws, method)
            outcomes = run_path(design.strategy, world, method).outcomes
            if outcomes.log_reserve is None:
                return jnp.sum(outcomes.growth - market.safe_rate * method.clock.step_length)
            # The reserve at the outset is not on record, so the first step does not count.
            earned = jnp.asarray(outcomes.growth)[1:] + jnp.diff(outcomes.log_reserve)
            return jnp.sum(earned - market.safe_rate * method.clock.step_length)

        return jax.vmap(on_path)(shocks, draws)

    try:
        method = dataclasses.replace(trial.method, sampling="independent")
        check_design(fair.design, method)
        paths = fair.random_paths(_FAIR_PATHS)
        gains, credits = (
            np.expm1(growth(Design(market.replace(volatility=volatility), strategy), *paths))
            for volatility in (market.volatility, _NO_VOLATILITY)
        )
    except InputError as refusal:
        return skipped(f"The strategy does not run in a plain market: {refusal}")
    # What an account gains without any risk, as survivors do from those who die, is no foresight.
    if credits.mean() > 0:
        gains = (gains - credits) / (1 + credits.mean())
    mean, error = gains.mean(), gains.std() / len(gains) ** 0.5
    if mean > _STANDARD_ERRORS * error + _ROUNDING:
        return failed(
            f"Where equities earn no risk premium, the assets end {100 * mean:.3g} % above cash on "
            f"average (standard error {100 * error:.2g} %). The growth uses the step's own return "
            "to choose, or holds an option that nobody pays for."
        )
    return OK
