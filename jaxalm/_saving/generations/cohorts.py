"""Statistics of every cohort at once, and what building the first reserve costs each."""

from typing import TYPE_CHECKING, Any, Unpack

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._core import AbstractMarket, AbstractStrategy, InputError, Scalar, to_numpy
from ..._engine import (
    Design,
    Estimate,
    Job,
    Options,
    Progress,
    Statistic,
    batch_size,
    check_design,
    check_finite,
    make_job,
    make_key,
    make_world,
    map_paths,
    pool,
    run_path,
    running,
    settle,
    summarise,
)
from .fund import Generations, cohort_benefits, level_benefit

if TYPE_CHECKING:
    import xarray as xr

# Each path keeps three benefits for every cohort, so batches are smaller than the engine's.
_BATCH_BENEFITS = 2**22
_MEAN, _EQUIVALENT = Statistic("mean", "benefit"), Statistic("equivalent", "benefit", "crra")
_COLUMNS = (
    Statistic("mean_benefit", "benefit"),
    Statistic("q05_benefit", "benefit", "q", 0.05),
    Statistic("q95_benefit", "benefit", "q", 0.95),
    Statistic("certainty_equivalent", "benefit", "crra"),
)
_COST = Statistic("reserve_cost", "benefit")


def cohort_table(
    market: AbstractMarket,
    strategy: Generations,
    *,
    real: bool = False,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> "xr.Dataset":
    """Each cohort's benefit, on the paths that `simulate` runs with the same options.

    Args:
        real: Count benefits in the money of the outset. It needs a market with inflation.
        progress: Called with the share of the work that is done.
        options: See `Options`.

    Returns:
        Along `cohort`, the year of retirement, each with `NAME_se` for its standard error:
        `mean_benefit`, `q05_benefit`, `q95_benefit`, the CRRA `certainty_equivalent`, and
        `reserve_cost`: the share of its certainty equivalent that a cohort loses if the fund opens
        with no reserve instead of the rule's target reserve (for a rule that has no target, its
        initial one). The single number `welfare_cost` is the share of `welfare` that is lost.
    """
    import xarray as xr

    if not isinstance(strategy, Generations):
        raise InputError(f"strategy = {strategy!r} is not valid: give a Generations.")
    design, settings = Design(market, strategy), settle(market, strategy, options)
    with running(settings):
        check_design(design, settings.method)
        cohorts = round(settings.method.clock.years)
        batches, paths, unit = batch_size(settings)
        total = batches * paths
        batches = -(-total * cohorts // _BATCH_BENEFITS)
        paths = -(-total // (batches * unit)) * unit
        job, parts = make_job(design, settings.method, (), paths, unit), []
        for batch in range(batches):
            first = np.array(batch * paths, np.uint32)
            key, aversion = make_key(settings.seed), settings.risk_aversion
            parts.append(to_numpy(_estimate(design, job, key, first, aversion, real)))
            if progress is not None:
                progress((batch + 1) / batches)
    variables: dict[str, Any] = {}
    for statistic, each in zip((*_COLUMNS, _COST), zip(*parts, strict=True), strict=True):
        value, se = pool(statistic, each)
        check_finite([statistic], [value])
        for suffix, values in (("", value), ("_se", value * np.nan if se is None else se)):
            variables[statistic.name + suffix] = ("cohort", values[:-1])
            if statistic is _COST:
                variables[f"welfare_cost{suffix}"] = ((), values[-1])
    coordinates = {"cohort": np.arange(1, cohorts + 1)}
    return xr.Dataset(variables, coordinates, attrs={"paths": batches * paths})


def full_reserve_ratio(strategy: Generations) -> Scalar:
    """The reserve that a fund which opens without one has to build."""
    name = _name_in_rule(strategy, "target_reserve_ratio")
    return strategy.parameters()[name] if name else strategy.initial_reserve_ratio


def _name_in_rule(strategy: AbstractStrategy, field: str) -> str:
    """The full name of a parameter, however deeply rules are nested; empty if there is none."""
    return next((name for name in strategy.parameters() if name.endswith(f".{field}")), "")


@eqx.filter_jit
def _estimate(
    design: Design, job: Job, key: Any, first: Any, risk_aversion: Scalar, real: bool
) -> tuple[Estimate, ...]:
    method, opening = job.method, _name_in_rule(design.strategy, "initial_reserve_ratio")
    if not opening:
        raise InputError(
            "The rule cannot open with another reserve: declare its initial_reserve_ratio as a "
            "`parameter`."
        )

    def on_path(inputs: Any, shocks: Array, draws: Array) -> Array:
        (market, strategy), risk_aversion = inputs
        world = make_world(market, shocks, draws, method)
        if real and world.scenario.returns.inflation is None:
            raise InputError("real = True needs a market with inflation, and this has none.")

        def benefits(reserve_ratio: Array) -> Array:
            opened = strategy.replace(**{opening: reserve_ratio})
            each = cohort_benefits(run_path(opened, world, method), real=real)
            # Welfare is summarised like one more cohort.
            return jnp.append(each, level_benefit(each, strategy.discount_factor, risk_aversion))

        openings = jnp.array([strategy.initial_reserve_ratio, 0, full_reserve_ratio(strategy)])
        return jax.lax.map(benefits, openings).T

    def summary(statistic: Statistic, values: Array) -> Estimate:
        return summarise(statistic, values, job.layout.unit, method, risk_aversion)

    def on_cohort(benefits: Array) -> tuple[Estimate, ...]:
        own, empty, full = benefits
        lower, upper = (summary(_EQUIVALENT, values).value for values in (empty, full))
        # Both funds meet the same markets, so the error is that of a difference, path by path.
        difference = _utility(full / upper, risk_aversion) - _utility(empty / lower, risk_aversion)
        cost = Estimate(1 - lower / upper, summary(_MEAN, difference * lower / upper).se)
        return (*(summary(statistic, own) for statistic in _COLUMNS), cost)

    inputs = (design, risk_aversion)
    return jax.lax.map(on_cohort, map_paths(on_path, inputs, job.layout, key, first))


def _utility(benefit: Array, risk_aversion: Scalar) -> Array:
    power = 1 - risk_aversion
    safe = jnp.where(jnp.abs(power) < 1e-6, 1e-6, power)
    return jnp.expm1(safe * jnp.log(benefit)) / safe
