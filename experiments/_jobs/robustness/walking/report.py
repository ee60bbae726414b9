"""What each day's design promised, and what it then earned."""

from collections.abc import Sequence

import numpy as np

from ...._report import (
    COLOURS,
    GREY,
    Block,
    Chart,
    Number,
    Report,
    Section,
    as_json,
    drawing,
    effective,
    in_words,
    label,
    listed,
    percent,
)
from .result import FOUND, GIVEN, RESERVE, RUIN, Trial, WalkForward

_METHOD = (
    "At each date the fits and the search see only the data up to then. The design then earns the "
    "excess returns that followed, on top of the first market's interest rate. “Promised” is the "
    "mean over that market's paths for the whole horizon; “followed” is the one path that "
    "happened; “as given” is the study's own strategy on that path."
)


def walk_report(found: WalkForward) -> Report:
    done = [trial for trial in found.trials if not trial.problem]
    designs, outcomes = found._tables().values()
    blocks: list[Block] = [designs, outcomes, _METHOD, _chart(done)] if done else [_METHOD]
    return Report(
        answer=[_verdict(done)],
        warnings=found.warnings,
        sections=[Section("Walk-forward test", blocks, in_terminal=True)],
        summary={"walk_forward": {trial.end: _as_json(trial) for trial in found.trials}},
        tables={"walk-forward": found.to_pandas().reset_index()},
    )


def _as_json(trial: Trial) -> dict[str, object]:
    if trial.optimum is None or trial.problem:
        return {"until": trial.until, "message": trial.problem}
    return {
        "until": trial.until,
        "parameters": trial.optimum.parameters,
        "promised": as_json(trial.optimum.result.items()),
        "followed": as_json(trial.followed[FOUND].items()),
        "given": as_json(trial.followed[GIVEN].items()),
    }


def _verdict(trials: Sequence[Trial]) -> str:
    if not trials:
        return "The walk-forward test found no design at any of its dates."
    count, first = len(trials), trials[0].followed[FOUND]
    sentences = [
        f"Out of sample, the search was repeated on the data up to "
        f"{listed([x.end for x in trials])}, and each design was run on what followed."
    ]
    if RUIN in first:
        ruined, given = (sum(x.is_ruined(name) for x in trials) for name in (FOUND, GIVEN))
        sentences.append(
            f"The reserve ran out in {ruined} of {count} periods, and in {given} with the strategy "
            "as given."
        )
    name = next(iter(first))
    means = {kind: _mean(name, trials, kind) for kind in (FOUND, GIVEN, "Promised")}
    promised = f", where the model had promised {means['Promised']}" if means["Promised"] else ""
    sentences.append(
        f"The {'effective ' * (name == 'mean_return')}{in_words(name)} averaged {means[FOUND]}"
        f"{promised}; as given it was {means[GIVEN]}. So few periods can refute a method, but not "
        "prove it."
    )
    return " ".join(sentences)


def _figures(name: str, trials: Sequence[Trial], kind: str) -> list[Number]:
    """Nothing unless every trial has the statistic."""
    results = [x.followed.get(kind, x.optimum.result if x.optimum else None) for x in trials]
    known = [result for result in results if result is not None and name in result]
    return [effective(name, result) for result in known] if len(known) == len(trials) else []


def _mean(name: str, trials: Sequence[Trial], kind: str) -> str:
    figures = _figures(name, trials, kind)
    values = [figure.value for figure in figures]
    return str(Number(float(np.mean(values)), unit=figures[0].unit)) if figures else ""


def _chart(trials: Sequence[Trial]) -> Chart:
    first = trials[0].followed[FOUND]
    names = [name for name in dict.fromkeys([next(iter(first)), RESERVE]) if name in first]
    colours = {"Promised": GREY, FOUND: COLOURS[0], GIVEN: COLOURS[1]}
    caption = "Returns are effective yearly rates." + " A reserve below zero is ruin." * (
        RESERVE in names
    )
    with drawing(caption, panels=len(names)) as chart:
        for ax, name in zip(chart.axes, names, strict=True):
            for place, (kind, colour) in enumerate(colours.items()):
                if figures := _figures(name, trials, kind):
                    positions = np.arange(len(trials)) + 0.27 * (place - 1)
                    ax.bar(positions, [x.value for x in figures], 0.25, color=colour, label=kind)
            ax.set_xticks(
                range(len(trials)), [x.end for x in trials], rotation=90 * (len(trials) > 6)
            )
            ax.set(title=label(name), xlabel="Data up to")
            ax.axhline(0, color=GREY, lw=1)
            if Number.of(name, 0).unit:
                percent(ax.yaxis)
        chart.figure.legend(
            *chart.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3
        )
    return chart
