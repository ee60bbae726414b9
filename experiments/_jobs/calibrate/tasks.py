"""From the keys of a fit to checked problems, ready for the sampler."""

import contextlib
import dataclasses
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxalm._core import InputError
from jaxalm.calibration import Series
from jaxalm.calibration._inference import (
    Problem,
    Sampler,
    SamplerOptions,
    by_name,
    calibration_precision,
    make_problem,
    window_sizes,
)
from jaxalm.calibration._reading import month_numbers, parse_month

from .fit_keys import Fit, Prepared, Rival

OWN_LABEL = "This fit"
_DEFAULT_WINDOWS, _MOST_WINDOWS = 12, 24
# An alternative's label becomes part of file names and of JSON keys.
_PLAIN_LABEL = re.compile(r"(?!(inflation|rates)$)[a-z0-9][a-z0-9-]{0,39}")


@dataclasses.dataclass(frozen=True)
class Task:
    """A fit whose input has been checked.

    Attributes:
        name: That of its table within `[calibrate]`; empty for the main fit.
        options: The sampler's, as far as the study sets them.
        rivals, alternatives: By label. Both are ranked, but only alternatives are kept.
    """

    name: str
    keys: Fit
    read: dict[Any, Series]
    sources: list[Series]
    problem: Problem
    options: dict[str, Any]
    rivals: dict[str, Problem]
    alternatives: dict[str, Problem]
    window_ends: list[str]

    def sampler(self, problem: Problem) -> Sampler:
        return Sampler.from_options(self.options, problem.model)

    def with_data(self, data: xr.Dataset) -> "Task":
        """The same fits of other data, which may give the model further parameters."""

        def changed(problem: Problem) -> Problem:
            with calibration_precision():
                usual = make_problem(problem.model, data, None, problem.fixed)
            priors = {name: problem.priors.get(name, prior) for name, prior in usual.priors.items()}
            return dataclasses.replace(usual, priors=priors)

        return dataclasses.replace(
            self,
            problem=changed(self.problem),
            rivals={label: changed(each) for label, each in self.rivals.items()},
            alternatives={label: changed(each) for label, each in self.alternatives.items()},
        )


def table_name(name: str) -> str:
    return f"calibrate.{name}" if name else "calibrate"


def make_task(
    name: str,
    keys: Fit,
    base: Path,
    holdout: str | None,
    options: Mapping[str, Any],
    alternatives: Sequence[Rival],
) -> Task:
    """`options` are those of the main table, which hold where this fit has none of its own."""
    read = keys.read_all(base)
    data, sources = _seen(keys, read, base, holdout)
    problem = make_problem(keys.statistical_model(), data, keys.priors, keys.fixed)
    _check_labels(keys.compare or [], alternatives)
    own = keys.model_dump(include=set(SamplerOptions.__annotations__), exclude_none=True)
    task = Task(
        name=name,
        keys=keys,
        read=read,
        sources=sources,
        problem=problem,
        options={**options, **own},
        rivals={each.label: _varied(keys, problem, each) for each in keys.compare or ()},
        alternatives={each.label: _varied(keys, problem, each) for each in alternatives},
        window_ends=_window_ends(keys, problem, not name and problem.model.name == "vasicek"),
    )
    for each in (problem, *task.rivals.values(), *task.alternatives.values()):
        task.sampler(each).check_size(len(each.model.parameters))
    return task


def _seen(keys: Fit, read: dict[Any, Series], base: Path, holdout: str | None) -> Prepared:
    """The data up to the holdout, or up to their own end if that comes first."""
    if holdout is None:
        return keys.prepared(read, base, keys.end)
    last = parse_month("holdout", holdout)
    with contextlib.suppress(InputError):
        whole = keys.prepared(read, base, keys.end)
        if month_numbers(whole.data.indexes["date"])[-1] <= last:
            return whole
    ends_earlier = keys.end is not None and parse_month("end", keys.end) < last
    try:
        return keys.prepared(read, base, keys.end if ends_earlier else holdout)
    except InputError as error:
        raise InputError(f"{error} With holdout = {holdout!r}, the fit ends by then.") from None


def _check_labels(rivals: Sequence[Rival], alternatives: Sequence[Rival]) -> None:
    labels = [OWN_LABEL, *(each.label for each in (*rivals, *alternatives))]
    if len(set(labels)) < len(labels):
        raise InputError(
            f"compare and alternatives: give each a label of its own, other than {OWN_LABEL!r}."
        )
    for each in alternatives:
        if not _PLAIN_LABEL.fullmatch(each.label):
            raise InputError(
                f"alternatives: label = {each.label!r} is not valid: give up to 40 lower-case "
                "letters, digits and hyphens, other than 'inflation' and 'rates'."
            )


def _varied(keys: Fit, problem: Problem, variant: Rival) -> Problem:
    """The variant keeps the fit's priors and fixed values, where it has none of its own."""
    model = keys.varied(variant).for_data(problem.data)
    priors, fixed = by_name("priors", variant.priors, model), by_name("fixed", variant.fixed, model)
    kept = model.parameters.keys() - priors.keys() - fixed.keys()
    priors |= {k: x for k, x in by_name("priors", keys.priors, problem.model).items() if k in kept}
    fixed |= {name: value for name, value in problem.fixed.items() if name in kept}
    return make_problem(model, problem.data, priors, fixed)


def _window_ends(keys: Fit, problem: Problem, by_default: bool) -> list[str]:
    wanted = keys.expanding_window
    if wanted is False or (wanted is None and not by_default):
        return []
    months = list(problem.data.indexes["date"].strftime("%Y-%m"))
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
