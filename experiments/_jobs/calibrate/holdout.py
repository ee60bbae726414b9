"""The months that a fit did not see, as a market."""

import numpy as np
import pandas as pd

from jaxalm import Historical
from jaxalm._core import InputError
from jaxalm.calibration import Series
from jaxalm.calibration._models import inflation_kind
from jaxalm.calibration._reading import month_name, month_numbers, parse_month

from .tables import Fit

Source = tuple[Fit, dict[str, Series]]


def later_history(
    holdout: str, assets: Source, inflation: Source | None
) -> tuple[Historical, pd.DatetimeIndex]:
    """The market of the months after `holdout`, and their dates.

    It has inflation if that was fitted to an index which covers them all.
    """
    fit, read = assets
    whole = fit.prepared(read, fit.start, fit.end)
    months, last = month_numbers(whole.indexes["date"]), parse_month("holdout", holdout)
    if not months[0] <= last < months[-1]:
        raise InputError(
            f"holdout = {holdout!r} is not valid: give the last month to fit, from "
            f"{month_name(months[0])} to {month_name(months[-1] - 1)}."
        )
    later = whole.isel(date=months > last)
    dates, returns, bond = later.indexes["date"], later["observed"].values, None
    if "safe" in later:
        equity, safe = returns + later["safe"].values, later["safe"].values
    else:
        # As in the fitted market, cash earns the bonds' mean, and that is known from the past.
        equity, bond = returns[:, 0], np.expm1(returns[:, 1])
        safe = np.full(len(equity), whole["observed"].values[months <= last, 1].mean())
    series: dict = {"equity_returns": np.expm1(equity), "safe_rates": 12 * safe}
    series |= {"bond_returns": bond, "inflation": _rises(inflation, dates)}
    return Historical(**series), dates


def _rises(inflation: Source | None, dates: pd.DatetimeIndex) -> np.ndarray | None:
    if inflation is None:
        return None
    fit, index = inflation[0], inflation[1]["column"]
    if inflation_kind(index, fit.kind, fit.unit) != "level":
        return None
    try:
        rises = index.monthly_log_returns(f"{dates[0]:%Y-%m}", f"{dates[-1]:%Y-%m}", kind="level")
    except InputError:
        return None
    return rises.values.to_numpy()
