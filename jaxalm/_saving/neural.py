"""A small neural network that corrects a reserve rule."""

import dataclasses

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    AbstractReserveStrategy,
    Decision,
    InputError,
    Outlook,
    Scalar,
    clip,
    log_reserve_of,
    parameter,
)
from .collective import Collective

UNITS = 8
WEIGHTS = 5 * UNITS + 2
# Inputs and outputs of the network are of order 1 in these units.
_SHARE_SCALE = 0.25
_DECLARATION_SCALE = 0.01
_RESERVE_SCALE = 0.1


def _untrained() -> list[float]:
    """Units that bend at different reserves and times, with no effect on the outputs yet."""
    slopes = np.ones(UNITS)
    timing = np.resize([0.0, 1.0, 0.0, -1.0], UNITS)
    offsets = np.linspace(-2, 1.2, UNITS)
    return np.concatenate([slopes, timing, offsets, np.zeros(2 * UNITS + 2)]).tolist()


class NeuralPolicy(AbstractReserveStrategy):
    """A fund's rule whose equity share and declaration are corrected by a network.

    The network sees the reserve and the time, and has one layer of eight tanh units. Untrained, it
    changes nothing. A `Collective`'s floors and caps apply to the corrected values.

    Attributes:
        rule: The linear rule, or any other that gives only `decide`.
        sees_horizon: False hides the time, as a fund without an end must not know when a run stops.
        weights: For each unit its weight on reserve, on time, its offset, and its weight in each
            output, one kind after another; then the two outputs' offsets.
    """

    # A study builds the first type named here from its `[strategy.rule]`.
    rule: Collective | AbstractReserveStrategy = eqx.field(default_factory=Collective, kw_only=True)
    weights: Array = parameter(tuple(_untrained()), shape=(WEIGHTS,))
    sees_horizon: bool = eqx.field(default=True, static=True, kw_only=True)

    def __check_init__(self) -> None:
        if getattr(type(self.rule), "step", None) is not AbstractReserveStrategy.step:
            raise InputError(
                f"rule = {self.rule!r} is not valid: give a Collective, or a fund of your own that "
                "has `decide` and no `step`. For any other, name the parameters to `steer`."
            )
        if not isinstance(self.sees_horizon, bool):
            raise InputError(
                f"sees_horizon = {self.sees_horizon!r} is not valid: give true or false."
            )

    def decide(self, log_reserve: Array, outlook: Outlook) -> Decision:
        reserve = (log_reserve - log_reserve_of(self.initial_reserve_ratio)) / _RESERVE_SCALE
        time = 2 * outlook.time / outlook.clock.years - 1 if self.sees_horizon else 0
        *by_unit, offsets = (self.weights[i : i + UNITS] for i in range(0, WEIGHTS, UNITS))
        share, declaration = offsets
        # Unit by unit, the network fuses into the step; a matrix product would not.
        for slope, timing, offset, to_share, to_declaration in zip(*by_unit, strict=True):
            activity = jnp.tanh(slope * reserve + timing * time + offset)
            share, declaration = (
                share + to_share * activity,
                declaration + to_declaration * activity,
            )
        if not isinstance(self.rule, Collective):
            own = self.rule.decide(log_reserve, outlook)
            highest = jnp.maximum(own.equity_share, 1)
            return own._replace(
                equity_share=clip(own.equity_share + _SHARE_SCALE * share, 0, highest),
                declaration=own.declaration + _DECLARATION_SCALE * declaration,
            )
        # The rule starts from these two, so its floors and caps still have the last word.
        rule = eqx.tree_at(
            lambda rule: rule.equity_share, self.rule, self.rule.equity_share + _SHARE_SCALE * share
        )
        rate = outlook.safe_rate + _DECLARATION_SCALE * declaration
        return rule.decide(log_reserve, dataclasses.replace(outlook, safe_rate=rate))

    def check(self, outlook: Outlook) -> None:
        self.rule.check(outlook)

    @property
    def draws(self) -> int:
        return self.rule.draws

    def declaration_steps(self, outlook: Outlook) -> int:
        return self.rule.declaration_steps(outlook)

    @property
    def initial_reserve_ratio(self) -> Scalar:
        return self.rule.initial_reserve_ratio

    @property
    def _rebalancing(self) -> str:
        return self.rule._rebalancing

    def _engine_charge(self, name: str) -> Scalar | None:
        own = super()._engine_charge(name)
        return self.rule._engine_charge(name) if own is None else own

    @property
    def has_jumps(self) -> bool:
        return self.rule.has_jumps
