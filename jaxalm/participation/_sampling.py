"""Yearly returns from any market."""

from typing import Unpack

from .._core import AbstractMarket, InputError, Scalar
from .._engine import Options, trajectories
from .._saving import ConstantMix
from ._returns import SampledReturns


def market_returns(
    market: AbstractMarket, *, equity_share: Scalar, **options: Unpack[Options]
) -> SampledReturns:
    """The yearly returns of a constant mix, rebalanced at every step.

    A simulated market gives the first year of 100,000 paths; under a `Mixture` of posterior draws
    that is the posterior predictive distribution. History gives its whole years, one after another.

    Args:
        options: See `Options`. With `years`, all years of all paths are pooled.
    """
    defaults: Options = {"paths": 100_000}
    if isinstance(market, AbstractMarket) and market.factors > 0:
        defaults["years"] = 1
    paths = trajectories(market, ConstantMix(equity_share=equity_share), **(defaults | options))
    steps, clock = paths.clock.steps_per_year, paths.clock
    if clock.steps < steps:
        raise InputError(f"years = {clock.years:g} is not valid: give at least one whole year.")
    growth = paths["growth"][:, : clock.steps - clock.steps % steps].astype(float)
    yearly = growth.reshape(-1, steps).sum(axis=1)
    return SampledReturns(yearly.__array_namespace__().expm1(yearly))
