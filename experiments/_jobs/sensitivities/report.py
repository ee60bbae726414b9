"""Sensitivities as a reader takes them in: what a tenth more of each parameter does."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxalm._core import format_value, is_fraction
from jaxalm.optimise import _Effect

from ..._report import (
    COLOURS,
    GREY,
    Chart,
    DataTable,
    Number,
    Report,
    Section,
    drawing,
    in_words,
    label,
    listed,
)
from ..._study import Phase, Setting
from .compute import SensitivitiesResult

_MOST_SENTENCES = 3
_MOST_CAUSES = 2
_MOST_PANELS = 6
_MOST_BARS = 8
_TABLE_COLUMNS = 3


class _Move(NamedTuple):
    """A parameter, and the step in it whose effect is shown."""

    name: str
    start: float
    end: float

    @property
    def span(self) -> str:
        first, last = (self._shown(x) for x in (self.start, self.end))
        return f"from {first} to {last}"

    def _shown(self, value: float) -> str:
        if is_fraction(self.name):
            return f"{100 * value:.3g} %"
        return format_value(self.name, value) if abs(value) >= 1000 else f"{value:.3g}"


_Effects = Mapping[str, Mapping[_Move, Number]]


def sensitivities_report(found: SensitivitiesResult, setting: Setting) -> Report:
    result = found.slopes
    names = result.table.index.unique("statistic")
    effects = {name: _effects(name, found.effects) for name in names}
    summary: dict[str, dict[str, object]] = {name: {} for name in names}
    for (name, parameter), (slope, se) in result.table.iterrows():
        summary[name][parameter] = {"value": slope, "se": None if math.isnan(se) else se}
    # In a study that chooses a design or compares many, that answer comes first.
    phases = {getattr(table, "phase", None) for table in setting.tables.values()}
    leads = not phases & {Phase.DESIGN, Phase.EXPLORE}
    blocks = [*_tables(effects), _basis(result.paths)]
    return Report(
        answer=[*_opening(effects, setting)],
        leads=leads,
        warnings=result.warnings,
        sections=[
            Section("What moves the results most", [_chart(effects)], leads=leads),
            Section("Sensitivities", blocks, in_terminal=True, leads=leads),
        ],
        summary={"sensitivities": summary},
        tables={"sensitivities": result.table},
    )


def _effects(name: str, effects: Sequence[_Effect]) -> dict[_Move, Number]:
    """All to the same decimals: three digits of the largest."""
    moves = [_Move(x.parameter, x.start, x.end) for x in effects]
    changes, errors = np.array([x.changes[name] for x in effects]).T
    unit = "points" if is_fraction(name) else ""
    largest = np.max(np.fmax(np.abs(changes), errors)) * (100 if unit else 1)
    decimals = int(np.clip(2 - math.floor(math.log10(largest or 1)), 0, 6))
    return {
        move: Number(float(change), float(se), unit, decimals)
        for move, change, se in zip(moves, changes, errors, strict=True)
    }


def _ranked(changes: Mapping[_Move, Number]) -> list[tuple[_Move, Number]]:
    return sorted(changes.items(), key=lambda each: -abs(each[1].value))


def _opening(effects: _Effects, setting: Setting) -> Iterator[str]:
    markets = list(setting.built_markets)
    place = f" in {markets[0]}" if len(markets) > 1 else ""
    clear = {
        name: [(move, x) for move, x in _ranked(effects[name]) if _is_clear(x)]
        for name in list(effects)[:_MOST_SENTENCES]
    }
    causes = [
        f"the {in_words(name)} most through the {in_words(found[0][0].name)}"
        for name, found in clear.items()
        if found
    ]
    verdict = listed(causes) if causes else "nothing clearly"
    yield f"Moving one parameter of {setting.label}{place} by a tenth changes {verdict}."
    for name, found in clear.items():
        courses = [
            f"{'rises' if change.value > 0 else 'falls'} by "
            f"{change._replace(value=abs(change.value), se=None)} as the {in_words(move.name)} "
            f"goes {move.span}"
            for move, change in found[:_MOST_CAUSES]
        ]
        yield f"The {in_words(name)} {', and '.join(courses) or 'shows no clear change'}."


def _is_clear(change: Number) -> bool:
    return abs(change.value) > 2 * np.nan_to_num(change.se or 0)


def _tables(effects: _Effects) -> Iterator[DataTable]:
    """In parts that fit a page."""
    parts = np.array_split(list(effects), math.ceil(len(effects) / _TABLE_COLUMNS))
    for number, names in enumerate(parts, start=1):
        columns = {
            label(name): {f"{label(x.name)} {x.span}": each for x, each in effects[name].items()}
            for name in map(str, names)
        }
        yield DataTable.of_columns(f"sensitivities-effects-{number}", columns, "Change")


def _basis(paths: int) -> str:
    text = (
        "Each figure is the change when one parameter moves as shown and all else stays as it is. "
        "Returns are forces of interest. sensitivities.csv has the slopes at the design itself."
    )
    sampled = f" From {paths:,} paths, the same before and after, with ± one standard error."
    return text + sampled * (paths > 1)


def _chart(effects: _Effects) -> Chart:
    names = list(effects)[:_MOST_PANELS]
    bars = min(len(effects[names[0]]), _MOST_BARS)
    caption = (
        "The change in each statistic for the step shown, largest first. Blue is a rise and orange "
        "a fall; whiskers are two standard errors."
    )
    with drawing(caption, panels=len(names), columns=1, height=0.85 + 0.2 * bars) as chart:
        for ax, name in zip(chart.axes, names, strict=True):
            moves, changes = zip(*_ranked(effects[name])[:bars], strict=True)
            scale = 100 if is_fraction(name) else 1
            ax.barh(
                range(bars),
                [scale * x.value for x in changes],
                xerr=[2 * scale * np.nan_to_num(x.se or 0) for x in changes],
                color=[COLOURS[int(x.value < 0)] for x in changes],
                height=0.65,
            )
            ax.set_yticks(range(bars), [f"{label(x.name)} {x.span}" for x in moves])
            title = label(name) + ", change in percentage points" * is_fraction(name)
            ax.set(title=title, ylim=(bars - 0.4, -0.6))
            ax.axvline(0, color=GREY, lw=1)
            ax.grid(axis="y", visible=False)
    return chart
