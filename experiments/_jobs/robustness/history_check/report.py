"""Whether the design holds on its data, and what even they cannot show."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...._report import (
    Block,
    DataTable,
    Number,
    Report,
    Section,
    as_json,
    comparison_chart,
    in_words,
    listed,
)
from ...._study import Setting
from ...simulate import SimulationResult
from ..replays import fitted_returns, period_of
from .result import RUIN, WINDOWS, HistoryCheck

_MOST_PANELS = 4
_RARE = 1e-4


def history_report(found: HistoryCheck, setting: Setting) -> Report:
    fit: Any = fitted_returns(setting)[0]
    summary = {
        "markets": {name: as_json(result.items()) for name, result in found.on_data.items()},
        "broken": [
            {**x.limit._asdict(), "market": x.market, **as_json([("", x.estimate)])[""]}
            for x in found.broken
        ],
        "windows": found.windows,
    }
    verdict = _verdict(found, setting.label, period_of(fit))
    is_grave = found.understates_ruin or any(x.market != WINDOWS for x in found.broken)
    # A design that fails on its own data must not be read before that is said.
    return Report(
        answer=[verdict if is_grave else f"{verdict} {_not_covered(fit, setting)}"],
        leads=is_grave,
        warnings=found.warnings,
        sections=[Section("On the fitted data", [*_blocks(found, fit, setting)], in_terminal=True)],
        summary={"history_check": summary},
        tables={"history-check": found.to_pandas().reset_index()},
    )


def _verdict(found: HistoryCheck, design: str, period: str) -> str:
    places = list(found.on_data)
    broken = list(dict.fromkeys(breach.limit.statistic for breach in found.broken))
    lead = RUIN if RUIN in found[places[0]] else next(iter(found[places[0]]))
    sentences = []
    if broken:
        limits = f"limit{'s' * (len(broken) > 1)} on {listed([in_words(x) for x in broken])}"
        sentences.append(
            f"On the fitted returns themselves{period}, “{design}” breaks its {limits}."
        )
    else:
        outcome = "keeps its limits" if found.limits else "was run as well"
        if found.understates_ruin:
            outcome = "is ruined far more often than in the model"
        sentences.append(f"On the fitted returns themselves{period}, “{design}” {outcome}.")
    for name in dict.fromkeys([lead, *broken]):
        where = [x.market for x in found.broken if x.limit.statistic == name]
        figures = found._in_words(name, places if name == lead else where)
        if name == RUIN and all(found[x][RUIN].value < _RARE for x in places) and not where:
            figures = f"under {100 * _RARE:g} % in {listed([found._place(x) for x in places])}"
        sentences.append(f"Its {in_words(name)} is {figures}.")
    return " ".join(sentences)


def _not_covered(fit: Any, setting: Setting) -> str:
    history = fit.history()
    worst = int(np.argmin(history.equity_returns))
    date = f" in {fit.dates[worst]:%Y-%m}" if period_of(fit) else ""
    loss = Number(-history.equity_returns[worst], unit="%", decimals=0)
    if "stress" in setting.market_models.values():
        scope = "Apart from the stresses as written, no market here covers"
    else:
        scope = "No market here covers"
    text = (
        f"{scope} a crash worse than any in the data, whose worst step is a fall of {loss}{date}."
    )
    simulation = setting.earlier(SimulationResult)
    if simulation is not None and "reserve_ratio" in simulation.paths:
        paths = simulation.paths
        shares = np.maximum(paths["equity_share"][:, 1:], 1e-9)
        if shares.size and 0 < (fall := np.median(paths["reserve_ratio"][:, :-1] / shares)) < 1:
            shown = Number(fall, unit="%", decimals=0)
            text += f" At a typical date, a sudden fall of {shown} would exhaust the reserve."
    return text.replace("worst step", "worst month") if history.steps_per_year == 12 else text


def _blocks(found: HistoryCheck, fit: Any, setting: Setting) -> Iterator[Block]:
    yield DataTable.of_results("on-the-data", found.results)
    windows = "The data are shorter than the horizon, so there is no real window."
    if found.windows:
        apart = max(int(len(fit.dates) / fit.history().steps_per_year / found.years), 1)
        windows = (
            f"The real windows are all {found.windows:,} runs of {found.years:.4g} years as they "
            f"happened. They overlap: only {apart} of them can be independent, so their figures "
            "are rough and have no standard error."
        )
    yield (
        f"Equities earn their excess returns{period_of(fit)}, on top of the model's interest "
        f"rate. Any inflation and the manager's assumptions are also the model's. {windows} "
        "Returns are forces of interest a year."
    )
    design = next(iter(found.on_data.values()))
    names = [RUIN, *(limit.statistic for limit in found.limits), next(iter(design))]
    names = [name for name in dict.fromkeys(names) if name in design]
    yield comparison_chart(found.results, names[:_MOST_PANELS])
    by_market = found.comparison.results
    if len(found.comparison.in_market()) > 1:
        yield f"The {in_words(names[0])} of the design and its rivals:"
        columns = {
            market: {k: Number.of(names[0], *x[names[0]]) for k, x in each.items() if names[0] in x}
            for market, each in by_market.items()
        }
        yield DataTable.of_columns("rivals-on-the-data", columns)
    if found.warnings:
        yield (
            'To search for a design that holds here too, add markets with model = "resampled" to '
            "the study, as `jaxalm new demo` does."
        )
