"""What the reports on heirs and on annuities share."""

from collections.abc import Iterable
from typing import Any

import jaxalm
from jaxalm import Trajectories
from jaxalm._engine import settle
from jaxalm.retirement import _AbstractPayout as AbstractPayout

from ..._study import Run, applicable

_CHART_PATHS = 4000
_CHART_VALUES = 1_000_000


def money(amount: Any) -> str:
    """A sum to four significant digits, or to the unit."""
    value = float(amount)
    return f"{float(f'{value:.4g}'):,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def in_money(*axes: Any) -> None:
    from matplotlib.ticker import FuncFormatter

    def shown(value: float, _: int) -> str:
        return f"{value / 1e6:,g} m" if abs(value) >= 1e6 else f"{value:,.10g}"

    for axis in axes:
        axis.set_major_formatter(FuncFormatter(shown))


def has_inflation(run: Run) -> bool:
    return applicable(run, run.strategy, ["real_mean_return"]) is not None


def also_report(run: Run, names: Iterable[str]) -> None:
    """The answer needs these statistics, whichever the study asks for."""
    run.notes["statistics"] = [*run.notes.get("statistics", ()), *names]


def chart_paths(run: Run, strategy: AbstractPayout) -> Trajectories:
    steps, paths = strategy.fixed_clock.steps, settle(run.market, strategy, run.options).paths
    options: Any = run.options | {"paths": min(paths, _CHART_PATHS, _CHART_VALUES // steps)}
    return jaxalm.trajectories(run.market, strategy, **options)


def warn_of_heavy_tails(run: Run) -> None:
    market = getattr(run.market, "market", run.market)
    drawn = getattr(run.market, "draws", {})
    if getattr(market, "degrees_of_freedom", None) is not None or "degrees_of_freedom" in drawn:
        run.warnings.append(
            "With Student-t returns a few paths dominate the mean of any amount of money. Rely on "
            "medians, quantiles and probabilities, and set steps_per_year to that of the fit."
        )
