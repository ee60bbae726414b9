"""`[calibrate]`: up to three fits, their checks, and what they leave for the market."""

import dataclasses
import warnings
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from jaxalm._core import InputError
from jaxalm.calibration import ConvergenceWarning, DataWarning, Posterior, compare_fits
from jaxalm.calibration._inference import (
    Problem,
    Sampler,
    SamplerOptions,
    by_name,
    calibration_precision,
    make_problem,
    solve,
    window_sizes,
)
from jaxalm.calibration._models import less_inflation
from jaxalm.calibration._reading import parse_month

from ..._study import Stage, validate, within
from .holdout import Source, later_history
from .market import PosteriorMarket
from .sections import add_comparison, add_fit, add_window
from .tables import Fit, Rival

if TYPE_CHECKING:
    from ..._study import Run

_NESTED_MODELS = {"inflation": "vasicek", "rates": "g2"}
_DEFAULT_WINDOWS, _MOST_WINDOWS = 12, 24


@dataclasses.dataclass
class _Job:
    """A fit whose input has been checked. `name` is that of its table within `[calibrate]`."""

    name: str
    fit: Fit
    problem: Problem
    sampler: Sampler
    rivals: dict[str, Problem]
    window_ends: list[str]


class Calibrate(Fit, Stage):
    """The main fit, with further ones of inflation and rates.

    Attributes:
        holdout: The last month that the fits see. Later ones become `run.holdout`.
    """

    order: ClassVar[int] = 10

    holdout: str | None = None
    inflation: Fit | None = None
    rates: Fit | None = None

    def check(self, run: "Run") -> None:
        market = run.study.get("market")
        if isinstance(market, dict) and market.get("model") == "posterior":
            validate(PosteriorMarket, {k: x for k, x in market.items() if k != "model"}, "market")

    def run(self, run: "Run") -> None:
        fits, sources = self._fits(), {}
        for role, (name, fit) in fits.items():
            with within(_where(name)):
                sources[role] = (fit, fit.read_all(run))
        if self.holdout is not None:
            if "assets" not in sources:
                raise InputError('holdout needs returns: model = "black-scholes" or "lognormal".')
            history = later_history(self.holdout, sources["assets"], sources.get("inflation"))
            run.holdout, run.notes["holdout_dates"] = history
        jobs = {}
        with calibration_precision():
            for role, (name, fit) in fits.items():
                with within(_where(name)):
                    if fit.real and "inflation" not in fits:
                        raise InputError("real = true needs a fit of inflation in the study.")
                    jobs[role] = self._job(name, sources[role])
        posteriors = run.notes["posteriors"] = {}
        for role in ("assets", "inflation", "rates"):
            if role in jobs and run.status == "ok":
                with within(_where(jobs[role].name)):
                    posteriors[role] = _perform(run, jobs[role], posteriors.get("inflation"))

    def _fits(self) -> dict[str, tuple[str, Fit]]:
        """Each fit with the name of its table, by the part of a market that it gives."""
        nested = {name: getattr(self, name) for name in _NESTED_MODELS if getattr(self, name)}
        own_keys = self.model_fields_set - {*_NESTED_MODELS, *SamplerOptions.__annotations__}
        fits: dict[str, tuple[str, Fit]] = {}
        if own_keys - {"holdout"} or not nested:
            fits[self.statistical_model().role] = ("", self)
        for name, fit in nested.items():
            with within(_where(name)):
                fit = fit.model_copy(update={"model": fit.model or _NESTED_MODELS[name]})
                if fit.model != _NESTED_MODELS[name]:
                    raise InputError(
                        f"model = {fit.model!r} is not valid here: give {_NESTED_MODELS[name]!r}."
                    )
                if name in fits:
                    raise InputError(f"[calibrate] fits {name} already: remove {_where(name)}.")
                fit.statistical_model()
            fits[name] = (name, fit)
        return fits

    def _job(self, name: str, source: Source) -> _Job:
        fit, read = source
        end = fit.end
        if self.holdout is not None:
            last = min(f"{series.values.index[-1]:%Y-%m}" for series in read.values())
            end = min(end or last, self.holdout, key=lambda month: parse_month("end", month))
        data = fit.prepared(read, fit.start, end)
        problem = make_problem(fit.statistical_model(), data, fit.priors, fit.fixed)
        keys = set(SamplerOptions.__annotations__)
        options = [x.model_dump(include=keys, exclude_none=True) for x in (self, fit)]
        rivals = {rival.label: _rival(fit, problem, rival) for rival in fit.compare or ()}
        if len({*rivals, _OWN_LABEL}) <= len(fit.compare or ()):
            raise InputError(f"compare: give each a label of its own, other than {_OWN_LABEL!r}.")
        ends = _window_ends(fit, problem, by_default=not name and problem.model.name == "vasicek")
        return _Job(name, fit, problem, Sampler(**options[0] | options[1]), rivals, ends)


