"""Each design on the history that the fit did not see."""

from jax import Array

import jaxalm
from jaxalm import AbstractMarket, Assumptions, Clock, Scenario

from ..._report import drawing, percent, statistics_table
from ..._study import Run, applicable

_STATISTICS = [
    "mean_return",
    "path_volatility",
    "max_drawdown",
    "min_reserve_ratio",
    "final_reserve_ratio",
]


class _Unseen(AbstractMarket):
    """History, met by a manager who still believes the fit."""

    history: AbstractMarket
    fitted: AbstractMarket

    def scenario(self, shocks: Array, clock: Clock) -> Scenario:
        return self.history.scenario(shocks, clock)

    def assumptions(self) -> Assumptions:
        return self.fitted.assumptions()

    @property
    def factors(self) -> int:
        return 0

    @property
    def fixed_steps_per_year(self) -> int | None:
        return self.history.fixed_steps_per_year

    @property
    def max_steps(self) -> int | None:
        return self.history.max_steps


def add_holdout(run: Run) -> None:
    assert run.holdout is not None
    market, plan = _Unseen(run.holdout, run.market), run.options.get("plan", "single")
    results, paths = {}, {}
    for heading, strategy in {run.label: run.strategy, **run.rivals}.items():
        names = applicable(run, strategy, _STATISTICS)
        results[heading] = jaxalm.simulate(market, strategy, statistics=names, plan=plan)
        paths[heading] = jaxalm.trajectories(market, strategy, plan=plan)
    run.summary["holdout"] = {
        heading: {name: value for name, (value, _) in result.items()}
        for heading, result in results.items()
    }
    titles = {
        "wealth": "Account, as a multiple of all premiums",
        "reserve_ratio": "Reserve, as a share of assets",
    }
    shown = [name for name in titles if name in paths[run.label]]
    with drawing(
        "One history is one path: it can refute a design, but not prove one.", panels=len(shown)
    ) as chart:
        for ax, name in zip(chart.axes, shown, strict=True):
            for number, (heading, path) in enumerate(paths.items()):
                if name in path:
                    ax.plot(path.times, path[name][0], color=f"C{number}", label=heading)
            ax.set(title=titles[name], xlabel="Years since the fit's last month")
            if name == "reserve_ratio":
                percent(ax.yaxis)
        chart.axes[0].legend()
    run.add(
        "On history that the fit did not see", statistics_table(results), chart, in_terminal=True
    )
