"""A study's jobs, checked and then run in the order of their phases."""

import dataclasses
from typing import Any

from jaxalm import NumericalError

from .._report import Report
from .assumptions import beliefs, usual_assumptions
from .building import weights_of, with_markets, with_strategies
from .job import Phase
from .processes import check_same
from .setting import Setting
from .study import SIMULATION, Study
from .tables import within


def prepare(study: Study, **fields: Any) -> tuple[Setting, Report]:
    """Check all that can be checked before the work starts. `fields` go into the setting."""
    setting = Setting(
        base=study.base,
        tables=study.jobs,
        market_models={entry.label: entry.model for entry in study.markets},
        market_recipes={entry.label: entry.recipe for entry in study.markets},
        strategy_model=study.strategy.model if study.strategy else None,
        weights=weights_of(study),
        options=study.simulation.options,
        statistics=study.simulation.statistics,
        **fields,
    )
    setting, report = with_strategies(study, setting)
    for name, job in study.jobs.items():
        with within(name):
            handover = job.prepare(setting)
        setting, report = setting.after(handover), report | Report(data=handover.data)
        if name != SIMULATION and name in study.written:
            report |= Report(resolved={name: job.model_dump(exclude_none=True)})
    if not any(job.phase == Phase.FIT for job in study.jobs.values()):
        setting, built = with_markets(study, setting)
        report |= built
    for name, job in study.jobs.items():
        with within(name):
            job.check(setting)
    return setting, report


def execute(
    study: Study, setting: Setting, report: Report, *, last: Phase = Phase.CHECK
) -> tuple[Setting, Report]:
    """Run the jobs up to the phase `last`, or until one fails."""
    about_fits = Report()
    _check_same_data(report)
    try:
        for phase in (phase for phase in Phase if phase <= last):
            for name, job in study.jobs.items():
                if job.phase == phase and report.status == "ok":
                    with within(name):
                        setting, report = _perform(name, study, setting, report)
                    _check_same_data(report)
            if phase == Phase.FIT and not setting.built_markets and report.status == "ok":
                setting, built = with_markets(study, setting)
                # The design is what was asked about, so its answer comes before the fits'.
                about_fits = Report(answer=report.answer)
                report = dataclasses.replace(report, answer=()) | built
    except NumericalError as error:
        report |= Report(status="not_finite", answer=[str(error)])
    if setting.strategy is not None and setting.built_markets and "parameters" in report.summary:
        report |= Report(summary={"parameters": beliefs(setting)})
    return setting, Report(assumptions=usual_assumptions(setting)) | report | about_fits


def _check_same_data(report: Report) -> None:
    """Downloads show only once they are read."""
    check_same(data=[read.sha256 for read in report.data])


def _perform(name: str, study: Study, setting: Setting, report: Report) -> tuple[Setting, Report]:
    job = study.jobs[name]
    result = job.run(setting)
    own = job.report(result, setting)
    if "parameters" in report.summary:  # After a search they are those that it chose.
        summary = {key: x for key, x in own.summary.items() if key != "parameters"}
        own = dataclasses.replace(own, summary=summary)
    report |= own
    if report.status == "ok":
        setting = setting.after(job.hand_on(result, setting))
    return dataclasses.replace(setting, results={**setting.results, name: result}), report
