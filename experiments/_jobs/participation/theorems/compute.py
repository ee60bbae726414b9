"""A free search for every theorem, utility and distribution of returns."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxalm import InputError
from jaxalm.calibration import Series
from jaxalm.optimise import TheoremCheck, check_theorem
from jaxalm.optimise._theorems import THEOREMS
from jaxalm.participation import SampledReturns, fair_rule, rule_of_thumb_cap

_CONVEX = ("crra", -1.0)


class Case(NamedTuple):
    theorem: str
    returns: str
    utility: str
    risk_aversion: float


class Symmetry(NamedTuple):
    """The fair cap, the rule of thumb, and how unfair that is once the returns are symmetric."""

    fair_cap: float
    rule_of_thumb: float
    error: float


@dataclasses.dataclass(frozen=True)
class TheoremChecks:
    """What the searches found.

    Attributes:
        controls: The same searches with a convex utility, which must reject the claims.
        symmetry: By distribution.
        series: The data that were read.
    """

    checks: Mapping[Case, TheoremCheck]
    controls: Mapping[Case, TheoremCheck]
    symmetry: Mapping[str, Symmetry]
    series: Sequence[Series]


def check_theorems(
    grids: Mapping[str, SampledReturns],
    utilities: Sequence[tuple[str, float]],
    minimum_rate: float,
    series: Sequence[Series] = (),
    **options: Any,
) -> TheoremChecks:
    for name, grid in grids.items():
        try:
            fair_rule("proportional", grid, minimum_rate)
        except InputError as error:
            raise InputError(f"For the {name} returns: {error}") from None

    def search(utilities: Sequence[tuple[str, float]]) -> dict[Case, TheoremCheck]:
        cases = (Case(t, r, *u) for t, r, u in itertools.product(THEOREMS, grids, utilities))
        return {
            case: check_theorem(
                case.theorem,
                grids[case.returns],
                minimum_rate,
                utility=case.utility,
                risk_aversion=case.risk_aversion,
                **options,
            )
            for case in cases
        }

    symmetry = {name: _symmetry(grid, minimum_rate) for name, grid in grids.items()}
    return TheoremChecks(search(utilities), search([_CONVEX]), symmetry, series)


def _symmetry(grid: SampledReturns, minimum_rate: float) -> Symmetry:
    values, weights = np.asarray(grid.values), np.asarray(grid.probabilities)
    weights = np.tile(np.where(values <= grid.mean, weights, 0), 2)
    lower = np.minimum(values, grid.mean)
    mirrored = np.concatenate([lower, 2 * grid.mean - lower])
    thumb = float(rule_of_thumb_cap(grid, minimum_rate))
    credited = np.clip(mirrored, minimum_rate, thumb)
    cap: Any = fair_rule("fair-cap", grid, minimum_rate).cap
    return Symmetry(float(cap), thumb, float(np.average(credited - mirrored, weights=weights)))
