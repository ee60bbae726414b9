"""The best objective as one limit moves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxalm import AbstractMarket, AbstractStrategy, InputError
from jaxalm._core import Domain, as_numbers
from jaxalm._engine import Progress

from ._search import Limits, search

MAX_LEVELS = 200


def frontier(
    market: AbstractMarket | Mapping[str, AbstractMarket],
    strategy: AbstractStrategy,
    levels: Mapping[str, Sequence[float]],
    *,
    subject_to: Limits | None = None,
    progress: Progress | None = None,
    **keywords: Any,
) -> pd.DataFrame:
    """Search once for each level of each named limit, with the other limits as given.

    Args:
        levels: The bounds to try, by statistic: `{"ruin_probability": [0.001, 0.005, 0.02]}`. They
            are maxima, unless `subject_to` has only a minimum for that statistic.
        keywords: As for `search`.

    Returns:
        One row for each `limit` and `level`, with the search's `status` and, where that is "ok",
        the `objective`, whether the limit `binds`, its `shadow_price`, the parameters, and the
        statistics of the first market; a limited one is that of its tightest market. Standard
        errors end in `_se`.
    """
    check_levels(levels)
    points = [(name, float(level)) for name, given in levels.items() for level in given]
    rows = []
    for name, level in points:
        given = dict(subject_to or {})
        side = "min" if set(given.get(name, ())) == {"min"} else "max"
        given[name] = {**given.get(name, {}), side: level}
        optimum = search(market, strategy, subject_to=given, **keywords)
        row: dict[str, Any] = {"limit": name, "level": level, "status": optimum.status}
        if optimum.status == "ok":
            limit = next(x for x in optimum.limits if (x.statistic, x.side) == (name, side))
            row |= {"binds": limit.binds, "shadow_price": limit.shadow_price}
            tightest = [(x.statistic, x.estimate) for x in optimum.limits]
            estimates = [("objective", optimum.value), *optimum.result.items(), *tightest]
            for statistic, (value, se) in estimates:
                row |= {statistic: value, f"{statistic}_se": np.nan if se is None else se}
            row |= optimum.parameters
        rows.append(row)
        if progress is not None:
            progress(len(rows) / len(points))
    table = pd.DataFrame(rows).set_index(["limit", "level"])
    table.attrs["objective"] = optimum.objective
    return table


def check_levels(levels: Mapping[str, Sequence[float]]) -> None:
    if not isinstance(levels, Mapping) or not levels:
        raise InputError(f"levels = {levels!r} is not valid: give a list of levels by statistic.")
    for name, given in levels.items():
        Domain(shape=(None,)).check(name, as_numbers(given))
        if not 1 <= len(given) <= MAX_LEVELS:
            raise InputError(f"{name} has {len(given)} levels: give 1 to {MAX_LEVELS}.")
