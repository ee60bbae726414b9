"""What the fits add to a study's report, its JSON and its files."""

import dataclasses
import functools
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from jaxalm.calibration import Posterior
from jaxalm.calibration._inference import by_name, is_percent, show
from jaxalm.calibration._models import JointAssets

from ..._report import Block, DataTable, Number, Report, Section
from . import charts
from .compute import Calibration, Fitted
from .tasks import OWN_LABEL
from .wording import finding, missed, quantity_label, source_name, verdict, window_sentence

_HISTORIES = 400
_INTERVALS = "The figures are posterior medians, with 90 % intervals in brackets."
_TOPICS = {"assets": "returns", "inflation": "inflation", "rates": "yields"}
_MEANS = {
    "assets": ("risk_premium", "equity_mean"),
    "inflation": ("long_run_mean",),
    "rates": ("long_run_rate",),
}
_COLUMNS = {
    "median": "Median",
    "q05": "5 %",
    "q95": "95 %",
    "maximum_likelihood": "Maximum likelihood",
}


def calibration_report(result: Calibration, *, leads: bool) -> Report:
    """The fits open the report if it `leads`, as in a study without a strategy."""
    every = list(result.fits.values())
    parts = [part for fitted in every for part in _parts(fitted, leads)]
    report = functools.reduce(operator.or_, parts)
    kept = [x for fitted in every for x in (fitted.posterior, *fitted.alternatives.values())]
    summary: dict[str, Any] = {"divergences": sum(each.divergences for each in kept)}
    if notices := [text for fitted in every for text in fitted.posterior.notices]:
        summary["notices"] = notices
    report |= Report(summary=summary)
    if failed := next((x.failed for x in every if x.failed), None):
        reason = (
            f"{failed._model.title}: the sampler did not converge, so its figures must not be used."
        )
        return dataclasses.replace(report, answer=()) | Report(
            status="not_converged", answer=[reason]
        )
    if not leads:
        return report
    return report | Report(answer=[_INTERVALS], assumptions=dict(_assumptions(result)))


def _parts(fitted: Fitted, leads: bool) -> Iterator[Report]:
    task, posterior = fitted.task, fitted.posterior
    yield Report(data=task.sources, warnings=fitted.warnings, resolved=_resolved(fitted))
    # What may mean that the data were misread must be seen before any answer is trusted.
    yield Report(warnings=_doubts(posterior))
    comparison = Report() if fitted.ranking is None else _comparison(fitted, fitted.ranking, leads)
    # A study with several models asks first which of them is best.
    yield comparison if fitted.alternatives else Report()
    yield _fit_report(posterior, task.name, leads)
    for label, alternative in fitted.alternatives.items():
        yield _fit_report(alternative, label, leads, main=posterior)
    yield Report() if fitted.alternatives else comparison
    if fitted.windows is not None:
        yield _windows(fitted, fitted.windows, leads)
    yield Report(sections=[_evidence(posterior, task.name)])


def _doubts(posterior: Posterior) -> list[str]:
    return posterior._data.attrs.get("doubts", "").splitlines()


def _named(*words: str) -> str:
    return "-".join(filter(None, words))


def _fit_report(
    posterior: Posterior, name: str, leads: bool, main: Posterior | None = None
) -> Report:
    """A posterior's finding, figures and file. An alternative omits the notes of `main`."""
    prefix, table = f"{name}." if name else "", posterior.to_pandas()
    figures = {
        "maximum_likelihood": posterior.maximum_likelihood,
        "posterior": table[["median", "q05", "q95", "r_hat", "ess"]].to_dict("index"),
    }
    basis = f"From {posterior._extent}; {posterior.divergences} divergent steps."
    if posterior.fixed:
        values = (
            f"{quantity_label(posterior, k)} {show(k, x)}" for k, x in posterior.fixed.items()
        )
        basis += f" Fixed: {', '.join(values)}."
    blocks: list[Block] = [] if leads else [f"{finding(posterior)} {_INTERVALS}"]
    blocks += [_figures(posterior, table.loc[charts.main_quantities(table.index)], name), basis]
    if isinstance(model := posterior._model, JointAssets):
        means = model.correlations(posterior._values()).to_dict("index")
        rows = {
            row: {k: Number(x, decimals=2) for k, x in each.items()} for row, each in means.items()
        }
        blocks.append(DataTable(_named("calibrate", name, "correlations"), rows, "Correlation"))
    # Doubts about the data stand among the warnings.
    said = main.notices if main else _doubts(posterior)
    notices = [text for text in posterior._record.notices if text not in said]
    opening = finding(posterior)
    if features := missed(posterior):
        opening += f" This fit misses the data's {features}, so it understates the risk."
    blocks += [f"Note: {text}" for text in (*([] if leads else notices), *posterior.misfits)]
    blocks += posterior._record.notes if main else []
    return Report(
        answer=[opening, *notices] * leads,
        summary={key: {prefix + k: x for k, x in each.items()} for key, each in figures.items()},
        sections=[Section(f"Fit: {posterior._model.title}", blocks, in_terminal=leads or not main)],
        tables={_named("posterior", name): table.reset_index()},
        files={_named("posterior", name) + ".nc": posterior.save},
    )


