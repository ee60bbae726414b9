"""The periods that a fit did not see, as a market."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from jaxalm import Historical
from jaxalm._core import InputError
from jaxalm.calibration._inference import history_market
from jaxalm.calibration._models import inflation_kind
from jaxalm.calibration._reading import month_name, month_numbers, parse_month

from .tasks import Task


class Holdout(NamedTuple):
    """Later history, and the end of each of its periods."""

    market: Historical
    dates: pd.DatetimeIndex


def later_history(holdout: str, base: Path, assets: Task, inflation: Task | None) -> Holdout:
    """It has inflation if that was fitted to an index which covers all the periods."""
    model, last = assets.problem.model, parse_month("holdout", holdout)
    whole = assets.keys.prepared(assets.read, base, assets.keys.end).data
    table = model.returns(whole)
    months = month_numbers(table.index)
    if not months[0] <= last < months[-1]:
        raise InputError(
            f"holdout = {holdout!r} is not valid: give the last month to fit, from "
            f"{month_name(months[0])} to {month_name(months[-1] - 1)}."
        )
    later = table[months > last]
    if "safe" not in whole:
        # As in the fitted market, cash earns the bonds' mean, and that is known from the past.
        safe = table["bond"][months <= last].mean()
        later = later.assign(excess=later["excess"] + later["safe"] - safe, safe=safe)
    if inflation is not None:
        later = _with_inflation(later, inflation, 12 // model.steps_per_year)
    return Holdout(history_market(later, model.steps_per_year, None), pd.DatetimeIndex(later.index))


def _with_inflation(table: pd.DataFrame, inflation: Task, step: int) -> pd.DataFrame:
    index, months = inflation.read["column"], month_numbers(table.index)
    if inflation_kind(index, inflation.keys.kind, inflation.keys.unit) != "level":
        return table
    window = month_name(months[0] - step + 1), month_name(months[-1])
    try:
        rises = index.monthly_log_returns(*window, kind="level").values.to_numpy()
    except InputError:
        return table
    return table.assign(inflation=rises.reshape(-1, step).sum(axis=1))
