"""The heirs' wealth over time, and how it depends on their choices."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxalm import Trajectories
from jaxalm.retirement import Heirs

from ...._report import COLOURS, FAN_CAPTION, GREY, Chart, drawing, fan, percent
from ..wording import in_money, money

if TYPE_CHECKING:
    import xarray as xr


def time_chart(heirs: Heirs, paths: Trajectories) -> Chart:
    ages = heirs.age + paths.times
    alive, switched, ran_out = (paths[name] > 0 for name in ("alive", "switched", "ran_out"))
    states = {
        "Paid from the fund": (alive & ~switched, COLOURS[0]),
        "Annuity bought from the fund": (alive & switched & ~ran_out, COLOURS[2]),
        "Annuity bought by the heirs": (alive & ran_out, COLOURS[1]),
    }
    wealth = np.asarray(paths["wealth"])
    with drawing(f"{len(wealth):,} paths. {FAN_CAPTION}", panels=2, height=3.6) as chart:
        left, right = chart.axes
        fan(left, ages, wealth)
        left.axhline(0, color=GREY, lw=1)
        _scale_for_wealth(left, float(heirs.capital))
        left.set(title="Fund, and then the heirs' wealth", ylabel="Logarithmic away from 0")
        in_money(left.yaxis)
        shares = [np.mean(state, axis=0) for state, _ in states.values()]
        colours = [colour for _, colour in states.values()]
        # These hold from the birthday that opens a step.
        right.stackplot(ages - paths.clock.step_length, shares, labels=list(states), colors=colours)
        right.set(title="Who pays, while anyone is to be paid", ylabel="Share of paths")
        right.set_ylim(0, 1)
        right.margins(x=0)
        right.legend(loc="upper right")
        percent(right.yaxis)
        for ax in chart.axes:
            ax.set_xlabel("Pensioner's age")
    return chart


def _scale_for_wealth(ax: Any, capital: float) -> None:
    """Linear around 0 and logarithmic beyond, since wealth spans decades and both signs."""
    unit = 10 ** np.floor(np.log10(capital))
    ax.set_yscale("symlog", linthresh=unit)
    low, high = ax.get_ylim()
    steps = [1, 3] if high < 1000 * unit else [1]
    sizes = np.append(0.5, np.outer(10.0 ** np.arange(12), steps)) * unit
    ax.set_yticks([tick for tick in (*-sizes, 0, *sizes) if low <= tick <= high])


def choices_chart(heirs: Heirs, grid: "xr.Dataset") -> Chart:
    names = ["Only when the fund runs out", f"Also with {money(grid.switch_margin[1])} to spare"]
    names.append("As soon as the fund can pay")
    caption = (
        f"When the annuity is bought, and with how much in equities. {grid.paths:,} paths for each "
        "point, on the same shocks; the bands are ± two standard errors. The dashed line is this "
        "study's equity share."
    )
    titles = {
        "loss_probability": "Probability that the heirs lose",
        "mean_discounted_wealth": "Mean gain, discounted at the fund's return",
    }
    with drawing(caption, panels=2, height=3.6) as chart:
        for ax, (statistic, title) in zip(chart.axes, titles.items(), strict=True):
            lines = zip(names, grid[statistic].values, grid[f"{statistic}_se"].values, strict=True)
            for (name, values, errors), colour in zip(lines, COLOURS, strict=False):
                ax.plot(grid.equity_share, values, color=colour, label=name)
                low, high = values - 2 * errors, values + 2 * errors
                ax.fill_between(grid.equity_share, low, high, color=colour, alpha=0.2, lw=0)
            ax.axvline(float(heirs.equity_share), color=GREY, lw=1, ls="--")
            ax.set(title=title, xlabel="Equity share at the outset")
            percent(ax.xaxis)
        chart.axes[0].set_ylim(bottom=0)
        percent(chart.axes[0].yaxis)
        in_money(chart.axes[1].yaxis)
        chart.figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return chart
