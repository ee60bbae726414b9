"""The options that every kind of run shares, checked once."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypedDict

from .._core import (
    DEFAULT_RISK_AVERSION,
    AbstractMarket,
    AbstractPlan,
    AbstractStrategy,
    Clock,
    Domain,
    InputError,
    as_numbers,
    check_choice,
    check_count,
    is_concrete,
)
from .sampling import NUMBERED, SAMPLINGS, check_sampling

MAX_PATHS = 2_000_000_000
MAX_STEPS = 100_000
MAX_YEARS = 500
MAX_SEED = 2**32 - 1


class Options(TypedDict, total=False):
    """Keyword options of `simulate`, `sweep`, `trajectories` and the searches.

    Attributes:
        years: The horizon; 20 unless the market or strategy has its own.
        steps_per_year: 12 unless the market or strategy has its own.
        paths: 100,000 by default. It is rounded up to whole pairs or replicates.
        seed: 0 by default. The same seed gives the same shocks, whatever the strategy.
        plan: A "single" premium (default), or "savings" in equal instalments before every step.
        sampling: "antithetic" (default), "independent", "latin-hypercube" or "sobol".
        ruin_estimator: "count" (default), or "survival", which is slower but far more precise.
        risk_aversion: For certainty equivalents; 3 by default.
        float64: Run the paths in double precision, as they also do if JAX is set to it.
    """

    years: float
    steps_per_year: int
    paths: int
    seed: int
    plan: str
    sampling: str
    ruin_estimator: str
    risk_aversion: float
    float64: bool


@dataclasses.dataclass(frozen=True)
class Method:
    """The options that shape the compiled program."""

    clock: Clock
    plan: str
    sampling: str
    ruin_estimator: str
    saving_steps: int | None = None

    @property
    def saving_clock(self) -> Clock:
        """Up to maturity. A member's pension follows it."""
        return Clock(self.saving_steps or self.clock.steps, self.clock.steps_per_year)


@dataclasses.dataclass(frozen=True)
class Settings:
    """All options, with the defaults filled in."""

    method: Method
    paths: int
    seed: Any
    risk_aversion: Any
    float64: bool


def settle(
    market: AbstractMarket, strategy: AbstractStrategy, options: Mapping[str, Any]
) -> Settings:
    """Check the options of a run and fill in what is missing."""
    if not isinstance(market, AbstractMarket):
        raise InputError(f"market = {market!r} is not valid: give one such as BlackScholes().")
    if not isinstance(strategy, AbstractStrategy):
        raise InputError(f"strategy = {strategy!r} is not valid: give one such as Collective().")
    for name in options:
        check_choice("option", name, Options.__annotations__)
    method = Method(
        _clock(market, strategy, options),
        options.get("plan", "single"),
        options.get("sampling", "antithetic"),
        options.get("ruin_estimator", "count"),
    )
    check_choice("plan", method.plan, ("single", "savings"))
    if isinstance(strategy, AbstractPlan):
        if options.get("plan", "savings") != "savings":
            raise InputError(
                f"plan = {method.plan!r} does not apply: a member's own contributions are paid "
                "in. Leave it out."
            )
        steps = strategy._saving_clock(method.clock).steps
        method = dataclasses.replace(method, plan="savings", saving_steps=steps)
    check_choice("sampling", method.sampling, SAMPLINGS)
    check_choice("ruin_estimator", method.ruin_estimator, ("count", "survival"))
    check_sampling(method.sampling, market.factors, method.clock.steps)
    paths, seed = options.get("paths", 100_000), options.get("seed", 0)
    check_count("paths", paths, 1, MAX_PATHS)
    if is_concrete(seed):
        check_count("seed", seed, 0, MAX_SEED)
    risk_aversion = as_numbers(options.get("risk_aversion", DEFAULT_RISK_AVERSION))
    Domain(low=0, high=100).check("risk_aversion", risk_aversion)
    float64 = options.get("float64", False)
    if not isinstance(float64, bool):
        raise InputError(f"float64 = {float64!r} is not valid: give true or false.")
    if stored := market._stored_paths:
        paths, unit = min(options.get("paths", stored), stored), market._stored_unit
        paths = paths - paths % unit or unit
        method = dataclasses.replace(method, sampling=NUMBERED)
    elif market.factors == 0 and strategy.draws == 0:
        method, paths = dataclasses.replace(method, sampling="independent"), 1
    return Settings(method, int(paths), seed, risk_aversion, float64)


def _clock(market: AbstractMarket, strategy: AbstractStrategy, options: Mapping[str, Any]) -> Clock:
    own = strategy.fixed_clock
    tied = ((market, market.fixed_steps_per_year), (strategy, own and own.steps_per_year))
    steps_per_year = options.get("steps_per_year", tied[1][1] or tied[0][1] or 12)
    check_count("steps_per_year", steps_per_year, 1, 366)
    for model, fixed in tied:
        if fixed not in (None, steps_per_year):
            raise InputError(
                f"steps_per_year = {steps_per_year} is not valid: "
                f"{type(model).__name__} has {fixed} steps a year."
            )
    asked = _whole_steps(options["years"], steps_per_year) if "years" in options else None
    if isinstance(strategy, AbstractPlan):
        return strategy._whole_clock(int(steps_per_year), asked, market.max_steps or MAX_STEPS)
    steps = asked or (own and own.steps) or strategy._usual_steps(steps_per_year, market.max_steps)
    years = f"years = {steps / steps_per_year:g} is not valid"
    if own is not None and steps != own.steps:
        raise InputError(f"{years}: {type(strategy).__name__} runs for {own.years:g} years.")
    most = market.max_steps or MAX_STEPS
    if steps > most:
        raise InputError(f"{years}: give at most {most / steps_per_year:g} ({most:,} steps).")
    return Clock(steps, int(steps_per_year))


def _whole_steps(years: Any, steps_per_year: int) -> int:
    if not is_concrete(years):
        raise InputError("years sets the number of steps, so it cannot be traced: give a number.")
    Domain(low=0, high=MAX_YEARS, excludes_low=True).check("years", as_numbers(years))
    steps = float(years) * steps_per_year
    if abs(steps - round(steps)) > 1e-3 or round(steps) == 0:
        raise InputError(
            f"years = {years:g} is not valid: give a whole number of steps of 1/{steps_per_year} "
            "year."
        )
    return round(steps)
