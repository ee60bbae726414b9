"""Statistics of every cohort at once: what it receives, gains, and pays for the first reserve."""

from typing import TYPE_CHECKING, Any, Unpack

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._core import (
    AbstractMarket,
    AbstractStrategy,
    InputError,
    Path,
    Scalar,
    compiled,
    to_numpy,
    unwrapped,
)
from ..._engine import (
    NUMBERED,
    Design,
    Finding,
    Job,
    Method,
    Options,
    PathDraws,
    Progress,
    Settings,
    Statistic,
    Summary,
    World,
    allowing_for_overlap,
    available_measures,
    batch_size,
    check_design,
    check_finite,
    doubts_about,
    finding_of,
    in_sentences,
    make_job,
    make_key,
    make_world,
    map_paths,
    map_rows,
    pool_findings,
    run_path,
    running,
    settle,
    summary_of,
)
from .benefits import Benefits
from .fund import Generations
from .individual import saving_alone

if TYPE_CHECKING:
    import xarray as xr

# Each path keeps several figures for every cohort, so batches are smaller than the engine's.
_BATCH_BENEFITS = 2**22
_COLUMNS = (
    Statistic("mean_benefit", "benefit"),
    Statistic("q05_benefit", "benefit", "q", 0.05),
    Statistic("q95_benefit", "benefit", "q", 0.95),
    Statistic("certainty_equivalent", "benefit", "crra"),
    Statistic("individual_certainty_equivalent", "individual_benefit", "crra"),
    Statistic("mean_capital", "capital"),
    Statistic("mean_first_pension", "first_pension"),
    Statistic("mean_replacement_rate", "replacement_rate"),
)
# One certainty equivalent over another, less 1: the sign, both measures, and the name for welfare.
_CHANGES = {
    "reserve_cost": (-1, "empty_benefit", "full_benefit", "welfare_cost"),
    "gain": (1, "benefit", "individual_benefit", "welfare_gain"),
    "gain_without_reserve": (
        1,
        "empty_benefit",
        "individual_benefit",
        "welfare_gain_without_reserve",
    ),
    "capital_gain": (1, "capital", "individual_capital", None),
}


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

        - `mean_benefit`, `q05_benefit`, `q95_benefit` and the CRRA `certainty_equivalent`.
        - `individual_certainty_equivalent`, that of the fund's individual plan, and `gain`, the
          share by which the fund's exceeds it. `gain_without_reserve` is the same for a fund that
          opens with no reserve.
        - `reserve_cost`: the share of its certainty equivalent that a cohort loses if the fund
          opens with no reserve instead of the rule's target reserve (for a rule that has no
          target, its initial one).
        - With a pension, `mean_capital`, `mean_first_pension` and `capital_gain`, the gain up to
          retirement. With a salary as well, `mean_replacement_rate`.

        The single numbers `welfare_gain`, `welfare_gain_without_reserve` and `welfare_cost` are
        the same shares of `welfare`. The attribute `warnings` has a line for each doubt about the
        standard errors.
    """
    import xarray as xr

    if not isinstance(strategy, Generations):
        raise InputError(f"strategy = {strategy!r} is not valid: give a Generations.")
    design, settings = Design(market, strategy), settle(market, strategy, options)
    with running(settings):
        check_design(design, settings.method)
        if real and "real_return" not in available_measures(design, settings.method):
            raise InputError("real = True needs a market with inflation, and this has none.")
        batches, paths, unit = _batches(settings)
        job, parts = make_job(design, settings.method, (), paths, unit), []
        for batch in range(batches):
            first = np.array(batch * paths, np.uint32)
            key, aversion = make_key(settings.seed), settings.risk_aversion
            figures, draws = to_numpy(_sampled(design, job, key, first, aversion, np.asarray(real)))
            parts.append(_find(figures, draws, job, to_numpy(aversion)))
            if progress is not None:
                progress((batch + 1) / batches)
    changes = (Statistic(name, "benefit", "crra") for name in _CHANGES)
    statistics = [x for x in (*_COLUMNS, *changes) if x.name in parts[0]]
    findings = [pool_findings(x, [part[x.name] for part in parts]) for x in statistics]
    findings = [allowing_for_overlap(x, market, batches * paths) for x in findings]
    check_finite(statistics, [found.value for found in findings])
    variables: dict[str, Any] = {}
    doubts: dict[str, list[str]] = {}
    for statistic, found in zip(statistics, findings, strict=True):
        name, (value, se) = statistic.name, found.estimate
        for doubt in doubts_about(market, statistic, found, settings):
            doubts.setdefault(doubt, []).append(f"the cohorts' {name}")
        for suffix, values in (("", value), ("_se", value * np.nan if se is None else se)):
            variables[name + suffix] = ("cohort", values[:-1])
            if name in _CHANGES and (overall := _CHANGES[name][-1]):
                variables[overall + suffix] = ((), values[-1])
    coordinates = {"cohort": np.arange(1, len(findings[0].value))}
    warnings = "\n".join(in_sentences(market, doubts, batches * paths))
    attributes = {"paths": batches * paths, "warnings": warnings}
    return xr.Dataset(variables, coordinates, attrs=attributes)


def _batches(settings: Settings) -> tuple[int, int, int]:
    """As `batch_size`. A finite set stays whole, so that each of its paths counts once."""
    batches, paths, unit = batch_size(settings)
    if settings.method.sampling == NUMBERED:
        return batches, paths, unit
    total = batches * paths
    batches = -(-total * round(settings.method.clock.years) // _BATCH_BENEFITS)
    return batches, -(-total // (batches * unit)) * unit, unit


def full_reserve_ratio(strategy: Generations) -> Scalar:
    """The reserve that a fund which opens without one has to build."""
    name = _name_in_rule(strategy, "target_reserve_ratio")
    return strategy.parameters()[name] if name else strategy.initial_reserve_ratio


def _name_in_rule(strategy: AbstractStrategy, field: str) -> str:
    """The full name of a parameter, however deeply rules are nested; empty if there is none."""
    return next((name for name in strategy.parameters() if name.endswith(f".{field}")), "")


@compiled
def _sampled(
    design: Design, job: Job, key: Any, first: Any, risk_aversion: Scalar, real: Any
) -> tuple[dict[str, Array], PathDraws | None]:
    """`real` is an array, so that both kinds of money share the compiled code."""
    method, drawn = job.method, unwrapped(design.market)._drawn

    def on_path(inputs: Any, shocks: Array, draws: Array) -> tuple[dict[str, Array], Array | None]:
        (market, fund), risk_aversion, real = inputs
        figures = _figures(
            fund, make_world(market, shocks, draws, method), method, risk_aversion, real
        )
        return figures, None if drawn is None else drawn.number(draws[0])

    figures, index = map_paths(on_path, (design, risk_aversion, real), job.layout, key, first)
    return figures, None if drawn is None else PathDraws(index, drawn.size, drawn.worth)


def _find(
    figures: dict[str, Array], draws: PathDraws | None, job: Job, risk_aversion: Scalar
) -> dict[str, Finding]:
    method, unit = job.method, job.layout.unit

    def on_cohort(figures: dict[str, Array]) -> dict[str, Finding]:
        def summary(statistic: Statistic) -> Summary:
            return summary_of(statistic, figures[statistic.measure], unit, method, risk_aversion)

        found = {x.name: summary(x) for x in _COLUMNS if x.measure in figures}
        for name, (sign, *measures, _) in _CHANGES.items():
            if measures[0] in figures:
                found[name] = _change(sign, *(summary(Statistic(x, x, "crra")) for x in measures))
        return {name: finding_of(x, figures["benefit"], unit, draws) for name, x in found.items()}

    with np.errstate(all="ignore"):
        return map_rows(on_cohort, figures)


def _change(sign: int, one: Summary, other: Summary) -> Summary:
    """Both meet the same markets, so the error is that of a difference, path by path."""
    assert one.influence is not None and other.influence is not None
    ratio = one.value / other.value
    influence = ratio * (one.influence / one.value - other.influence / other.value)
    return Summary(sign * (ratio - 1), influence)


def _figures(
    fund: Generations, world: World, method: Method, risk_aversion: Scalar, real: Array
) -> dict[str, Array]:
    """For each cohort, and then for all of them together as if they were one more."""
    if not (opening := _name_in_rule(fund, "initial_reserve_ratio")):
        raise InputError(
            "The rule cannot open with another reserve: declare its initial_reserve_ratio as a "
            "`parameter`."
        )

    def opened_with(reserve_ratio: Array) -> tuple[Array, Path]:
        path = run_path(fund.replace(**{opening: reserve_ratio}), world, method, risk_aversion)
        return Benefits(fund, path, real=real).amounts, path

    openings = jnp.array([fund.initial_reserve_ratio, 0, full_reserve_ratio(fund)])
    (amounts, empty, full), paths = jax.lax.map(opened_with, openings)
    own = Benefits(fund, jax.tree.map(lambda x: x[0], paths), real=real)
    capitals, alone = saving_alone(own, world, method)
    found = {"benefit": amounts, "individual_benefit": alone}
    found |= {"empty_benefit": empty, "full_benefit": full}
    if fund.pension is not None:
        found |= {"capital": own.capitals, "individual_capital": capitals}
        found["first_pension"] = own.first_pensions
        if fund.salary is not None:
            found["replacement_rate"] = own.replacement_rates
    return {name: jnp.append(each, own.level(each)) for name, each in found.items()}
