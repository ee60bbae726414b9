"""Whether the series of a scenario set fit together."""

from typing import Any

import numpy as np

from .._core import AbstractModel, Domain, InputError, all_weights, check_asset_names, is_concrete
from .series import check_rates, check_returns, check_shape

RETURNS = ("equity_returns", "cash_returns", "bond_returns", "inflation")


def check_fields(market: Any) -> None:
    AbstractModel.__check_init__(market)
    series = {name: getattr(market, name) for name in (*RETURNS, "safe_rates")}
    if isinstance(market.equity_returns, dict):
        check_asset_names("equity_returns", list(market.equity_returns))
        assets = series.pop("equity_returns")
        series = {f"equity_returns[{name!r}]": x for name, x in assets.items()} | series
        all_weights("weights", list(assets), market.weights)
    elif market.weights is not None:
        raise InputError("weights needs several assets: give equity_returns for each by name.")
    shape = None
    for name, values in series.items():
        if name == "safe_rates" and getattr(values, "shape", None) == ():
            Domain(low=-0.5, high=0.5).check(name, values)
        elif values is not None or shape is None:
            check_shape(name, values, shape)
            shape = values.shape
            if is_concrete(values) and name == "safe_rates":
                check_rates(name, values)
            elif is_concrete(values):
                check_returns(name, values, market.steps_per_year)
    _check_curve(market)


def _check_curve(market: Any) -> None:
    if (market.zero_rates is None) != (market.terms is None):
        raise InputError("zero_rates and terms belong together: give both.")
    if market.zero_rates is None:
        if market.cash_returns is market.safe_rates is market._prices is None:
            raise InputError(
                "The set has no interest: give cash_returns, safe_rates or zero_rates. One "
                "number, such as safe_rates=0.02, will do."
            )
        return
    # A curve for the end of the last step is common, and does no harm.
    extra = getattr(market.zero_rates, "shape", ())[1:2] == (market.max_steps + 1,)
    shape = (market.paths, market.max_steps + extra, len(market.terms))
    check_shape("zero_rates", market.zero_rates, shape)
    if is_concrete(market.zero_rates, market.terms):
        if not len(market.terms) or (np.diff(market.terms) <= 0).any():
            raise InputError(f"terms = {market.terms.tolist()} is not valid: give rising ones.")
        check_rates("zero_rates", market.zero_rates)
