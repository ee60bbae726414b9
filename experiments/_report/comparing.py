"""Strategies side by side: who wins on what, in words and in a chart."""

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

from .charts import COLOURS, GREY, Chart, drawing, percent
from .data_table import DataTable, Number
from .wording import label, listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jaxalm import Result

Results: TypeAlias = "Mapping[str, Result]"

_FORCE = re.compile(r"(real_)?(mean_|median_|q\d+_|certainty_equivalent_)?(corrected_)?return")
# The first pattern that a statistic's name holds says whether more of it is better.
_DIRECTIONS = (
    (r"std_", -1),
    (r"money_back_probability|beats_inflation_probability|replacement_rate|bequest", 1),
    (r"pepp_reward|pepp_shortfall|category_._margin", 1),
    (r"volatility|drawdown|recovery|probability|expected_|reduction|lost_|(^|_)cut(_|$)", -1),
    (r"pepp_loss|contribution_loss|effective_costs|outliv", -1),
    (r"paid_in", 0),
    (r"return|wealth|payment|pension|welfare|benefit|multiple|capital", 1),
)
BARS_CAPTION = "Whiskers are two standard errors, and returns are effective yearly rates."
_MOST_PANELS = 6
_LONGEST_TICK = 28


def effective(name: str, result: "Result") -> Number:
    """A statistic as a headline gives it: a force of interest becomes an effective yearly rate."""
    number = Number.of(name, *result[name])
    if not _FORCE.fullmatch(name):
        return number
    se = None if number.se is None else number.se * math.exp(number.value)
    return Number(math.expm1(number.value), se, "%")


def headline(name: str, result: "Result") -> str:
    """`effective`, without its standard error and to few digits."""
    number = effective(name, result)
    is_tiny = number.unit == "%" and 0 < abs(number.value) < 5e-5
    is_coarse = name.endswith("months") or ("probability" in name and number.value >= 0.1)
    shown = number._replace(se=None, decimals=1 if is_coarse else None)
    return "under 0.01 %" if is_tiny and number.value > 0 else str(shown)


def in_words(name: str) -> str:
    """A statistic's name within a sentence."""
    text = label(name)
    return text if text[:2].isupper() else text[:1].lower() + text[1:]


def results_table(name: str, results: Results) -> DataTable:
    """`DataTable.of_results`, with the effective rate under each mean return."""
    columns: dict[str, dict[str, Number]] = {heading: {} for heading in results}
    for heading, result in results.items():
        for key, estimate in result.items():
            columns[heading][label(key)] = Number.of(key, *estimate)
            if re.fullmatch(r"(real_)?(mean|certainty_equivalent)_return", key):
                columns[heading][f"{label(key)}, effective"] = effective(key, result)
    return DataTable.of_columns(name, columns)


def _direction(name: str) -> int:
    """1 if more is better, -1 if less is, and 0 if that depends."""
    return next((sign for pattern, sign in _DIRECTIONS if re.search(pattern, name)), 0)


def contested(results: Results) -> list[str]:
    """The statistics that at least two have, and on which one can win."""
    names = dict.fromkeys(name for result in results.values() for name in result)
    found = [x for x in names if _direction(x) and sum(x in r for r in results.values()) > 1]
    # A median says much what its mean does, so the risks go first.
    return sorted(found, key=lambda x: "median_" in x and x.replace("median_", "mean_") in found)


def winner(name: str, results: Results) -> str | None:
    """Who is best on a statistic, if by more than two standard errors of the difference."""
    figures = {key: Number.of(name, *x[name]) for key, x in results.items() if name in x}
    best, second = sorted(figures, key=lambda key: -_direction(name) * figures[key].value)[:2]
    errors = (figures[key].se or 0 for key in (best, second))
    noise = 2 * math.hypot(*(se for se in errors if math.isfinite(se)))
    gap = abs(figures[best].value - figures[second].value)
    return best if gap > max(noise, 1e-5 * abs(figures[best].value), 1e-7) else None


def _claim(name: str, result: "Result") -> str:
    if name == "max_recovery_months":
        return f"the shortest recovery from a loss ({headline(name, result)} months)"
    end = "highest" if _direction(name) > 0 else "lowest"
    return f"the {end} {in_words(name)} ({headline(name, result)})"


def who_wins(results: Results) -> list[str]:
    """One sentence for each that is best on something, and one for what is too close to call."""
    won: dict[str | None, list[str]] = {key: [] for key in (*results, None)}
    # Where only some can be ruined, the safest of those has not won.
    names = [x for x in contested(results) if all(x in result for result in results.values())]
    for name in names[:_MOST_PANELS]:
        won[winner(name, results)].append(name)
    sentences = []
    for key, wins in won.items():
        if key is not None and wins:
            claims = [_claim(x, results[key]) for x in wins]
            sentences.append(f"{key} has {listed(claims)}.")
    if won[None]:
        nobody = "Neither is clearly better" if len(results) == 2 else "None is clearly best"
        close = listed([in_words(x).removesuffix(", months") for x in won[None]])
        sentences.append(f"{nobody} on {close}.")
    return sentences


def comparison_chart(results: Results, names: list[str] | None = None) -> Chart:
    """One panel for each statistic, with a bar for each result that has it."""
    if names is None:
        known = list(dict.fromkeys(name for result in results.values() for name in result))
        ruin = [name for name in known if name == "ruin_probability"]
        others = [name for name in contested(results) or known if name not in ruin]
        names = [*others[: _MOST_PANELS - len(ruin)], *ruin]
    with drawing(BARS_CAPTION, panels=len(names), height=0.9 + 0.3 * len(results)) as chart:
        for ax, name in zip(chart.axes, names, strict=True):
            for row, result in enumerate(results.values()):
                if name in result:
                    draw_bar(ax, name, result, row, 0.65, COLOURS[row % len(COLOURS)])
                else:
                    ax.text(0, row, " does not apply", va="center", color=GREY, fontsize=8.5)
            label_bars(ax, name, list(results))
    return chart


def draw_bar(
    ax: "Axes", name: str, result: "Result", middle: float, thickness: float, colour: str
) -> None:
    number = effective(name, result)
    whisker = 2 * number.se if number.se and math.isfinite(number.se) else None
    bar = ax.barh(middle, number.value, thickness, xerr=whisker, color=colour)
    ax.bar_label(bar, [headline(name, result)], padding=3, fontsize=8.5)


def label_bars(ax: "Axes", name: str, rows: list[str]) -> None:
    ax.set_yticks(range(len(rows)), [shortened(row) for row in rows])
    ax.set(title=label(name), ylim=(len(rows) - 0.4, -0.6))
    ax.margins(x=0.3)
    ax.locator_params(axis="x", nbins=4)
    ax.grid(axis="y", visible=False)
    if Number.of(name, 0).unit:
        percent(ax.xaxis)


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TICK else f"{text[: _LONGEST_TICK - 1]}…"
