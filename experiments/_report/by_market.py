"""Several strategies in several markets, in one chart."""

from collections.abc import Mapping

from .charts import COLOURS, Chart, drawing
from .comparing import BARS_CAPTION, Results, draw_bar, label_bars, shortened

_GROUP_HEIGHT = 0.8


def markets_chart(results: Mapping[str, Results], names: list[str]) -> Chart:
    """One panel for each statistic, with a group of bars for each market."""
    from matplotlib.patches import Patch

    strategies = list(dict.fromkeys(key for each in results.values() for key in each))
    colours = [COLOURS[place % len(COLOURS)] for place in range(len(strategies))]
    thickness = _GROUP_HEIGHT / len(strategies)
    height = 1.2 + len(results) * (0.1 + 0.18 * len(strategies))
    with drawing(BARS_CAPTION, panels=len(names), height=height) as chart:
        for ax, name in zip(chart.axes, names, strict=True):
            for row, each in enumerate(results.values()):
                for key, result in each.items():
                    if name in result:
                        place = strategies.index(key)
                        middle = row + (place + 0.5) * thickness - _GROUP_HEIGHT / 2
                        draw_bar(ax, name, result, middle, thickness, colours[place])
            label_bars(ax, name, list(results))
        keys = [Patch(color=colour) for colour in colours]
        labels = [shortened(key) for key in strategies]
        chart.figure.legend(keys, labels, loc="outside upper center", ncols=3)
    return chart
