"""Each design on the history that the fit did not see."""

from typing import Any

import jaxalm

from ..._report import COLOURS, DataTable, Report, Section, drawing, percent
from ..._study import Setting
from .result import Holdout

_STATISTICS = (
    "mean_return",
    "path_volatility",
    "max_drawdown",
    "min_reserve_ratio",
    "final_reserve_ratio",
)
_TITLES = {
    "wealth": "Account, as a multiple of all premiums",
    "reserve_ratio": "Reserve, as a share of assets",
}


def run_holdout(setting: Setting) -> Holdout | str:
    """The manager still believes the fit."""
    assert setting.fits.holdout is not None
    market = jaxalm.Markets({"Fit": setting.market, "Later": setting.fits.holdout})["Later"]
    options: Any = {key: x for key, x in setting.options.items() if key == "plan"}
    results, paths = {}, {}
    try:
        for heading, strategy in setting.strategies.items():
            names = setting.applicable(strategy, _STATISTICS) or None
            results[heading] = jaxalm.simulate(market, strategy, statistics=names, **options)
            paths[heading] = jaxalm.trajectories(market, strategy, **options)
    except jaxalm.InputError as error:
        return str(error)
    return Holdout(results, paths)


def holdout_report(holdout: Holdout | str) -> Report:
    if isinstance(holdout, str):
        return Report(warnings=[f"The designs cannot run on the history kept back. {holdout}"])
    shown = [name for name in _TITLES if name in next(iter(holdout.paths.values()))]
    caption = "One history is one path: it can refute a design, but not prove one."
    with drawing(caption, panels=len(shown)) as chart:
        for ax, name in zip(chart.axes, shown, strict=True):
            for number, (heading, path) in enumerate(holdout.paths.items()):
                if name in path:
                    colour = COLOURS[number % len(COLOURS)]
                    ax.plot(path.times, path[name][0], color=colour, label=heading)
            ax.set(title=_TITLES[name], xlabel="Years since the fit's last month")
            if name == "reserve_ratio":
                percent(ax.yaxis)
        chart.axes[0].legend()
    table = DataTable.of_results("holdout", holdout.results)
    values = {
        heading: {name: value for name, (value, _) in result.items()}
        for heading, result in holdout.results.items()
    }
    return Report(
        sections=[Section("On history that the fit did not see", [table, chart], in_terminal=True)],
        summary={"holdout": values},
    )