def _figures(posterior: Posterior, table: pd.DataFrame, name: str) -> DataTable:
    rows = {}
    for quantity, row in table.iterrows():
        unit, decimals = ("%", 2) if is_percent(str(quantity)) else ("", 3)
        rows[quantity_label(posterior, str(quantity))] = {
            **{text: Number(row[key], None, unit, decimals) for key, text in _COLUMNS.items()},
            "R-hat": Number(row["r_hat"], decimals=3),
            "Effective draws": Number(row["ess"], decimals=0),
        }
    return DataTable(_named("calibrate", name, "figures"), rows, "Parameter")


def _evidence(posterior: Posterior, name: str) -> Section:
    histories = (posterior.predictive(_HISTORIES, prior=prior) for prior in (True, False))
    blocks: list[Block] = [charts.posterior_chart(posterior), charts.predictive_chart(*histories)]
    seasons = [quantity for quantity in posterior.draws if charts.is_seasonal(quantity)]
    if seasons:
        blocks.append(charts.season_chart(posterior.to_pandas().loc[seasons]))
    by_prior: dict[tuple[str, str], list[str]] = {}
    for quantity, text in posterior.priors.items():
        by_prior.setdefault((quantity.partition(".")[0], text), []).append(quantity)
    rows = {}
    for (_, text), quantities in by_prior.items():
        more = f" and {len(quantities) - 1} more" * (len(quantities) > 1)
        rows[quantity_label(posterior, quantities[0]) + more] = {"Prior": text}
    blocks += [DataTable(_named("calibrate", name, "priors"), rows, "Parameter"), *posterior.notes]
    return Section(f"Evidence: {posterior._model.title}", blocks)


def _comparison(fitted: Fitted, ranking: pd.DataFrame, leads: bool) -> Report:
    kept = {OWN_LABEL: fitted.posterior, **fitted.alternatives}
    names = {label: label for label in ranking.index}
    titles = {label: each._model.title for label, each in kept.items()}
    if fitted.alternatives and len({*(names | titles).values()}) == len(names):
        names |= titles
    rows: dict[str, Any] = {
        names[row.Index]: {
            "Log score": Number(row.elpd, row.se, decimals=1),
            "Behind the best": Number(abs(row.difference), row.difference_se, decimals=1),
            "Unreliable dates": int(row.unreliable),
        }
        for row in ranking.itertuples()
    }
    text, name = verdict(ranking, names), fitted.task.name
    blocks: list[Block] = [
        f"{text} Each date is forecast with parameters fitted to all the others (leave-one-out, "
        "LOO), and a higher score is better.",
        DataTable(_named("calibrate", name, "ranking"), rows, "Fit"),
        charts.comparison_chart(ranking.rename(names)),
    ]
    if fitted.alternatives:
        histories = (x.predictive(_HISTORIES).assign_attrs(title=names[k]) for k, x in kept.items())
        blocks.append(charts.predictive_chart(*histories))
    return Report(
        answer=[text] * leads,
        sections=[
            Section(f"Comparison: fits of {_TOPICS[fitted.posterior._model.role]}", blocks, True)
        ],
        tables={_named("loo", name): ranking.reset_index()},
    )


def _windows(fitted: Fitted, windows: pd.DataFrame, leads: bool) -> Report:
    posterior = fitted.posterior
    text = window_sentence(posterior, charts.window_parameters(windows)[0], windows)
    chart = charts.window_chart(windows, posterior._model.labels)
    return Report(
        answer=[text] * leads,
        sections=[Section(f"Expanding window: {posterior._model.title}", [text, chart], not leads)],
        tables={_named("expanding-window", fitted.task.name): windows.reset_index()},
    )


def _assumptions(result: Calibration) -> Iterator[tuple[str, str]]:
    for role, fitted in result.fits.items():
        posterior, sources = fitted.posterior, fitted.task.sources
        origins = ", ".join(dict.fromkeys(source_name(series.source) for series in sources))
        yield _TOPICS[role].capitalize(), f"{posterior._extent}, from {origins}."
        # The prior of a mean is the one that even a long sample does not overrule.
        name = next((x for x in posterior.priors if x.partition(".")[0] in _MEANS[role]), None)
        if name is not None:
            low, high = 100 * np.quantile(posterior._values("prior")[name], [0.05, 0.95])
            yield (
                f"Prior for {_TOPICS[role]}",
                f"{quantity_label(posterior, name)}: before the data, 90 % likely to lie between "
                f"{low:.1f} and {high:.1f} % a year.",
            )


def _resolved(fitted: Fitted) -> dict[str, Any]:
    """The defaults that the fit used. Those that differ between its models stay unsaid."""
    task, model = fitted.task, fitted.task.problem.model
    every = [task.problem, *task.alternatives.values(), *task.rivals.values()]
    first, *others = (dataclasses.asdict(task.sampler(problem)) for problem in every)
    used = {key: value for key, value in first.items() if all(x[key] == value for x in others)}
    priors = {
        name: dict(prior)
        for name in task.problem.free
        for prior in [model.parameters[name].prior]
        if not name.startswith(model.auxiliary)
        and all(x.model.parameters.get(name, model.parameters[name]).prior == prior for x in every)
    }
    used["priors"] = priors | by_name("priors", task.keys.priors, model)
    return {"calibrate": {task.name: used} if task.name else used}
