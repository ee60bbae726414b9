"""The fits of a study, with their comparisons and earlier windows."""

import dataclasses
import warnings
from collections.abc import Mapping

import pandas as pd

from jaxalm.calibration import ConvergenceWarning, DataWarning, Posterior, compare_fits
from jaxalm.calibration._inference import solve_all
from jaxalm.calibration._models import less_inflation, with_inflation_shocks

from ..._study import Setting, within
from .holdout import Holdout
from .tasks import OWN_LABEL, Task, table_name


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


def calibrate(tasks: Mapping[str, Task], setting: Setting) -> Calibration:
    """Inflation comes first, as the others may build on it. A failure ends the work."""
    fits: dict[str, Fitted] = {}
    for role in (role for role in ("inflation", "assets", "rates") if role in tasks):
        with within(table_name(tasks[role].name)):
            task = (
                _given(tasks[role], fits["inflation"].posterior)
                if "inflation" in fits
                else tasks[role]
            )
            fits[role] = _fitted(task, setting)
        if fits[role].failed:
            break
    return Calibration({role: fits[role] for role in tasks if role in fits})


def _given(task: Task, inflation: Posterior) -> Task:
    """The task with what its data take from the fit of inflation."""
    if task.keys.model == "g2" and task.keys.real is not False:
        return task.with_data(less_inflation(task.problem.data, inflation))
    if task.keys.model == "assets":
        return task.with_data(with_inflation_shocks(task.problem.data, inflation))
    return task


def _fitted(task: Task, setting: Setting) -> Fitted:
    problems = {OWN_LABEL: task.problem, **task.alternatives, **task.rivals}
    more = f" and {len(problems) - 1} more" * (len(problems) > 1)
    with setting.progress(f"Fitting: {task.problem.model.title}{more}"):
        work = [(problem, task.sampler(problem)) for problem in problems.values()]
        fits = dict(zip(problems, solve_all(work, setting.checkpoint), strict=True))
    doubts = [
        f"{label if label in task.rivals else fit._model.title}: {text}"
        for label, fit in fits.items()
        for text in fit.problems
    ]
    found = Fitted(task, fits[OWN_LABEL], {label: fits[label] for label in task.alternatives})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if len(fits) > 1 and not found.failed:
            with setting.progress("Comparing the fits"):
                found = dataclasses.replace(found, ranking=compare_fits(fits))
        if task.window_ends and not found.failed:
            with setting.progress("Fitting earlier windows"):
                windows = found.posterior.expanding_window(task.window_ends)
            found = dataclasses.replace(found, windows=windows)
    ours = (ConvergenceWarning, DataWarning)
    doubts += [str(each.message) for each in caught if issubclass(each.category, ours)]
    return dataclasses.replace(found, warnings=tuple(doubts))
