"""The strategies that a study sets side by side."""

from jaxalm import AbstractStrategy

from ..._report import label
from ..._study import Run


def strategies_of(run: Run) -> dict[str, AbstractStrategy]:
    """By heading: first the design, then its rivals."""
    own = run.label or label(run.study["strategy"]["model"])
    return {own + " (design)" * (own in run.rivals): run.strategy, **run.rivals}
