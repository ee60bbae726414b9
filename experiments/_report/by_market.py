"""Several strategies in several markets, in one chart."""

import math
from collections.abc import Mapping

from .charts import COLOURS, Chart, drawing, percent
from .comparing import Results, _short, effective, headline
from .data_table import Number
from .wording import label

_GROUP_HEIGHT = 0.8


def markets_chart(results: Mapping[str, Results], names: list[str]) -> Chart:
    """One panel for each statistic, with a group of bars for each market."""
    from matplotlib.patches import Patch

    strategies = list(dict.fromkeys(key for each in results.values() for key in each))
    colours = [COLOURS[place % len(COLOURS)] for place in range(len(strategies))]
    thickness = _GROUP_HEIGHT / len(strategies)
    caption = "Whiskers are two standard errors, and returns are effective yearly rates."
    height = 1.2 + len(results) * (0.1 + 0.18 * len(strategies))
    with drawing(caption, panels=len(names), height=height) as chart:
        for ax, name in zip(chart.axes, names, strict=True):
            for row, each in enumerate(results.values()):
                for key, result in each.items():
                    if name not in result:
                        continue
                    number, place = effective(name, result), strategies.index(key)
                    whisker = 2 * number.se if number.se and math.isfinite(number.se) else None
                    middle = row + (place + 0.5) * thickness - _GROUP_HEIGHT / 2
                    bar = ax.barh(
                        middle, number.value, thickness, xerr=whisker, color=colours[place]
                    )
                    ax.bar_label(bar, [headline(name, result)], padding=3, fontsize=8.5)
            ax.set_yticks(range(len(results)), [_short(market) for market in results])
            ax.set(title=label(name), ylim=(len(results) - 0.5, -0.5))
            ax.margins(x=0.25)
            ax.locator_params(axis="x", nbins=4)
            ax.grid(axis="y", visible=False)
            if Number.of(name, 0).unit:
                percent(ax.xaxis)
        keys = [Patch(color=colour) for colour in colours]
        chart.figure.legend(keys, [*map(_short, strategies)], loc="outside upper center", ncols=3)
    return chart
