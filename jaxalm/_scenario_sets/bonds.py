"""A bond fund that is priced on a scenario set's own yield curves."""

from typing import Any

import numpy as np

from .._core import Domain, InputError, as_numbers
from .market import ScenarioSet
from .prices import AffineCurves


def rolled_bond(market: ScenarioSet, term: Any) -> np.ndarray:
    """The returns of a zero bond that is bought at `term` before every step and sold after it."""
    Domain(0, 100, excludes_low=True).check("bond_term", as_numbers(term))
    curves, states, steps = market._curves, market._curve_states, market.max_steps
    if not isinstance(curves, AffineCurves) or states.shape[1] <= steps:
        raise InputError(
            "bond_term needs a table of yield curves for the outset and the end of every step. "
            "Give zero_rates, or for a set of our own, export it with a bond_term."
        )
    length, dates = 1 / market.steps_per_year, np.arange(steps)
    left = max(term - length, 0)
    paid = curves.log_price(states[:, :-1], dates, left + length)
    return np.expm1(curves.log_price(states[:, 1:], dates + 1, left) - paid)
