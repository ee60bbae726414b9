"""The linear asset-liability rule of Goecke (2012, 2013)."""

import math
from collections.abc import Mapping

import jax
import jax.numpy as jnp
from jax import Array

from .._core import (
    AbstractReserveStrategy,
    Decision,
    InputError,
    Outlook,
    Path,
    Scalar,
    choice,
    clip,
    is_concrete,
    log_reserve_of,
    parameter,
    reserve_ratio_of,
)

_LEAST_VOLATILITY = 1e-6
# The "limit" rule steers the reserve exactly onto its floor, where rounding must not decide.
_BELOW_FLOOR = -1e-6


class Collective(AbstractReserveStrategy):
    """Collective saving: equity exposure and declared interest both follow the reserve.

    With ρ = ln(assets / accounts), its gap g = ρ - ρ_Ziel and the assumed volatility σ:

        exposure     s = clip(β̂ σ + a g, 0, cap σ)
        declaration  d = safe rate + r_SR s - s² / 2 + b g

    The defaults are the paper's reference rule. Rates are forces of interest, and reserves are
    ratios RQ = reserve / assets = 1 - exp(-ρ). Floors and caps are off unless given, and apply in
    this order: reserve cap, reserve floor and solvency limit, declaration floor, declaration cap.

    Attributes:
        exposure_speed: a.
        declaration_speed: b, a year.
        equity_share: β̂, the share of equities when the reserve is on target.
        target_reserve_ratio: RQ_Ziel.
        initial_reserve_ratio: By default the target at construction. It stays put when the target
            is replaced, swept or optimised, or else reserve would come for free.
        assumed_volatility: The manager's σ; by default the market's.
        assumed_sharpe_ratio: The manager's r_SR; by default the market's.
        equity_share_cap: The most that is ever held in equities.
        declaration_floor: The least that is declared; 0 guarantees the account's value.
        declaration_cap: The most that is declared.
        reserve_floor: Below it the fund holds no equities.
        reserve_floor_rule: "limit" declares no more than leaves the expected reserve on the floor
            (tables 33-34); "drop" declares `declaration_floor` while below it (the paper's text).
        solvency_level: Declare no more than keeps the reserve above its floor, or zero, until the
            next declaration with this probability (eq. 2-6).
        reserve_cap: Any reserve above it is distributed to the accounts at once.
        declare_every: "step", or "year" for a rate that is fixed a year ahead.
        rebalancing: Within a step the mix is "held", or rebalanced "continuous"ly.
    """

    exposure_speed: Scalar = parameter(0.6, low=0, high=20, symbol="a")
    declaration_speed: Scalar = parameter(0.3, low=0, high=12, symbol="b")
    equity_share: Scalar = parameter(0.5, low=0, high=1, symbol="β̂")
    target_reserve_ratio: Scalar = parameter(1 - math.exp(-0.15), low=0, below=1, symbol="RQ_Ziel")
    initial_reserve_ratio: Scalar = parameter(None, low=0, below=1)
    assumed_volatility: Scalar | None = parameter(None, above=0, high=2)
    assumed_sharpe_ratio: Scalar | None = parameter(None, low=-5, high=5)
    equity_share_cap: Scalar = parameter(1.0, low=0, high=1)
    declaration_floor: Scalar | None = parameter(None, low=-1, high=1)
    declaration_cap: Scalar | None = parameter(None, low=-1, high=1)
    reserve_floor: Scalar | None = parameter(None, low=0, below=1)
    reserve_floor_rule: str = choice("limit", "drop")
    solvency_level: Scalar | None = parameter(None, low=0.5, below=1)
    reserve_cap: Scalar | None = parameter(None, low=0, below=1)
    declare_every: str = choice("step", "year")
    rebalancing: str = choice("held", "continuous")

    def __post_init__(self) -> None:
        if self.initial_reserve_ratio is None:
            self.initial_reserve_ratio = self.target_reserve_ratio

    def __check_init__(self) -> None:
        for kind in ("declaration", "reserve"):
            floor, cap = getattr(self, f"{kind}_floor"), getattr(self, f"{kind}_cap")
            # What is no single number is refused by the field's own check, which comes next.
            are_numbers = all(getattr(x, "shape", None) == () for x in (floor, cap))
            if are_numbers and is_concrete(floor, cap) and floor > cap:
                raise InputError(
                    f"{kind}_floor = {floor:g} is not valid: give at most {kind}_cap = {cap:g}."
                )
        is_unset = self.reserve_floor is None or self.declaration_floor is None
        if self.reserve_floor_rule == "drop" and is_unset:
            raise InputError(
                "reserve_floor_rule = 'drop' needs both reserve_floor and declaration_floor."
            )

    def decide(self, log_reserve: Array, outlook: Outlook) -> Decision:
        distribution: Scalar = 0.0
        if self.reserve_cap is not None:
            distribution = jnp.maximum(log_reserve - log_reserve_of(self.reserve_cap), 0)
            log_reserve = log_reserve - distribution
        volatility, sharpe_ratio = self._assumed(outlook)
        gap = log_reserve - log_reserve_of(self.target_reserve_ratio)
        response = self.exposure_speed / jnp.maximum(volatility, _LEAST_VOLATILITY)
        share = clip(self.equity_share + response * gap, 0, self.equity_share_cap)
        headroom = log_reserve
        if self.reserve_floor is not None:
            headroom = log_reserve - log_reserve_of(self.reserve_floor)
            share = jnp.where(headroom < _BELOW_FLOOR, 0, share)
        exposure = share * volatility
        expected = outlook.safe_rate + exposure * (sharpe_ratio - exposure / 2)
        surplus = self._affordable(self.declaration_speed * gap, headroom, exposure, outlook)
        return Decision(share, self._bounded(expected + surplus, headroom), distribution)

    def _assumed(self, outlook: Outlook) -> tuple[Scalar, Scalar]:
        volatility, sharpe_ratio = outlook.assumptions
        return (
            volatility if self.assumed_volatility is None else self.assumed_volatility,
            sharpe_ratio if self.assumed_sharpe_ratio is None else self.assumed_sharpe_ratio,
        )

    def _affordable(
        self, surplus: Array, headroom: Array, exposure: Array, outlook: Outlook
    ) -> Array:
        """Limit what is declared beyond the expected return to what the reserve can bear."""
        limits_at_floor = self.reserve_floor is not None and self.reserve_floor_rule == "limit"
        if self.solvency_level is None and not limits_at_floor:
            return surplus
        period = self.declaration_steps(outlook) * outlook.clock.step_length
        limit = headroom / period
        if self.solvency_level is not None:
            limit -= jax.scipy.special.ndtri(self.solvency_level) * exposure / math.sqrt(period)
        return jnp.minimum(surplus, limit)

    def _bounded(self, declaration: Array, headroom: Array) -> Array:
        if self.declaration_floor is not None:
            declaration = jnp.maximum(declaration, self.declaration_floor)
            if self.reserve_floor_rule == "drop":
                is_short = headroom < _BELOW_FLOOR
                declaration = jnp.where(is_short, self.declaration_floor, declaration)
        if self.declaration_cap is not None:
            declaration = jnp.minimum(declaration, self.declaration_cap)
        return declaration

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        found = dict(super().measures(path))
        # A rule that sees only the gap runs the same course if start and target move together.
        if self.reserve_floor is self.reserve_cap is self.solvency_level is None:
            found["required_reserve_ratio"] = reserve_ratio_of(
                jnp.maximum(found["reserve_fall"], 0)
            )
        return found

    def declaration_steps(self, outlook: Outlook) -> int:
        return outlook.clock.steps_per_year if self.declare_every == "year" else 1

    @property
    def _rebalancing(self) -> str:
        return self.rebalancing

    @property
    def has_jumps(self) -> bool:
        # Every other limit is a maximum or minimum, which bends a path but does not break it.
        return self.reserve_floor is not None
