"""The fits of a study, with their comparisons and earlier windows."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import Any

import pandas as pd

from jaxalm.calibration import ConvergenceWarning, DataWarning, Posterior, compare_fits
from jaxalm.calibration._inference import Problem, calibration_precision, solve
from jaxalm.calibration._models import less_inflation

from ..._study import within
from .holdout import Holdout
from .tasks import OWN_LABEL, Task, table_name

Progress = Callable[[str], AbstractContextManager[Any]]


@dataclasses.dataclass(frozen=True)
class Fitted:
    """One table's fit.

    Attributes:
        alternatives: The other models of the same returns, by label.
        ranking: What `compare_fits` gives for the fit, its alternatives and its rivals.
        windows: What `Posterior.expanding_window` gives.
    """

    task: Task
    posterior: Posterior
    alternatives: Mapping[str, Posterior] = dataclasses.field(default_factory=dict)
    ranking: pd.DataFrame | None = None
    windows: pd.DataFrame | None = None
    warnings: tuple[str, ...] = ()

    @property
    def failed(self) -> Posterior | None:
        """The first fit whose draws must not be used."""
        every = (self.posterior, *self.alternatives.values())
        return next((each for each in every if not each.usable), None)


@dataclasses.dataclass(frozen=True)
class Calibration:
    """`fits` are by the part of a market that each gives: "assets", "inflation" or "rates"."""

    fits: Mapping[str, Fitted]
    holdout: Holdout | None = None


def calibrate(tasks: Mapping[str, Task], progress: Progress) -> Calibration:
    """Inflation comes first, as the others may build on it. A failure ends the work."""
    fits: dict[str, Fitted] = {}
    for role in (role for role in ("inflation", "assets", "rates") if role in tasks):
        inflation = fits["inflation"].posterior if "inflation" in fits else None
        with within(table_name(tasks[role].name)):
            fits[role] = _fitted(tasks[role], inflation, progress)
        if fits[role].failed:
            break
    return Calibration({role: fits[role] for role in tasks if role in fits})


def _fitted(task: Task, inflation: Posterior | None, progress: Progress) -> Fitted:
    data, problems = task.problem.data, list[str]()
    if inflation is not None and task.keys.model == "g2" and task.keys.real is not False:
        data = less_inflation(data, inflation)

    def solved(problem: Problem, label: str | None = None) -> Posterior:
        label = label or problem.model.title
        with progress(f"Fitting: {label}"), calibration_precision():
            posterior = solve(dataclasses.replace(problem, data=data), task.sampler(problem))
        problems.extend(f"{label}: {text}" for text in posterior.problems)
        return posterior

    found = Fitted(task, solved(task.problem))
    if not found.failed:
        alternatives = {label: solved(problem) for label, problem in task.alternatives.items()}
        found = dataclasses.replace(found, alternatives=alternatives)
    if found.failed:
        return dataclasses.replace(found, warnings=tuple(problems))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rivals = {label: solved(problem, label) for label, problem in task.rivals.items()}
        if others := {**found.alternatives, **rivals}:
            with progress("Comparing the fits"):
                ranking = compare_fits({OWN_LABEL: found.posterior} | others)
            found = dataclasses.replace(found, ranking=ranking)
        if task.window_ends:
            with progress("Fitting earlier windows"):
                windows = found.posterior.expanding_window(task.window_ends)
            found = dataclasses.replace(found, windows=windows)
    ours = (ConvergenceWarning, DataWarning)
    problems += [str(each.message) for each in caught if issubclass(each.category, ours)]
    return dataclasses.replace(found, warnings=tuple(problems))
