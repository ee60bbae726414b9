"""The data of a fit as a market."""

import numpy as np
import pandas as pd

from jaxalm import Historical
from jaxalm._core import Domain, InputError, as_numbers
from jaxalm._markets import AssetHistory

from .._reading import month_numbers
from .joining import Part

# What the columns of single assets begin with, if there are several.
ASSET_PREFIX = "asset: "


def fitted_returns(assets: Part, inflation: Part | None) -> pd.DataFrame:
    """Each step's log returns by date: `excess` of equities over `safe`, and maybe `bond`.

    With a fit of inflation, `inflation` is the rise in the log price index; NaN outside its data.
    """
    table = assets.model.returns(assets.data)
    if inflation is None:
        return table
    rises = inflation.model.price_rises(inflation.data)
    if not all(isinstance(each.index, pd.DatetimeIndex) for each in (table, rises)):
        raise InputError("A history with inflation needs returns and prices that both have dates.")
    own_step, step = 12 // inflation.model.steps_per_year, 12 // assets.model.steps_per_year
    known = month_numbers(rises.index)
    months = np.arange(known[0] - own_step + 1, known[-1] + 1)
    # A month takes its share of the period that holds it, or of the next one that is known.
    monthly = pd.Series(rises.to_numpy()[np.searchsorted(known, months)] / own_step, months)
    sums = monthly.rolling(step).sum().reindex(month_numbers(table.index))
    return table.assign(inflation=sums.to_numpy())


def history_market(table: pd.DataFrame, steps_per_year: int, safe_rate: float | None) -> Historical:
    """See `Posterior.history`."""
    table = table.dropna()
    if table.empty:
        raise InputError("The returns and the inflation fit have no month in common.")
    columns = {name: table[name].to_numpy() for name in table}
    safe = columns["safe"]
    if safe_rate is not None:
        Domain(-0.5, 0.5).check("safe_rate", as_numbers(safe_rate))
        safe = np.full(len(table), safe_rate / steps_per_year)
    series: dict = {
        "equity_returns": np.expm1(columns["excess"] + safe),
        "safe_rates": safe * steps_per_year,
        "inflation": columns.get("inflation"),
    }
    if "bond" in columns:
        series["bond_returns"] = np.expm1(columns["bond"] - columns["safe"] + safe)
    if weights := table.attrs.get("weights"):
        excess = table[[ASSET_PREFIX + name for name in weights]].to_numpy()
        series |= {"weights": weights, "asset_returns": np.expm1(excess + safe[:, None])}
        return AssetHistory(**series, names=tuple(weights), steps_per_year=steps_per_year)
    return Historical(**series, steps_per_year=steps_per_year)
