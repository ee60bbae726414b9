"""The look that all charts share."""

import contextlib
import dataclasses
import io
import math
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxalm._core import is_fraction

from .wording import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

    from jaxalm import Trajectories

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#6B7280"
_WIDTH = 9.0
_STYLE: Any = {
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E5E7EB",
    "legend.frameon": False,
    "legend.fontsize": 9,
    # A dollar sign in a user's title is a dollar sign.
    "text.parse_math": False,
}


@dataclasses.dataclass
class Chart:
    """A figure with its caption. `axes` lists its panels row by row."""

    caption: str
    figure: "Figure"
    axes: "list[Axes]"

    def png(self) -> bytes:
        image = io.BytesIO()
        with _styled():
            self.figure.savefig(image, format="png", dpi=130, pil_kwargs={"compress_level": 3})
        return image.getvalue()


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    colours = {"axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLOURS)}
    with matplotlib.rc_context(_STYLE | colours), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextlib.contextmanager
def drawing(
    caption: str, *, panels: int = 1, columns: int = 2, height: float = 3.2
) -> Iterator[Chart]:
    """A chart to draw on within the block. `height` is that of one row, in inches."""
    from matplotlib.figure import Figure

    columns = min(columns, panels)
    rows = math.ceil(panels / columns)
    with _styled():
        figure = Figure(figsize=(_WIDTH, height * rows), layout="constrained")
        axes = [figure.add_subplot(rows, columns, panel + 1) for panel in range(panels)]
        yield Chart(caption, figure, axes)


def percent(*axes: "Axis") -> None:
    """Show fractions on these axes as percentages."""
    from matplotlib.ticker import FuncFormatter

    for axis in axes:
        axis.set_major_formatter(FuncFormatter(lambda x, _: f"{round(100 * x, 8) + 0:g} %"))


def axis_label(axis: "Axis", name: str) -> None:
    """Label an axis with a statistic or parameter, in percent where that is its unit."""
    axis.set_label_text(label(name))
    if is_fraction(name):
        percent(axis)


def fan(ax: "Axes", times: Any, paths: Any, *, colour: str = COLOURS[0], name: str = "") -> None:
    """The median of `paths` (paths, times) within bands for 50 %, 90 % and 98 % of them."""
    levels = np.quantile(np.asarray(paths), [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99], axis=0)
    for band in range(3):
        ax.fill_between(times, levels[band], levels[-1 - band], color=colour, alpha=0.16, lw=0)
    ax.plot(times, levels[3], color=colour, label=name or None)
    ax.margins(x=0)


FAN_CAPTION = "The line is the median; the bands hold 50 %, 90 % and 98 % of the paths."
_PANELS = {
    "reserve_ratio": "Reserve, as a share of assets",
    "declaration": "Declared interest a year",
    "equity_share": "Equity share",
    "wealth": "Account, as a multiple of all premiums",
    "real_wealth": "Account in today's money, multiple of premiums",
}


def paths_chart(paths: "Trajectories") -> Chart:
    """Fans of reserve, declaration, equity share and account, as far as the paths have them."""
    names = [name for name in _PANELS if name in paths][:4]
    count = len(paths["wealth"])
    caption = f"{count:,} paths. {FAN_CAPTION} The thin line is one of them." if count > 1 else ""
    with drawing(caption, panels=len(names), height=2.8) as chart:
        for ax, name in zip(chart.axes, names, strict=True):
            fan(ax, paths.times, paths[name])
            if count > 1:
                ax.plot(paths.times, paths[name][0], color=COLOURS[1], lw=0.7)
            ax.set(title=_PANELS[name], xlabel="Years")
            if "wealth" not in name:
                percent(ax.yaxis)
            if name == "reserve_ratio":
                ax.axhline(0, color=GREY, lw=1)
    return chart
