"""The figures of a search as a reader is shown them."""

import re
from typing import Any

from jaxalm import Estimate
from jaxalm._core import is_fraction
from jaxalm.optimise._search import Objective

from ..._report import Number, effective, in_words, label

SIDES = {"max": "at most", "min": "at least"}


def objective_words(objective: Objective) -> str:
    """Within a sentence."""
    return in_words(objective.name) if objective.is_statistic else "objective"


def score(objective: Objective, estimate: Estimate) -> Number:
    """A return as an effective yearly rate."""
    if objective.is_statistic:
        return effective(objective.name, {objective.name: estimate})  # type: ignore[arg-type]
    return Number.of(objective.unit, *estimate)


def is_effective(objective: Objective) -> bool:
    return score(objective, Estimate(1.0, None)).value != 1  # type: ignore[arg-type]


def rounded(number: Number) -> str:
    return str(number._replace(se=None))


def gain(objective: Objective, value: Any, se: Any = None) -> Number:
    """A change in the objective, to two digits."""
    in_points = is_fraction(objective.unit)
    size = abs(value) * (100 if in_points else 1)
    decimals = len(f"{float(f'{size:.2g}'):.4f}".rstrip("0").partition(".")[2])
    return Number(float(value), se and float(se), "points" * in_points, decimals)


def parameter_label(name: str) -> str:
    """A list's entries count from 1 for a reader, and an asset keeps its own spelling."""
    if entry := re.fullmatch(r"(.*shares)\.(\d+)", name):
        return f"{label(entry[1])}, entry {int(entry[2]) + 1}"
    owner, found, asset = name.partition("portfolio.")
    return f"{label(owner + 'weight')} of {asset}" if found else label(name)


def parameter_words(name: str, value: float) -> str:
    text = parameter_label(name)
    return f"{text[:1].lower()}{text[1:]} {parameter_number(name, value)}"


def parameter_number(name: str, value: float) -> Number:
    """A search does not know a parameter to more than three digits."""
    if "portfolio" in name.split(".") or is_fraction(name):
        return Number(float(value), None, "%", 1 if value == 0 or abs(value) >= 0.02 else 2)
    return Number(float(value), None, "", 0 if abs(value) >= 100 else 2 if abs(value) >= 0.1 else 3)
