"""The terms that make each variant fair."""

import contextlib
import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxalm import InputError
from jaxalm.calibration import Series
from jaxalm.participation import (
    LognormalReturns,
    Rule,
    SampledReturns,
    fair_rule,
    rule_of_thumb_cap,
)

from ..wording import factor_warnings

# The statistic that each variant solves for, and the field of its rule that holds it.
SOLVED = {
    "proportional": ("proportional_factor", "factor"),
    "capped": ("capped_factor", "factor"),
    "fair-cap": ("fair_cap", "cap"),
    "threshold": ("threshold_factor", "factor"),
    "fair-threshold": ("fair_threshold", "threshold"),
}
# Groups of simulated returns whose spread gives the standard errors.
_GROUPS = 20
_LEAST_GROUP = 100


class Assets(NamedTuple):
    """Yearly returns, where they come from in words, and the series that was read for them."""

    returns: LognormalReturns | SampledReturns
    origin: str
    series: Series | None = None
    is_simulated: bool = False


class Terms(NamedTuple):
    """What is given. With a `safe_rate` the assets are hedged, and priced at that rate."""

    minimum_rate: float
    cap: float | None
    threshold: float | None
    safe_rate: float | None


@dataclasses.dataclass(frozen=True)
class FairRules:
    """The fair rule of each variant.

    Attributes:
        returns: Those of the assets, as priced.
        solved, errors: What each variant solves for, and the rule of thumb; with standard errors
            if the returns were simulated.
    """

    assets: Assets
    terms: Terms
    returns: LognormalReturns | SampledReturns
    rules: Mapping[str, Rule]
    solved: Mapping[str, Any]
    errors: Mapping[str, float]
    warnings: tuple[str, ...]


def fair_rules(assets: Assets, terms: Terms) -> FairRules:
    with factor_warnings() as warnings:
        returns, rules, solved = _solve(assets.returns, terms)
    errors = _errors(assets.returns, terms) if assets.is_simulated else {}
    if assets.is_simulated and not errors:
        warnings.append("The paths are too few for standard errors: simulate more.")
    return FairRules(assets, terms, returns, rules, solved, errors, tuple(warnings))


def _solve(source: Any, terms: Terms) -> tuple[Any, dict[str, Rule], dict[str, Any]]:
    returns = source if terms.safe_rate is None else source.risk_neutral(terms.safe_rate)
    given = {"capped": {"cap": terms.cap}, "threshold": {"threshold": terms.threshold}}
    rules = {
        variant: fair_rule(variant, returns, terms.minimum_rate, **given.get(variant, {}))
        for variant in SOLVED
        if None not in given.get(variant, {}).values()
    }
    solved = {SOLVED[v][0]: getattr(rule, SOLVED[v][1]) for v, rule in rules.items()}
    solved["rule_of_thumb_cap"] = rule_of_thumb_cap(returns, terms.minimum_rate)
    return returns, rules, solved


def _errors(sample: Any, terms: Terms) -> dict[str, float]:
    """None, if the groups are too small or one of them has no fair rule."""
    # An even size keeps antithetic pairs together.
    size = len(sample.values) // (2 * _GROUPS) * 2
    if size >= _LEAST_GROUP:
        groups = np.reshape(sample.values[: size * _GROUPS], (_GROUPS, size))
        with contextlib.suppress(InputError), factor_warnings():
            *_, solved = _solve(SampledReturns(groups), terms)
            return {name: np.std(x, ddof=1) / math.sqrt(_GROUPS) for name, x in solved.items()}
    return {}
