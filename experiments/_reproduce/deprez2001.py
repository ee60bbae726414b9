"""Deprez, Furrer and Gerber (2001): every table in closed form, one call for each variant."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from jaxalm.participation import FactorWarning, LognormalReturns, fair_rule

from .cells import Cell, grouped
from .verdicts import Figure, Figures, Progress

TITLE = "Deprez, Furrer and Gerber (2001), participation above a minimum rate"

_OUR_NAMES = {"participation_rate": "factor", "log_sd": "log_std"}


def recompute(cells: Sequence[Cell], data: Path | None, progress: Progress) -> Figures:
    figures: dict[Cell, Figure] = {}
    groups = grouped(cells, lambda cell: (cell.inputs.get("variant"), cell.statistic))
    for done, ((variant, statistic), members) in enumerate(groups.items(), start=1):
        values = getattr(_solve(variant, members), _OUR_NAMES.get(statistic, statistic))
        figures |= {cell: Figure(float(x)) for cell, x in zip(members, values, strict=True)}
        progress(done / len(groups))
    return figures


def _solve(variant: str | None, cells: Sequence[Cell]) -> object:
    """The cells' fair rules or, where they name no variant, their returns."""
    inputs = {key: np.array([cell.number(key) for cell in cells]) for key in cells[0].inputs}
    returns = LognormalReturns(mean=inputs["mean"], std=inputs["sd"])
    if variant is None:
        return returns
    given = {key: inputs.get(key) for key in ("cap", "threshold")}
    # The paper tabulates factors above 1 too.
    with warnings.catch_warnings(action="ignore", category=FactorWarning):
        return fair_rule(int(variant), returns, inputs["min_rate"], **given)
