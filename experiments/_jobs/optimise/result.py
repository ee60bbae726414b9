"""What `[optimise]` finds."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from jaxalm import AbstractStrategy, Estimate, Result, Trajectories
from jaxalm.optimise import Optimum, Training
from jaxalm.optimise._search import Problem

from ..._study import Comparison, Handover

NEURAL = "Neural policy"


class Variant(NamedTuple):
    """Another search, and the label of its optimum among the rivals."""

    label: str
    optimum: Optimum


class Frontier(NamedTuple):
    """`optimise.frontier`'s table, and sweeps of individual accounts by their label."""

    table: pd.DataFrame
    individuals: Mapping[str, Mapping[str, object]]


class Holdout(NamedTuple):
    """Each strategy, by label, on the history that the fit did not see."""

    results: Mapping[str, Result]
    paths: Mapping[str, Trajectories]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Optimisation:
    """A study's search. Unless `optimum.status` is "ok", all but `given` and it are empty.

    Attributes:
        given: The strategy that the search started from.
        comparison: The optimum, which comes first, and its rivals in every market.
        scores: The objective of each of those that has it, by label.
        has_worst_share: Whether `optimum.value` is that of the worst draws alone, unlike `scores`.
        alone: The search in one of the markets alone.
        point: The search with every parameter of the posterior at its mean.
        holdout: If `[calibrate]` kept history back; or why the designs cannot run on it.
    """

    optimum: Optimum
    given: AbstractStrategy
    comparison: Comparison | None = None
    scores: Mapping[str, Estimate] = dataclasses.field(default_factory=dict)
    alone: Variant | None = None
    point: Variant | None = None
    training: Training | None = None
    frontier: Frontier | None = None
    holdout: Holdout | str | None = None
    has_worst_share: bool = False
    _problem: Problem = dataclasses.field(repr=False)
    _handover: Handover = dataclasses.field(default_factory=Handover, repr=False)