_OWN_LABEL = "This fit"


def _where(name: str) -> str:
    return f"calibrate.{name}" if name else "calibrate"


def _rival(fit: Fit, problem: Problem, rival: Rival) -> Problem:
    """The variant keeps the fit's priors and fixed values, where it has none of its own."""
    changes = rival.model_dump(include={"distribution", "seasonal"}, exclude_none=True)
    model = fit.model_copy(update=changes).statistical_model()
    priors, fixed = by_name("priors", rival.priors, model), by_name("fixed", rival.fixed, model)
    kept = model.parameters.keys() - priors.keys() - fixed.keys()
    priors |= {k: x for k, x in by_name("priors", fit.priors, problem.model).items() if k in kept}
    fixed |= {name: value for name, value in problem.fixed.items() if name in kept}
    return make_problem(model, problem.data, priors, fixed)


def _window_ends(fit: Fit, problem: Problem, *, by_default: bool) -> list[str]:
    wanted = fit.expanding_window
    months = list(problem.data.indexes["date"].strftime("%Y-%m"))
    if wanted is False or (wanted is None and not by_default):
        return []
    if wanted is None:
        ends = months[problem.model.fewest_observations - 1 :][-_DEFAULT_WINDOWS:]
        return ends if len(ends) > 1 else []
    try:
        sizes = window_sizes(problem, [wanted] if isinstance(wanted, str) else wanted)
    except InputError as error:
        raise InputError(f"expanding_window: {error}") from None
    if isinstance(wanted, list):
        return list(sizes)
    positions = np.linspace(min(sizes.values()) - 1, len(months) - 1, _MOST_WINDOWS)
    return [months[position] for position in np.unique(positions.round().astype(int))]


def _perform(run: "Run", job: _Job, inflation: Posterior | None) -> Posterior:
    data = job.problem.data
    if job.fit.model == "g2" and inflation is not None and job.fit.real is not False:
        data = less_inflation(data, inflation)

    def solved(problem: Problem, label: str) -> Posterior:
        with run.progress(f"Fitting: {label}"), calibration_precision():
            posterior = solve(dataclasses.replace(problem, data=data), job.sampler)
        run.warnings += [f"{label}: {text}" for text in posterior.problems]
        return posterior

    title = job.problem.model.title
    posterior = solved(job.problem, title)
    _record(run, job, posterior)
    add_fit(run, posterior)
    if not posterior.usable:
        reason = f"{title}: the sampler did not converge, so its figures must not be used."
        run.fail("not_converged", reason)
        return posterior
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if job.rivals:
            rivals = {label: solved(problem, label) for label, problem in job.rivals.items()}
            ranking = compare_fits({_OWN_LABEL: posterior} | rivals)
            _store(run, job, "loo", ranking)
            add_comparison(run, title, ranking)
        if job.window_ends:
            with run.progress("Fitting earlier windows"):
                windows = posterior.expanding_window(job.window_ends)
            _store(run, job, "expanding-window", windows)
            add_window(run, title, windows)
    ours = (ConvergenceWarning, DataWarning)
    run.warnings += [str(each.message) for each in caught if issubclass(each.category, ours)]
    return posterior


def _store(run: "Run", job: _Job, name: str, table: pd.DataFrame) -> None:
    run.tables[f"{name}-{job.name}".rstrip("-")] = table.reset_index()


def _record(run: "Run", job: _Job, posterior: Posterior) -> None:
    """The JSON keys, the files, and the defaults that the fit used."""
    prefix, table = f"{job.name}." if job.name else "", posterior.to_pandas()
    figures: dict[str, Any] = {
        "maximum_likelihood": posterior.maximum_likelihood,
        "posterior": table[["median", "q05", "q95", "r_hat", "ess"]].to_dict("index"),
    }
    for key, values in figures.items():
        run.summary.setdefault(key, {}).update({prefix + name: x for name, x in values.items()})
    run.summary["divergences"] = run.summary.get("divergences", 0) + posterior.divergences
    if posterior.notices:
        run.summary.setdefault("notices", []).extend(posterior.notices)
    _store(run, job, "posterior", table)
    run.files[f"posterior-{job.name}".rstrip("-") + ".nc"] = posterior.save
    model, resolved = job.problem.model, run.resolved["calibrate"]
    priors = {name: dict(model.parameters[name].prior) for name in job.problem.free}
    used = {"priors": priors | by_name("priors", job.fit.priors, model)}
    (resolved[job.name] if job.name else resolved).update(dataclasses.asdict(job.sampler) | used)
